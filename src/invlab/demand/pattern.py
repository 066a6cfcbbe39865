"""How a period's demand arrives, and the areas under a stock path.

Of the total demand b, b·g(u) has arrived by time u. A level y that is kept from u0 to u1 runs out at
θ = clip(g⁻¹(y/b), u0, u1), and with G the integral of g

    held  = y(θ − u0) − b(G(θ) − G(u0))
    short = held − y(u1 − u0) + b(G(u1) − G(u0))

`Pattern.areas` is this for known demands. Under a law, `Pattern.shortage` is the mean of `short` and
`Pattern.expected` that of `held`. The shortage comes from the law's tail alone, and `held` from it: the other
way round, a rare shortage would be a difference of large numbers, whose rounding a large penalty magnifies.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from invlab.core.arrays import Arrays
from invlab.demand.law import Law, Tail

BRIEF = 1e-4  # a shortage that lasts a smaller share of the time is computed by a series
LEAST_TIME = 1e-300  # keeps 0/0 out of that share


class Stocked(NamedTuple):
    held: np.ndarray
    time: np.ndarray  # θ − u0, which is also the derivative of `held` as the level rises


class Shortage(NamedTuple):
    short: np.ndarray
    time: np.ndarray  # u1 − θ, which is also how fast `short` falls as the level rises


def reach(level: Any, share: Any) -> np.ndarray:
    """The largest demand b with b·share ≤ level; infinite, one way or the other, if the share is 0."""
    return np.where(share > 0, level / np.where(share > 0, share, 1), np.where(level >= 0, np.inf, -np.inf))


class Pattern:
    def __getitem__(self, index: Any) -> Any:
        return self

    def share(self, time: Any) -> np.ndarray:
        """The share g of a period's demand that has come by this time."""
        raise NotImplementedError

    def area(self, time: Any) -> np.ndarray:
        """The integral G of the share, from the start of the period to this time."""
        raise NotImplementedError

    def time(self, share: np.ndarray) -> np.ndarray:
        """g⁻¹(share): the last time, from 0 to 1, by which no more than this share has arrived."""
        raise NotImplementedError

    def knots(self) -> np.ndarray:
        """The shares at which g bends."""
        return np.ones(1)

    def shortage(self, law: Law, level: np.ndarray, start: Any, end: Any, beyond: Any = -np.inf) -> Shortage:
        """The mean shortage of a level kept from `start` to `end`. Only demands above `beyond` count."""
        raise NotImplementedError

    def expected(self, law: Law, level: np.ndarray, start: Any, end: Any, beyond: Any = -np.inf) -> Stocked:
        """The mean stock of a level kept from `start` to `end`. Only demands above `beyond` count."""
        whole, lacking = _beyond(law, beyond), self.shortage(law, level, start, end, beyond)
        span = (end - start) * whole.probability
        held = lacking.short + level * span - whole.mean * (self.area(end) - self.area(start))
        return Stocked(np.where(level > 0, held, 0.0), span - lacking.time)

    def stocked(self, level: Any, demand: np.ndarray, start: Any, end: Any) -> Stocked:
        """The stock under a known demand, for a level kept from `start` to `end`."""
        empty = np.clip(self.time(reach(level, demand)), start, end)
        return Stocked(
            level * (empty - start) - demand * (self.area(empty) - self.area(start)), empty - start
        )

    def areas(self, level: Any, demand: np.ndarray, start: Any, end: Any) -> tuple[np.ndarray, np.ndarray]:
        """`held` and `short` under a known demand, for a level kept from `start` to `end`."""
        held, time = self.stocked(level, demand, start, end)
        short = held - level * (end - start) + demand * (self.area(end) - self.area(start))
        deepest = np.maximum(demand * self.share(end) - level, 0)
        return held, np.clip(short, 0, deepest * (end - start - time))  # no rounding passes for a shortage


def _beyond(law: Law, cut: Any) -> Tail:
    return Tail(np.ones(()), law.mean) if np.ndim(cut) == 0 and cut == -np.inf else law.tail(cut)


def _tail(law: Law, level: np.ndarray, share: Any, beyond: Any, power: Any) -> Tail:
    """The tail of the demands that exhaust the level by this share, with E[(level/b)^power] as its ratio."""
    if not np.any(share):  # at the period's start, only a negative level is exhausted
        whole = _beyond(law, beyond)
        return Tail(np.where(level < 0, whole.probability, 0.0), np.where(level < 0, whole.mean, 0.0), 0.0)
    cut = np.maximum(reach(level, share), beyond)
    tail = law.tail(cut, power)
    return tail._replace(ratio=np.where(level > 0, tail.ratio * (level / cut) ** power, 0.0))


