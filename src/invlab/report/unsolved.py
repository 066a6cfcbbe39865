"""The scenarios without a full answer: counted in a sentence, by their reasons, and one by one."""

from __future__ import annotations

from invlab.core.outcome import FAILED, INVALID, NO_OPTIMUM, OK, STATUSES
from invlab.core.words import count, listing, shorten
from invlab.report.cells import status_words
from invlab.report.sheet import Field, Sheet
from invlab.report.tables import key_field
from invlab.results.census import Census
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide

MOST_REASONS_SHOWN = 12
LONGEST_NOTE = 400


def in_words(census: Census) -> str:
    """How many scenarios lack an answer, and why, as part of a sentence."""
    own = census.own_statuses
    found = [
        (own[INVALID] - census.partly_invalid, "is invalid", "are invalid"),
        (census.partly_invalid, "is invalid for some strategies", "are invalid for some strategies"),
        (own[NO_OPTIMUM], "has a strategy with no optimum", "have a strategy with no optimum"),
        (own[FAILED], "has a solver that failed", "have a solver that failed"),
        (census.failed_heuristics, "has a heuristic without an answer", "have a heuristic without an answer"),
    ]
    return listing([f"{count(int(n), 'scenario')} {one if n == 1 else many}" for n, one, many in found if n])


def notes(census: Census) -> list[str]:
    """The sentences that count the scenarios without a full answer, for the finding and under tables."""
    sentences = [f"{text}."] if (text := in_words(census)) else []
    if census.undecided:
        verb, subject = ("is", "it counts") if census.undecided == 1 else ("are", "they count")
        sentences.append(
            f"{count(census.undecided, 'scenario')} {verb} undecided: a strategy without an answer might be "
            f"the cheapest, so none is marked best, and {subject} towards no win or saving."
        )
    return sentences


def reasons(census: Census) -> Sheet | None:
    """How many scenarios have each note: those without an answer first."""
    rows = []
    for code in (FAILED, INVALID, NO_OPTIMUM, OK):
        words = "solved" if code == OK else status_words(code)
        found = [(note, n) for (s, note), n in census.reasons.most_common() if s == STATUSES[code]]
        rows += [(words, shorten(note, LONGEST_NOTE), n) for note, n in found[:MOST_REASONS_SHOWN]]
        total = census.noted if code == OK else census.statuses[code]
        if rest := total - sum(n for _, n in found[:MOST_REASONS_SHOWN]):
            rows.append((words, "other notes", rest))
    if not rows:
        return None
    statuses, notes, numbers = map(list, zip(*rows, strict=True))
    fields = [
        Field("Status", statuses),
        Field("Note", notes),
        Field("Scenarios", [f"{n:,}" for n in numbers], numeric=True),
    ]
    return Sheet("reasons", "Notes on the scenarios", fields)


def one_by_one(context: ReportContext, wide: SideBySide) -> Sheet:
    """The table of these scenarios, in each of which a strategy has no answer, with the reason."""
    fields = [Field("Scenario", wide.each("scenario").to_pylist())]
    fields += [key_field(axis, axis.read(wide.each(axis.name))) for axis in context.keys]
    fields.append(Field("Status", [status_words(status) for status in wide.status.max(axis=1)]))
    notes = wide.pick("notes", wide.worst_row).to_pylist()
    fields.append(Field("Note", [shorten(note or "", LONGEST_NOTE) for note in notes]))
    return Sheet("unsolved", "Scenarios without an answer", fields)
