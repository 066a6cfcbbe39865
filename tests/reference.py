"""The reference cases, computed by a separate, slow solver from the stock path."""

import json
from pathlib import Path


def cases(model):
    lines = (Path(__file__).parent / "data" / "reference" / f"{model}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def close(value, expected, tolerance):
    """Within the tolerance, relative to max(1, |expected|)."""
    return abs(value - expected) <= tolerance * max(1.0, abs(expected))
