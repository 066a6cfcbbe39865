# Send jobs to Slurm. The rules set memory and time; the partition and the account are yours to add:
#   default-resources: {slurm_partition: NAME, slurm_account: NAME}
jobs: 500
retries: 2
keep-going: true
latency-wait: 60
scheduler: greedy
seconds-between-status-checks: 5

# The Snakefile sets INVLAB_PYTHON to the Python that runs Snakemake.
executor: cluster-generic
cluster-generic-submit-cmd: exec "$INVLAB_PYTHON" -P -m invlab.slurm.commands submit
cluster-generic-status-cmd: exec "$INVLAB_PYTHON" -P -m invlab.slurm.commands status
cluster-generic-cancel-cmd: scancel
cluster-generic-cancel-nargs: 500

# For `--executor slurm`, the official plugin. squeue works on clusters that keep no accounts, too.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
