"""A YAML 1.2 file as plain data that remembers its lines.

The data is built from the parser's events, so limits hold while it is read and no tag runs any code.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.files import decode, read_bytes

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[-+]?[0-9]{1,300}")
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]{1,200}|0o[0-7]{1,200}")
_REAL = re.compile(r"[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_CORE_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_ODD_BLANKS = re.compile(r"(?<=[:,-]) *[\t\u00a0\u3000]\s*|(?<!\s)\s*[\t\u00a0\u3000](?=#)")
_UNPRINTABLE = re.compile(r"[\x0b\x0c\x7f-\x9f\ufffe\uffff]")


@dataclass
class _Node:
    value: Any
    line: int
    children: dict[Any, _Node] = field(default_factory=dict)
    size: int = 1  # how many values it holds with every alias written out
    depth: int = 0


@dataclass(frozen=True)
class Document:
    """A file's content. The keys of a mapping are always text."""

    path: Path
    data: Any
    _root: _Node = field(repr=False, compare=False)

    def place(self, *keys: str | int) -> str:
        """The file, the line of the last of these keys that exists, and the keys themselves."""
        node = self._root
        for key in keys:
            if key not in node.children:
                break
            node = node.children[key]
        return _place(self.path, node.line, keys) if keys else str(self.path)


def _place(path: Path, line: int, keys: tuple[str | int, ...]) -> str:
    dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
    return f"{path}, line {line}" + (f", {dotted[:200]}" if dotted else "")


