"""What the rules of the workflow call. Read the Snakefile first.

    steps/       the program of each rule
    snakefile/   the rules' paths, input functions and resources
    shards/      how solved scenarios are cut up, stored and found again
    run/         what goes on around Snakemake: the lock, the check of content, progress and the dry run
    slurm/       the commands of the Slurm profile, and the watch on the queue
    verify/      `invlab verify`

`docs/architecture.md` lists the files beside these.
"""
