"""What a job asks of a cluster, and which jobs go first. Memory and time double with each attempt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

LEAST_MINUTES = 15
TIME_MARGIN = 5  # a node may be this much slower than a model's estimate


class Resources:
    """Gives the rules their functions. A job's name may hold wildcards, as in `tables.{experiment}`."""

    def __init__(self) -> None:
        self.seconds: Mapping[str, float] = {}
        self.ranks: Mapping[str, int] = {}

    def learn(self, seconds: Mapping[str, float]) -> None:
        """Take the plan's estimates, once. Solving goes first, and long jobs before short ones."""
        if self.seconds:
            return
        ordered = sorted(seconds, key=lambda job: (not job.startswith("solve."), -round(seconds[job], 1)))
        self.seconds, self.ranks = seconds, {job: len(ordered) - rank for rank, job in enumerate(ordered)}

    def priority(self, job: str) -> Callable[[Any], int]:
        return lambda wildcards: self.ranks.get(job.format(**wildcards), 0)

    def memory(self, megabytes: int) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: megabytes * 2 ** (attempt - 1)

    def minutes(self, job: str = "", least: int = LEAST_MINUTES) -> Callable[[Any, int], int]:
        def limit(wildcards: Any, attempt: int) -> int:
            estimate = math.ceil(TIME_MARGIN * self.seconds.get(job.format(**wildcards), 0) / 60)
            return int(max(least, estimate) * 2 ** (attempt - 1))

        return limit
