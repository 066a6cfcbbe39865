#!/bin/sh
# Run a command where the cluster test can start its Slurm: as root, on a network that has only the loopback
# device, and in a process space that ends with the command, so that no daemon can outlive it.
set -eu
PATH="$PATH:/usr/sbin:/sbin"

as_root() {
    if [ "$(id -u)" = 0 ]; then env "$@"; else sudo env "$@"; fi
}

for program in slurmctld slurmd slurmdbd sbatch munged mariadbd ip; do
    if ! command -v "$program" >/dev/null; then
        command -v apt-get >/dev/null || { echo "Install Slurm, munge, MariaDB and iproute2: $program is missing." >&2; exit 2; }
        as_root apt-get update -qq
        as_root DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
            slurmctld slurmd slurmdbd slurm-client munge mariadb-server-core mariadb-client-core iproute2 >/dev/null
        break
    fi
done

# Name look-ups fail on a network whose only address is 127.0.0.1.
as_root PATH="$PATH" PYTHONDONTWRITEBYTECODE=1 unshare --net --pid --fork --kill-child --mount-proc \
    sh -c 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && "$@"; exit $?' sh "$@"
