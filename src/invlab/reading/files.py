"""A file's bytes, and its text in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import os
import re
import sys
from difflib import get_close_matches
from pathlib import Path

from invlab.errors import InputError
from invlab.reading import limits

# UTF-32 comes first, since its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SAMPLE = 200_000  # bytes, from the first that is not ASCII, on which an encoding is judged
_LEAD_IN = 1000  # at most so many bytes of that one's line come before it
_NEAR = 0.8  # the likeness, by difflib, from which another file's name is suggested

# Most bytes are valid in both Shift-JIS and Windows-1252, so each reading is scored by what would be odd
# in real text. Western text read as Japanese has lone characters inside Latin words, and Japanese text
# read as Western has runs of rare signs.
_LONE = r"(?<![^\x00-\x7f])[^\x00-\x7f](?![^\x00-\x7f])"
_ODD_JAPANESE = re.compile(
    r"[\x80-\x9f\ue000-\uf8ff]"
    rf"|(?<=[a-z]){_LONE}|(?<=[A-Z]{{2}}){_LONE}|{_LONE}(?=[a-z]|[A-Z]{{2}})"
    rf"|(?=[\uff61-\uff9f]){_LONE}"
    r"|(?<=[A-Za-z])[\uff61-\uff9f]{2}(?=[A-Za-z])"
)
_ODD_WESTERN = re.compile(
    r"[ƒ‚†‡ˆ‰‹›˜¤¦¨¬¯¸¶÷]"
    r"|[^\x00-\x7f\xa0]{3}"
    r"|[À-ÿŠŒŽšœžŸ][¡-©¯-±´-º¼-¾•]|[•–—™][¡-ÿ]|[ŠŒŽšœžŸ][¡-ßð-ÿ@\[-`{-~]"
    r"|(?<![\w.!?])[’”](?=\S)|(?<!\w)[–—•™](?=[^\s\d,;])"
    r"|“(?![^\n]{0,80}”)(?=[^\s,;.])|‘(?![^\n]{0,80}’)|[ŠŒŽ](?![A-Za-zà-ÿ]{2})|(?<![A-Za-z])[šœž](?![a-z]{2})"
)
# Central European letters read as Windows-1252 are Western letters and signs, but in places where no Western
# language puts them: ř shows as ø before a vowel, ł as ³ inside a word, and so on.
_MISPLACED_WESTERN = re.compile(
    r"(?i)[a-z]{2}[³¹¾¼¿¯£¥]|[³¹¾¼¯£¥][a-z]{2}|[a-z][³¹¾¼¿£¥ºª][a-z]|[a-z]{2}º|[ìùò][a-zà-ÿ]|[aeou][ìò]|[ýþð]"
    r"|è(?![b-df-hj-np-tv-z]+e|s\b|\b)|[aeo]è|ø[aeiouáíì]|[aeiou]ø|ñ(?![aeiouáéíóú])|[aeiouy]æ|iê|ê\b"
    r"|œ(?![uie])|õ(?!e)|û\b|(?<![açoe])ã(?![oes])|(?-i:Ÿ)"
)
_NAME_THE_ENCODING = (
    "name its encoding with --encoding (in a study, `encoding:` beside `file:`), such as gbk, big5, cp949, "
    "cp1251 or cp1250"
)


def tell(message: str) -> None:
    """Say something about a file that was read all the same."""
    print(message, file=sys.stderr)


def tell_corrected(message: str) -> None:
    """The same, where an earlier release misread such a file."""
    tell(f"{message} Earlier releases did not do so, and gave these series other scenario ids.")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            limits.check(path, os.fstat(file.fileno()).st_size, limit, "bytes")
            data = file.read(limit + 1)  # a pipe has no size to ask for
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {_nearest_file(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read ({cause}). Check the path.") from None
    limits.check(path, len(data), limit, "bytes")
    return data


def _nearest_file(path: Path) -> str:
    try:
        names = {name.lower(): name for name in os.listdir(path.parent)}
    except OSError:
        names = {}
    near = get_close_matches(path.name.lower(), names, n=1, cutoff=_NEAR)
    return f"Did you mean {names[near[0]]!r}?" if near else "Check the path."


def decode(path: Path, data: bytes, named: str | None = None) -> str:
    """The text, with `\\n` for every line end. Unless it is `named`, the encoding is found from the bytes."""
    encoding = _marked_encoding(data) or (named and _known_encoding(path, named))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise _damaged(path, data, encoding, error.start, bool(named)) from None
        text = _decode_legacy(path, data, error.start)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # old programs end a file with these
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(end, "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: the control character U+{ord(control[0]):04X} has no place in a text "
            "file. Remove it, or save the file again as UTF-8 text."
        )
    return text


def _known_encoding(path: Path, name: str) -> str:
    try:
        b"a,b\n".decode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: there is no encoding {name!r}. Give one such as utf-8, cp1252, cp1250, cp1251, cp932, "
            "gbk, big5 or cp949."
        ) from None
    return name


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that pads each digit, delimiter and line end.
    head = data[:4096].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _damaged(path: Path, data: bytes, encoding: str, at: int, named: bool = False) -> InputError:
    line = data[:at].decode(encoding, "replace").count("\n") + 1
    tried = encoding if named else "UTF-8, UTF-16, Shift-JIS and Windows-1252"
    return InputError(
        f"{path}, line {line}: the text is damaged here, or in an encoding other than {tried}. "
        f"Save the file again as UTF-8, or {_NAME_THE_ENCODING}."
    )


def _decode_legacy(path: Path, data: bytes, first_bad: int) -> str:
    start = max(data.rfind(b"\n", 0, first_bad) + 1, first_bad - _LEAD_IN)
    readings = []
    for encoding, name, odd in (
        ("cp932", "Shift-JIS", _ODD_JAPANESE),
        ("cp1252", "Windows-1252", _ODD_WESTERN),
    ):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        sample = data[start : start + _SAMPLE].decode(encoding, "ignore")
        oddities = len(odd.findall(sample))
        rarities = _rare_kanji(sample) / 2 if encoding == "cp932" else 0
        readings.append((oddities + rarities, oddities, name, text))
    if not readings:
        raise _damaged(path, data, "utf-8", first_bad)
    _, oddities, name, text = min(readings, key=lambda reading: reading[0])
    if oddities or name == "Windows-1252":
        # Valid UTF-8 hardly arises by chance, so this is UTF-8 with damage or with a foreign part.
        mixed = data[: first_bad + _SAMPLE].decode("utf-8", "replace")
        bad = mixed.count("\ufffd")
        if len(mixed) - len(mixed.encode("ascii", "ignore")) - bad >= bad:
            raise _damaged(path, data, "utf-8", first_bad)
    if oddities or _fits_another_code_page(data[start : start + _SAMPLE], name):
        tell(f"{path}: read as {name}, a guess. If its words look wrong, {_NAME_THE_ENCODING}.")
    return text


def _fits_another_code_page(sample: bytes, name: str) -> bool:
    if name == "Windows-1252":
        western = sample.decode("cp1252", "ignore")
        # Two bytes of Chinese or Korean make a word with no ASCII letter in it.
        return bool(_MISPLACED_WESTERN.search(western) or re.search(r"(?<![^\W\d])[À-ÿ]{2}(?!\w)", western))
    # Kana and the common kanji start with these bytes, which other code pages hardly use for letters.
    japanese = sample.decode("cp932", "ignore")
    return not re.search(rb"[\x81-\x9f]", sample) and not re.search("[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ", japanese)


def _rare_kanji(text: str) -> int:
    """How many lie past the first level of JIS, which is where accented Latin letters land."""
    wide = re.findall(r"[\u4e00-\u9fff\uf900-\ufaff\u2170-\u2179]", text)
    return sum(character.encode("cp932") >= b"\x98\x9f" for character in wide)
