"""A policy in words that a buyer could follow."""

from itertools import groupby

import numpy as np

from invlab.numerics.induction import Bands

MOST_RULES = 6  # runs of periods, or bands of a period, that are spelt out
DIGITS = 4


def describe(bands: Bands, periods: int) -> str:
    size = np.abs(bands.level).max(initial=0) or 1.0
    decimals = DIGITS - 1 - int(np.floor(np.log10(size)))
    rules: list[list[str]] = [[] for _ in range(periods)]
    spelt: dict[tuple[float, ...], str] = {}
    for period, *band in zip(
        bands.period.tolist(), *(np.round(c, decimals).tolist() for c in bands[1:]), strict=True
    ):
        key = tuple(band)
        if key not in spelt:
            spelt[key] = _band(*key)
        rules[period].append(spelt[key])
    sentences, first = [], 1
    for rule, run in groupby(rules):
        last = first + len(list(run)) - 1
        name = f"Period {first}" if first == last else f"Periods {first}-{last}"
        shown = rule if len(rule) <= MOST_RULES else [*rule[:MOST_RULES], "more bands in policy.parquet"]
        sentences.append(f"{name}: {'; '.join(shown) or 'never order'}.")
        first = last + 1
    if len(sentences) > MOST_RULES:
        sentences[MOST_RULES - 2 : -1] = ["(The periods between are in policy.parquet.)"]
    return " ".join(sentences)


def _band(low: float, high: float, level: float) -> str:
    low_text, high_text, level_text = (f"{number + 0.0:.12g}" for number in (low, high, level))
    if low == -np.inf:
        return (
            f"order up to {level_text}" if high == level else f"below {high_text}, order up to {level_text}"
        )
    return f"from {low_text} to {high_text}, order up to {level_text}"
