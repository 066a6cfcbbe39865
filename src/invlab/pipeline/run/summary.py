"""What a run says once it is planned, and at its end."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from invlab.core.words import count
from invlab.messages import say
from invlab.pipeline.plan import Plan

STATUS_WORDS = {"invalid": "invalid", "no_optimum": "with no optimum (no_optimum)", "failed": "failed"}


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def outlook(plan: Plan) -> str:
    """What a run says once the study is planned."""
    lines = [
        f"{name}: `where` leaves out {count(entry['left_out'], 'scenario')}."
        for name, entry in plan.manifest["experiments"].items()
        if entry["left_out"]
    ]
    total = f"{count(plan.scenarios, 'scenario')} in {count(len(plan.shards), 'experiment')}"
    work = f"{plan.scenarios - plan.reused:,} to solve, {plan.reused:,} reused"
    return "\n".join([f"{total}: {work}, {count(len(plan.expected), 'job')}.", *lines])


def close(headline: str, manifest: dict[str, Any], out: Path) -> int:
    """Print the end of a run, and give its exit status."""
    lines, status = [headline], 0
    for name, entry in manifest["experiments"].items():
        for kind, words in STATUS_WORDS.items():
            if number := entry["statuses"][kind]:
                reasons = entry["reasons"].get(kind, {})
                lines.append(f"{name}: {number:,} of {count(entry['scenarios'], 'scenario')} {words}")
                lines += [f"  {times:,}: {reason}" for reason, times in reasons.items()]
                if rest := number - sum(reasons.values()):
                    lines.append(f"  {rest:,}: see the column notes")
        lines += entry["problems"]
        if not entry["any_valid"]:
            lines.append(f"The experiment {name} has no valid scenario.")
        status = max(status, 1 if entry["statuses"]["failed"] else 0, 0 if entry["any_valid"] else 2)
    lines.append(f"Open {out / 'report.html'}. Tables are in {out / 'tables'}, figures in {out / 'figures'},")
    lines.append(f"and every row in {out / 'EXPERIMENT' / 'results.parquet'}.")
    say("\n".join(lines))
    return status
