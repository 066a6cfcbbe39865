"""Running on Slurm, through its ordinary commands and Snakemake's documented hooks.

`commands.py` has the submit and status commands that our profile gives to the plugin `cluster-generic`.
`watch.py` tells the user why jobs wait and how they ended, also under the official Slurm plugin.
"""
