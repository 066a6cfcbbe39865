"""Names as people type them."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))


def normalise(name: str) -> str:
    """`Price 1` as `price_1`."""
    plain = unicodedata.normalize("NFKC", name).translate(_INVISIBLE)
    return re.sub(r"[\s_\-\u2010-\u2015\u2212]+", "_", plain.strip().lower())


def match_key(name: str) -> str:
    """What two spellings of one name share, so that `UnitCost` finds `unit_cost`."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", normalise(name).casefold())
