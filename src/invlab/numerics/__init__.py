"""Numerical methods that work on a batch of problems at once."""
