"""A real Slurm of one node, with its config, state, logs and key in a scratch folder."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket,cred_expire=10
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP
PartitionName=other Nodes={host} MaxTime=INFINITE State=UP
PartitionName=brief Nodes={host} MaxTime=5 State=UP
PartitionName=narrow Nodes={host} MaxNodes=0 State=UP
PartitionName=urgent Nodes={host} MaxTime=INFINITE PriorityTier=9 State=UP
"""

# Limits for each user need an accounting database. That cluster runs beside the first, on other ports.
ACCOUNTS = """
SlurmctldPort=7817
SlurmdPort=7818
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass={home}/munge.socket
AccountingStorageEnforce=limits
"""
DATABASE = """
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
DbdHost={host}
DbdAddr=127.0.0.1
SlurmUser=root
PidFile={home}/slurmdbd.pid
LogFile={home}/slurmdbd.log
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""


def wait_for(condition, what, home):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            pytest.fail(f"{what} did not start:\n" + "\n".join(log.read_text() for log in home.glob("*.log")))
        time.sleep(0.2)


def stop(process):
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def keep_accounts(home, host, start, env):
    """Start MariaDB and Slurm's accounting daemon, and enter the cluster."""
    options = ["--no-defaults", "--user=root", f"--datadir={home / 'database'}", "--innodb-log-file-size=8M"]
    subprocess.run(["mariadb-install-db", *options, "--skip-test-db"], check=True, capture_output=True)
    options += [f"--socket={home}/database.socket", "--bind-address=127.0.0.1", "--skip-grant-tables"]
    start("mariadbd", *options)
    wait_for((home / "database.socket").exists, "MariaDB", home)
    (config := home / "slurmdbd.conf").write_text(DATABASE.format(host=host, home=home))
    config.chmod(0o600)
    start("slurmdbd", "-D")
    add = ["sacctmgr", "--immediate", "add", "cluster", "test"]
    wait_for(lambda: subprocess.run(add, env=env, capture_output=True).returncode == 0, "slurmdbd", home)


@pytest.fixture(scope="session")
def slurm():
    with running_slurm(has_accounts=False) as env:
        yield env


@pytest.fixture(scope="module")
def slurm_with_accounts():
    with running_slurm(has_accounts=True) as env:
        yield env


@contextmanager
def running_slurm(has_accounts):
    """Gives the environment in which Slurm's commands reach it."""
    devices = subprocess.check_output(["ip", "-o", "link", "show", "up"], text=True).splitlines()
    if len(devices) != 1:
        pytest.fail("This starts Slurm only on a network of its own. Run `make test-cluster`.")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        home.chmod(0o755)
        for folder in ("state", "spool", "bin"):
            (home / folder).mkdir()
        (key := home / "munge.key").write_bytes(os.urandom(128))
        key.chmod(0o600)
        config, host = home / "slurm.conf", socket.gethostname().partition(".")[0]
        config.write_text((CONFIG + (ACCOUNTS if has_accounts else "")).format(host=host, home=home))
        # Snakemake's job step drops SLURM_CONF before it calls srun.
        (srun := home / "bin" / "srun").write_text(
            f'#!/bin/sh\nSLURM_CONF={config} exec {shutil.which("srun")} "$@"\n'
        )
        srun.chmod(0o755)
        env = os.environ | {"SLURM_CONF": str(config), "PATH": f"{home / 'bin'}:{os.environ['PATH']}"}

        def start(*command):
            log = stack.enter_context((home / f"{command[0]}.out.log").open("w"))
            stack.callback(stop, subprocess.Popen(command, env=env, stdout=log, stderr=log))

        def is_idle():
            state = subprocess.run(["sinfo", "-h", "-o", "%t"], env=env, capture_output=True, text=True)
            return state.stdout.strip() == "idle"

        files = {
            "socket": "munge.socket",
            "key-file": key.name,
            "pid-file": "munge.pid",
            "seed-file": "munge.seed",
        }
        start("munged", "--foreground", *(f"--{option}={home / name}" for option, name in files.items()))
        wait_for((home / "munge.socket").exists, "munge", home)
        if has_accounts:
            keep_accounts(home, host, start, env)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(is_idle, "Slurm", home)
        stack.callback(subprocess.run, ["scancel", "--user=root"], env=env)
        yield env
