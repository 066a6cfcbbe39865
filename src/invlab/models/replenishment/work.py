"""The limits on each solver's work.

Work is counted from the sizes of the arrays, and never read from a clock, so a result does not depend on the
machine or its load. One unit takes about a nanosecond on the machine that the manual names.
"""

from invlab.models.replenishment.demand import IN_PACKS
from invlab.numerics.dynamic.refinement import TooLarge

SECOND = 1e9  # units of work
WORK_OF_A_PRODUCT = 0.12  # in a convolution
REMEDY = f"{IN_PACKS}, or shorten lead_time or shelf_life, or set max_order, or raise effort"


class Work:
    """What is left of the work that a stage of a solver may do. `effort` multiplies each allowance."""

    def __init__(self, effort: float = 1.0) -> None:
        self.effort, self.left = effort, 0.0

    def allow(self, seconds: float) -> None:
        """Begin a stage, which may do the work of about so many seconds."""
        self.left = seconds * SECOND * self.effort

    def require(self, units: float) -> None:
        """Raise TooLarge unless so much work is left."""
        if not units <= self.left:
            raise TooLarge(f"the problem takes more than the limit of work. {REMEDY}")

    def spend(self, units: float) -> None:
        """Count work that is about to be done, or raise TooLarge in its place."""
        self.require(units)
        self.left -= units
