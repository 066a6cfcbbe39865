"""A base for a model's numbers, held as one array a field."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self


@dataclass(frozen=True)
class Arrays:
    """Indexing picks scenarios from every field; an index with more axes shapes them for broadcasting."""

    def __getitem__(self, index: Any) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[index] for f in fields(self)})