def read_yaml(path: Path) -> Document:
    text = _plain_spaces(path, decode(path, read_bytes(path, limits.STUDY_BYTES)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = _Builder(path, text).document()
    except InputError:
        raise
    # The parser lets the last three escape on some malformed directives and escapes.
    except (YAMLError, AssertionError, OverflowError, ValueError) as error:
        raise _syntax_error(path, text, error) from None
    if root is None or root.value is None:
        raise InputError(f"{path}: the file is empty. `invlab init` writes a study to start from.")
    return Document(path, root.value, root)


def _plain_spaces(path: Path, text: str) -> str:
    """Blanks that YAML does not know, made plain where their meaning is sure."""
    lines = text.split("\n")
    for number, line in enumerate(lines):
        content = line.lstrip()
        indent = line[: len(line) - len(content)].replace("\u00a0", " ")
        if not content or content.startswith("#"):
            indent = " " * len(indent)
        elif indent.strip(" "):
            blank = "a tab" if "\t" in indent else "a full-width or other special space"
            raise InputError(
                f"{path}, line {number + 1}: the line is indented with {blank}. Indent with spaces."
            )
        if odd := _UNPRINTABLE.search(content):
            raise InputError(
                f"{path}, line {number + 1}: YAML forbids the character U+{ord(odd[0]):04X}. Remove it."
            )
        lines[number] = indent + _ODD_BLANKS.sub(" ", content.rstrip())
    return "\n".join(lines)


def _syntax_error(path: Path, text: str, error: Exception) -> InputError:
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        return InputError(f"{path}: this is not valid YAML. Check its % lines and its backslashes.")
    lines = text.split("\n")
    at, context = min(error.problem_mark.line, len(lines) - 1), error.context or ""
    start = error.context_mark.line if error.context_mark else at
    problem, nearby = str(error.problem), "\n".join(lines[max(at - 1, 0) : at + 1])
    if "\\t" in problem or "\t" in lines[at]:
        cause = "YAML does not allow a tab here. Use spaces."
    elif "：" in nearby:
        at -= "：" not in lines[at]
        cause = "the colon is full-width. Type a plain colon and a space."
    elif "escape" in problem:
        cause = "a backslash between double quotes starts an escape. Use single quotes, or / in a path."
    elif "quoted scalar" in context:
        at, cause = start, "a quote opens here and does not close. Close it."
    elif "flow" in context:
        at, cause = start, f"a bracket opens here and is not closed properly ({problem}). Check its commas."
    else:
        at = start if "simple key" in context else at
        cause = (
            f"this is not valid YAML ({problem}). Check the indentation, and that a space follows each colon."
        )
    return InputError(f"{path}, line {at + 1}: {cause}")


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, _Node] = {}
        self.aliases = 0

    def refuse(self, event: Any, keys: tuple[str | int, ...], why: str) -> InputError:
        return InputError(f"{_place(self.path, event.start_mark.line + 1, keys)}: {why}")

    def document(self) -> _Node | None:
        root = None
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                node = self.node(event, ())
                if root is None or root.value is None:
                    root = node
                elif node.value is not None:
                    raise self.refuse(event, (), "a second document starts here. Remove the --- above it.")
        return root

    def node(self, event: Any, keys: tuple[str | int, ...]) -> _Node:
        line = event.start_mark.line + 1
        where = f"{self.path}, line {line}"
        if isinstance(event, events.AliasEvent):
            self.aliases += 1
            limits.check(where, self.aliases, limits.ALIASES, "aliases", "Use fewer.")
            if event.anchor not in self.anchors:
                why = f"the alias *{event.anchor} has no finished &{event.anchor} above it. Define it first."
                raise self.refuse(event, keys, why)
            source = self.anchors[event.anchor]
            self.check_depth(where, len(keys) + source.depth)
            return _Node(source.value, line, source.children, source.size, source.depth)
        if event.tag not in (None, "!") and not _CORE_TAG.fullmatch(str(event.tag)):
            raise self.refuse(event, keys, f"the tag {event.tag} is not supported. Remove it.")
        if isinstance(event, events.ScalarEvent):
            node = _Node(self.scalar(event, keys), line)
        else:
            self.check_depth(where, len(keys) + 1)
            node = _Node(None, line)
            (self.sequence if isinstance(event, events.SequenceStartEvent) else self.mapping)(node, keys)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    @staticmethod
    def check_depth(where: str, depth: int) -> None:
        limits.check(where, depth, limits.NESTING, "levels of nesting", "Check its brackets and indentation.")

    def count(self, parent: _Node, child: _Node) -> None:
        parent.size += child.size
        parent.depth = max(parent.depth, child.depth + 1)
        what, remedy = (
            "values with its aliases written out",
            "Use fewer aliases, or move long lists to a file.",
        )
        limits.check(f"{self.path}, line {child.line}", parent.size, limits.STUDY_VALUES, what, remedy)

    def scalar(self, event: Any, keys: tuple[str | int, ...]) -> Any:
        text = event.value
        if re.search("[\ud800-\udfff\x00]", text):
            raise self.refuse(event, keys, "an escape here is not a character. Type the character itself.")
        if (event.tag is None and event.style) or str(event.tag).endswith(("str", "!")):
            return text
        if text.lower() in _CONSTANTS:
            return _CONSTANTS[text.lower()]
        if _WHOLE.fullmatch(text):
            return int(text)
        if _OTHER_BASE.fullmatch(text):
            return int(text, 0)
        if _NOT_FINITE.fullmatch(text) or (_REAL.fullmatch(text) and math.isinf(float(text))):
            why = f"the value is {text[:40]}, but NaN and infinity are not allowed. Give a finite number."
            raise self.refuse(event, keys, why)
        return float(text) if _REAL.fullmatch(text) else text

    def sequence(self, node: _Node, keys: tuple[str | int, ...]) -> None:
        previous, joined, spaced = None, None, False
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            child = self.node(event, (*keys, len(node.children)))
            self.count(node, child)
            node.children[len(node.children)] = child
            if not isinstance(event, events.ScalarEvent) or event.style:
                previous = None
                continue
            # In [0,5, 1,5] and [1,000] a comma that was meant as part of a number would split it.
            if previous is not None:
                gap = self.text[previous.end_mark.index : event.start_mark.index]
                pair = f"{previous.value},{event.value}"
                splits = gap == "," and re.fullmatch(r"[-+]?[0-9]+,[0-9][0-9.]*%?", pair)
                spaced |= gap.startswith(", ") and "\n" not in gap
                joined = pair if splits else joined
                if joined and (spaced or (splits and re.match(r"0[0-9]", event.value))):
                    why = (
                        f"{joined} is ambiguous: it can be one number or two. Put a space after each comma "
                        "of a list, and write numbers with a decimal point and no thousands separator."
                    )
                    raise self.refuse(event, keys, why)
            previous = event
        node.value = [child.value for child in node.children.values()]

    def mapping(self, node: _Node, keys: tuple[str | int, ...]) -> None:
        merged: dict[str, _Node] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.refuse(event, keys, "a key must be a plain name. Check the brackets and colons.")
            key = event.value
            self.node(event, keys)  # for its checks and its anchor
            child = self.node(next(self.events), (*keys, key))
            child.line = event.start_mark.line + 1
            self.count(node, child)
            if key == "<<" and not event.style:
                for source in child.children.values() if isinstance(child.value, list) else [child]:
                    if not isinstance(source.value, dict):
                        raise self.refuse(
                            event, keys, "<< takes a mapping, such as *base, or a list of them."
                        )
                    merged |= {name: item for name, item in source.children.items() if name not in merged}
            elif key in node.children:
                why = f"the key {key!r} is given twice, first on line {node.children[key].line}. Keep one."
                raise self.refuse(event, (*keys, key), why)
            else:
                node.children[key] = child
        node.children = merged | node.children
        node.value = {key: child.value for key, child in node.children.items()}
