"""What the Snakefile and its rules call. Start with `files.py`."""
