"""The style of all figures, and the plots that several models share.

Models import this package, so only `canvas` and `settings` may import matplotlib at their tops.
"""
