"""The programs of the rules. In the order of a run: sales, plan, solve, collect, present and report.

`environment.py` serves `report`.
"""
