"""Dynamic programs on a stock level.

`bellman.py` is the backward induction itself, `optimistic.py` estimates its error on a grid, and
`refinement.py` adds nodes until that is small. `induction.py` solves an order-up-to problem with them, on
whole numbers (`lattice.py`) or on an adaptive grid (`grid.py`). `ages.py` counts stock by age, and
`playing.py` plays a policy on known demands.

Nothing is imported here, so that a model depends only on the files that it uses.
"""
