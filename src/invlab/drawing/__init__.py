"""What a model's figures are made from: a view of the results, a style, and common plots.

Models import this package, so only `canvas` may import matplotlib at its top.
"""