@dataclass(frozen=True)
class Power(Arrays, Pattern):
    """g(u) = u^exponent, for an exponent above 0."""

    exponent: np.ndarray

    def share(self, time: Any) -> np.ndarray:
        return time**self.exponent

    def area(self, time: Any) -> np.ndarray:
        return time ** (self.exponent + 1) / (self.exponent + 1)

    def time(self, share: np.ndarray) -> np.ndarray:
        return np.clip(share, 0, 1) ** (1 / self.exponent)

    def shortage(self, law: Law, level: np.ndarray, start: Any, end: Any, beyond: Any = -np.inf) -> Shortage:
        late, early = (_tail(law, level, self.share(u), beyond, 1 / self.exponent) for u in (end, start))
        # θ is `end` outside the late tail, `start` in the early one, and (y/b)^(1/exponent) between them,
        # where also b·G(θ) = yθ/(exponent + 1).
        between = late.ratio - early.ratio
        time = end * late.probability - start * early.probability - between
        arrived = self.area(end) * late.mean - self.area(start) * early.mean
        short = np.maximum(arrived - level * (time + between / (self.exponent + 1)), 0)
        if law.discrete:  # if the largest demand only just runs short, a series keeps the digits
            n, spell = self.exponent, np.abs(time) / np.maximum(late.probability * end, LEAST_TIME)
            series = late.mean * end ** (n + 1) * n * spell**2 * (0.5 - (n - 1) * spell / 3)
            short = np.where((spell * np.maximum(n, 1) < BRIEF) & (early.probability == 0), series, short)
        return Shortage(short, time)


class AtOnce(Pattern):
    """All demand comes just after the start, which gives the textbook costs on the closing stock."""

    def share(self, time: Any) -> np.ndarray:
        return np.where(time > 0, 1.0, 0.0)

    def area(self, time: Any) -> np.ndarray:
        return np.asarray(time, dtype=float)

    def time(self, share: np.ndarray) -> np.ndarray:
        return np.where(share >= 1, 1.0, 0.0)

    def shortage(self, law: Law, level: np.ndarray, start: Any, end: Any, beyond: Any = -np.inf) -> Shortage:
        tail = law.tail(np.maximum(level, beyond))
        return Shortage((end - start) * tail.excess(level), (end - start) * tail.probability)


class Slices(Pattern):
    """Straight lines through the running total of equal slices of time."""

    def __init__(self, shares: tuple[float, ...]) -> None:
        totals = np.cumsum([0, *shares])
        self._times, self._shares = np.linspace(0, 1, len(totals)), totals / totals[-1]
        self._areas = np.append(0, np.cumsum(self._shares[:-1] + self._shares[1:]) / (2 * len(shares)))

    def knots(self) -> np.ndarray:
        return self._shares

    def share(self, time: Any) -> np.ndarray:
        return np.interp(time, self._times, self._shares)

    def area(self, time: Any) -> np.ndarray:
        knot = np.searchsorted(self._times, time, side="right") - 1
        return self._areas[knot] + (time - self._times[knot]) * (self._shares[knot] + self.share(time)) / 2

    def time(self, share: np.ndarray) -> np.ndarray:
        knot = np.clip(np.searchsorted(self._shares, share, side="right") - 1, 0, len(self._times) - 2)
        low, high = self._shares[knot], self._shares[knot + 1]
        return self._times[knot] + np.clip(reach(share - low, high - low), 0, 1) * self._times[1]

    def shortage(self, law: Law, level: np.ndarray, start: Any, end: Any, beyond: Any = -np.inf) -> Shortage:
        short, time = 0 * level, 0 * level
        u0, g0 = start, self.share(start)
        early = _tail(law, level, g0, beyond, 1.0)
        for knot in self._times[1:]:
            u1 = np.clip(knot, start, end)
            if np.all(u1 == u0):
                continue
            g1 = self.share(u1)
            late = early if np.all(g1 == g0) else _tail(law, level, g1, beyond, 1.0)
            ending, demand = late.probability - early.probability, late.mean - early.mean
            # Where the level runs out within the slice, it is short for a part (g1 − y/b)/(g1 − g0) of it.
            # The bounds keep rounding small where the slice has next to no demand.
            rise = np.where(g1 > g0, g1 - g0, np.inf)
            part = np.clip((g1 * ending - (late.ratio - early.ratio)) / rise, 0, np.abs(ending))
            unmet = np.clip((g1 * demand - level * ending) / rise, 0, np.abs(demand))
            triangle = np.clip(g1 * unmet - level * part, 0, (g1 - g0) * np.abs(demand)) / 2
            throughout = np.maximum((g0 + g1) / 2 * early.mean - level * early.probability, 0)
            short = short + (u1 - u0) * (throughout + triangle)
            time = time + (u1 - u0) * (early.probability + part)
            u0, g0, early = u1, g1, late
        return Shortage(short, time)
