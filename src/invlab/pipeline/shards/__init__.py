"""Shards, the files in which solved scenarios are kept for reuse.

`files.py` has their format, `cutting.py` cuts an experiment into them, and `experiment.py` is what the jobs
then know of it.
"""
