"""What the rules of the workflow call. Read the Snakefile first.

`steps/` has the program of each rule, and `snakefile.py` gives the rules their paths. `run.py` holds the
folder of results for one run. `docs/architecture.md` lists the rest.
"""
