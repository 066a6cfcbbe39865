# Send jobs to Slurm. The rules set memory and time; the partition and the account are yours to add:
#   default-resources: {slurm_partition: NAME, slurm_account: NAME}
executor: slurm
jobs: 500
retries: 2
keep-going: true
latency-wait: 60
scheduler: greedy
# squeue works on clusters that keep no accounts, too.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
