"""One value of a study file, which knows its place and can say what is wrong with it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

from invlab.core.declaration import Parameter
from invlab.core.values import brief, convert
from invlab.errors import InputError, suggest
from invlab.reading.cells import read_value
from invlab.reading.names import normalise

if TYPE_CHECKING:
    from invlab.reading.documents import Document


@dataclass(frozen=True)
class Outside:
    """Stands in for the study file where its keys come from elsewhere, and so have no line."""

    name: str

    def place(self, *keys: str | int) -> str:
        return f"{self.name}, {'.'.join(map(str, keys))}" if keys else self.name


@dataclass(frozen=True)
class Entry:
    document: Document | Outside
    keys: tuple[Any, ...]
    value: Any

    @property
    def place(self) -> str:
        return self.document.place(*self.keys)

    def refuse(self, why: str) -> NoReturn:
        raise InputError(f"{self.place}: {why}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this place before the message of a mistake."""
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.place}: {error}") from None

    def expect(self, what: str) -> NoReturn:
        found = "empty" if self.value in (None, "", [], {}) else brief(self.value)
        self.refuse(f"this is {found}, but it must be {what}.")

    def children(self, what: str) -> dict[Any, Entry]:
        """The entries of a mapping. One with nothing after its colon is an empty mapping."""
        if not isinstance(self.value, dict | None):
            self.expect(what)
        return {key: Entry(self.document, (*self.keys, key), v) for key, v in (self.value or {}).items()}

    def fields(
        self, allowed: Iterable[str], required: Sequence[str] = (), noun: str = "key"
    ) -> dict[str, Entry]:
        """The entries of a mapping with known keys, which may be typed in any case."""
        names = list(allowed)
        spellings = {normalise(name): name for name in names}
        found: dict[str, Entry] = {}
        for key, child in self.children(f"lines such as `{(*required, *names, 'name')[0]}: …`").items():
            name = key if key in names else spellings.get(normalise(str(key)))
            if name is None:
                child.refuse(f"there is no {noun} {key!r} here. {suggest(key, names)}")
            if name in found:
                child.refuse(f"{name} is given twice. Keep one.")
            found[name] = child
        for name in required:
            if name not in found:
                self.refuse(f"the key {name!r} is missing. Add it.")
        return found

    def items(self, what: str) -> list[Entry]:
        if not isinstance(self.value, list) or not self.value:
            self.expect(what)
        return [Entry(self.document, (*self.keys, i), value) for i, value in enumerate(self.value)]

    def text(self, what: str) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int) or self.value == "":
            self.expect(what)
        return str(self.value)

    def words(self) -> str | None:
        """Any single value as text, or None if it is empty."""
        if isinstance(self.value, list | dict):
            self.expect("text")
        return None if self.value is None else str(self.value)

    def names(self, what: str) -> list[str]:
        """A list of names, or one alone."""
        return [item.text(what) for item in (self.items(what) if isinstance(self.value, list) else [self])]

    def read(self, parameter: Parameter) -> Any:
        """The value in its stored form, or None if it is empty."""
        with self.blamed():
            return convert(parameter, read_value(parameter, self.value))

    def number(self, name: str) -> float:
        value = self.read(Parameter(name, name, low=-float("inf")))
        return self.expect("a number") if value is None else value

    def whole(self, least: int) -> int:
        value = self.read(Parameter(str(self.keys[-1]), "", kind="integer", low=least))
        if value is None or value != int(value) or value < least:
            self.expect(f"a whole number, {least} or more")
        return self.value if isinstance(self.value, int) else int(value)
