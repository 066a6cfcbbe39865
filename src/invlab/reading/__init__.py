"""Read tables, sales histories and studies as people save and type them.

What can be read two ways is refused, with the place and a remedy. A table passes through three stages:
bytes become `Sheet`s of text (`delimited`, `workbook`, `parquet`), a sheet with a header becomes a `Table`,
and `scenarios` or `history` gives its columns their meaning.
"""
