"""One run of a study, around Snakemake's work. Start with `folder.py`."""
