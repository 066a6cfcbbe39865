"""Names as people type them."""

import re
import unicodedata
from collections.abc import Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_IDENTIFIER = re.compile(
    r"(.*_)?(id|no\.?|nr\.?|code|ticket|receipt|invoice|transaction|sku)(_?(id|no\.?|nr\.?|number))?"
    r"|(order|row|item|product|store|customer)_?(id|no\.?|number)"
    r"|(date|day|week|month|year|period|hour|time)(_?(no\.?|number))?|index|row|#|tag|datum|jour|日付?|.*番号"
)


def normalise(name: str) -> str:
    """A heading spelled as a parameter is: `Price 1` becomes `price_1`."""
    plain = unicodedata.normalize("NFKC", name).translate(_INVISIBLE)
    return re.sub(r"[\s_\-\u2010-\u2015\u2212]+", "_", plain.strip().lower())


def match_key(name: str) -> str:
    """What two spellings of one name share, so that `UnitCost` finds `unit_cost`."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", normalise(name).casefold())


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Names for a message, with a count in place of the rest."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def is_identifier(name: str) -> bool:
    """Whether a column of this name numbers things, as `day` and `ticket_no` do, and counts no sales."""
    return bool(_IDENTIFIER.fullmatch(normalise(name))) and "per_" not in normalise(name)
