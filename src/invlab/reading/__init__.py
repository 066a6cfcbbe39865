"""Read tables and studies as people save and type them.

What can be read two ways is refused, with the place and a remedy. A table passes through three stages:
bytes become `Sheet`s of text (`formats` picks the reader), a sheet with a header becomes a `Table`, and its
columns get their meaning from `scenarios`, `times` and `labels`, or from the package `sales`.
"""
