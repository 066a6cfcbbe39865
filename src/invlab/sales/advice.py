"""Notes that name a key which a file seems to need. Each asks for evidence, as a wrong key does harm."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from invlab.core.values import brief
from invlab.core.words import count
from invlab.reading.files import tell
from invlab.reading.names import normalise
from invlab.reading.table import Table
from invlab.sales.options import Options
from invlab.sales.rows import TRUE_WORDS, coded

# A row that is marked so undoes another row's sale.
_RETURN = re.compile(
    r"(?i)((customer|sales?) ?)?(returns?|refund|credit( ?(note|memo))?|retoure?|rückgabe|gutschrift"
    r"|storno|avoir|devoluci[oó]n|reso|返品)"
)
# A row that is marked so is itself a sale that came to nothing.
_UNDONE = re.compile(
    r"(?i)refunded|returned|cancell?ed|void(ed)?|storniert|annulée?|cancelado|キャンセル|取消"
)
# A column with more kinds among its first cells holds names, and no type or status.
_MOST_KINDS, _CELLS_JUDGED = 50, 1000


def on_filling_down(table: Table, options: Options, sold: np.ndarray) -> tuple[str, ...]:
    """Warn of named columns whose text stands only on a block's first row. Each series gets the notes too."""
    notes = []
    for name in dict.fromkeys([*options.by, *options.where, *options.returns]):
        for index in table.find_if_there(name):
            empty = ~table.filled(index)
            # Under `by`, an empty cell in a row with no sale does no harm.
            at_stake = empty if name in options.where else empty & sold
            if not at_stake.any() or empty[0]:
                continue
            heads = coded(table, index)[0][~empty]
            # One word such as Return among empty cells marks exceptions, unless its rows are those wanted.
            marks_exceptions = not np.ptp(heads) and (
                name in options.returns or isinstance(options.where.get(name), Mapping)
            )
            if not marks_exceptions and _heads_blocks(table, index, heads, name in options.by):
                notes.append(
                    f"{table.title(index)} is empty in {count(int(at_stake.sum()), 'row')}; if an empty cell "
                    f"repeats the one above, add {options.name('fill_down', name)}"
                )
                tell(f"{table.where}: {notes[-1]}.")
    return tuple(notes)


def _heads_blocks(table: Table, index: int, heads: np.ndarray, names_series: bool) -> bool:
    """Whether the empty cells continue the row above, as in a pivot table or the lines of one order."""
    empty = ~table.filled(index)
    if (heads[1:] != heads[:-1]).all() and (names_series or len(heads) > 1):
        return True
    for other in range(len(table.names)):
        if other == index:
            continue
        codes, blank = coded(table, other)[0], ~table.filled(other)
        continues = np.append(False, (codes[1:] == codes[:-1]) | blank[1:])
        if continues[empty].all() and 2 * continues[~empty].sum() < len(heads):
            return True
    return False


def on_empty_cells(empty: np.ndarray, options: Options) -> list[tuple[str, ...]]:
    """Each series' note, if any. `empty` has a row for each series, and marks its cells that are skipped."""
    # Empty cells at the start or the end alone are more likely a time when it was not on sale.
    after_empty = np.pad(empty[:, :-1], ((0, 0), (1, 0)), constant_values=True)
    has_holes = ((after_empty & ~empty).sum(axis=1) > 1).any()
    remedy = f"; if none was sold then, add {options.name('blank', 'zero')}" if has_holes else ""
    return [(f"empty cells are skipped: {size:,}{remedy}",) if size else () for size in empty.sum(axis=1)]


def on_returns(table: Table, options: Options, sold: np.ndarray) -> None:
    """Warn of rows that count as sales, though a column calls them returned or cancelled."""
    used = {index for name in [*options.by, *options.returns] for index in table.find_if_there(name)}
    for index, name in enumerate(table.names):
        is_flag = re.fullmatch(r"(?i)is_?(return|refund)|return|retoure|storno", normalise(name))
        if (
            index in used
            or not name
            or (table.is_numeric(index) and not is_flag)
            or len(table.head(index, _CELLS_JUDGED).unique()) > _MOST_KINDS
        ):
            continue
        codes, texts = coded(table, index)
        for code, text in enumerate(texts):
            if _RETURN.fullmatch(text) or (is_flag and len(texts) == 2 and text.lower() in TRUE_WORDS):
                remedy = f"To take them off the sales, add {options.condition('returns', name, text)}"
            elif _UNDONE.fullmatch(text):
                remedy = f"To leave them out, add {options.condition('where', name, text, 'not')}"
            else:
                continue
            if 0 < (rows := int((sold & (codes == code)).sum())) < sold.sum():
                tell(
                    f"{table.where}, {table.title(index)}: rows marked {brief(text)} count as sales "
                    f"({rows:,}). {remedy}."
                )
