"""What a design costs: a test bed with `derive`, `where` and a gap table, against the plain grid.

    python benchmarks/design.py                     2 million scenarios, and a tenth of that
    python benchmarks/design.py --scenarios 20000   smaller

Both studies solve the same number of closed-form duopoly scenarios. Run it on a quiet machine with two cores.
"""

import argparse
import json
import tempfile
from pathlib import Path

from scale import SHOPS, run_study

GIVE_UP = [0.1, 0.3, 0.5, 0.7, 0.9]
PRICES = 100


def write_study(folder: Path, scenarios: int, is_design: bool) -> Path:
    steps = scenarios // (PRICES * len(GIVE_UP))
    experiment = {"model": "duopoly", "parameters": SHOPS | {"method": "closed_form"}}
    grid = {"price_1": {"from": 1, "to": 8, "steps": PRICES}}
    if is_design:  # with one more value, which `where` leaves out
        grid |= {"ratio": {"from": 0.5, "to": 2, "steps": steps}, "patience": [0, *GIVE_UP]}
        experiment |= {
            "derive": {"price_2": "ratio * price_1", "give_up": "1 - patience"},
            "where": "patience > 0",
            "tables": {
                "gaps": {
                    "show": ["gap"],
                    "against": "cooperative",
                    "each": ["patience", "price_1"],
                    "statistics": ["mean", "max"],
                }
            },
        }
    else:
        grid |= {"price_2": {"from": 1, "to": 8, "steps": steps}, "give_up": GIVE_UP}
    (study := folder / "study.yaml").write_text(
        json.dumps({"experiments": {"bed": experiment | {"grid": grid}}})
    )
    return study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=2_000_000)
    size = parser.parse_args().scenarios
    measured = []
    for scenarios, is_design in ((size // 10, True), (size, True), (size, False)):
        with tempfile.TemporaryDirectory() as folder:
            measured.append(run_study(write_study(Path(folder), scenarios, is_design)))
        seconds, memory = measured[-1]
        print(
            f"{'design' if is_design else 'grid'}: {scenarios:,} scenarios, {seconds:.1f} s, {memory:.0f} MB"
        )
    (_, small_memory), (seconds, memory), (grid_seconds, _) = measured
    print(f"time: x{seconds / grid_seconds:.2f} of the grid's (aim 1.5)")
    print(f"memory: x{memory / small_memory:.2f} of that for a tenth of the scenarios")


if __name__ == "__main__":
    main()
