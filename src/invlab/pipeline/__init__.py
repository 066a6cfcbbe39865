"""What the Snakefile and its rules run. Read the Snakefile first.

    steps/       the program of each rule
    snakefile/   the rules' paths, input functions and resources
    shards/      how solved scenarios are cut up, stored and found again
    run/         what lasts as long as a run: the lock, the progress line and the closing summary

`docs/architecture.md` lists the files beside these.
"""
