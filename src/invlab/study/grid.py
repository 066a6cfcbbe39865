"""Read the keys `grid`, `sample` and `replications` into axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from invlab.core.batch import Coded
from invlab.core.declaration import Parameter
from invlab.study.axes import LARGEST_SAMPLE, Axis, Interval, Rows, Sample, SampledChoices, Steps
from invlab.study.entry import Entry
from invlab.study.variables import Variables

SEED = "seed"  # the parameter that replications vary


def read_axis(name: str, entry: Entry, variables: Variables) -> tuple[Axis, Any]:
    """One axis of the grid, and the same as plain data."""
    if not isinstance(entry.value, dict):
        forms = "a list such as [1, 2], or a range such as {from: 1, to: 2, steps: 5}"
        values = variables.values(name, entry.items(f"{forms}; one value goes under parameters"))
        return Rows(len(values), {name: Coded(np.arange(len(values)), values)}), values
    fields = entry.fields(("from", "to", "steps", "scale"), ("from", "to", "steps"))
    ends, steps = _interval(variables.ranged(name, entry), entry, fields), fields["steps"].whole(1)
    if steps == 1 and ends.low != ends.high:
        fields["steps"].refuse("steps counts the values, both ends included. Make it 2 or more.")
    axis = Steps(name, ends.low, ends.high, steps, ends.log, ends.whole, entry.place)
    return axis, {**_plain(ends), "steps": steps}


def read_sample(entry: Entry, variables: Variables) -> tuple[Sample, dict[str, Any]]:
    """The sample, and the same as plain data."""
    fields = entry.fields(("size", "seed", "ranges"), ("size", "ranges"))
    size, seed = fields["size"].whole(1), fields["seed"].whole(0) if "seed" in fields else 0
    if size > LARGEST_SAMPLE:
        fields["size"].refuse(f"a sample of {size:,} is past the limit of {LARGEST_SAMPLE:,} points.")
    if not fields["ranges"].value:
        fields["ranges"].expect("a range for each sampled parameter, such as {price: [1, 8]}")
    ranges = {name: _range(name, own, variables) for name, own in variables.section(fields["ranges"]).items()}
    plain = {name: _plain(values) for name, values in ranges.items()}
    return Sample(size, seed, ranges), {"size": size, "seed": seed, "ranges": plain}


def read_replications(entry: Entry, variables: Variables) -> Steps:
    """The axis of the seeds 1 to N."""
    count = entry.whole(1)
    if SEED not in variables.parameters:
        entry.refuse(
            f"{variables.model.name} has no parameter `{SEED}`, so every replication would be the same. "
            "Remove this key."
        )
    variables.claim(SEED, entry)
    return Steps(SEED, 1, count, count, log=False, whole=True, place=entry.place)


def _plain(values: Interval | SampledChoices) -> dict[str, Any]:
    if isinstance(values, SampledChoices):
        return {"choices": values.values}
    return {"from": values.low, "to": values.high, "scale": "log" if values.log else "linear"}


def _range(name: str, entry: Entry, variables: Variables) -> Interval | SampledChoices:
    forms = "two ends such as [1, 8], {from: 1, to: 8, scale: log}, or {choices: [a, b]}"
    if not isinstance(entry.value, dict):
        if len(ends := entry.items(forms)) != 2:
            entry.expect(forms)
        fields = {"from": ends[0], "to": ends[1]}
    elif "choices" in entry.fields(("from", "to", "scale", "choices")):
        return SampledChoices(
            variables.values(name, entry.fields(["choices"])["choices"].items("a list of values"))
        )
    else:
        fields = entry.fields(("from", "to", "scale"), ("from", "to"))
    interval = _interval(variables.ranged(name, entry), entry, fields)
    if interval.low > interval.high:
        entry.refuse("the first end is above the second. Put the lower first.")
    return interval


def _interval(parameter: Parameter, entry: Entry, fields: dict[str, Entry]) -> Interval:
    if parameter.kind not in ("number", "integer", "schedule"):
        entry.refuse(
            f"{parameter.name} is {parameter.allowed()}, so it has no range. "
            "List its values in a grid, or in a sample as {choices: […]}."
        )
    low, high = (fields[end].number(parameter.name) for end in ("from", "to"))
    scales = Parameter("scale", "scale", kind="choice", choices=("linear", "log"))
    log = "scale" in fields and fields["scale"].read(scales) == "log"
    if log and min(low, high) <= 0:
        entry.refuse("with `scale: log` both ends must be above 0.")
    whole = parameter.kind == "integer"
    if whole and (low != int(low) or high != int(high)):
        entry.refuse(f"{parameter.name} is a whole number, so both ends must be whole.")
    return Interval(low, high, log, whole)
