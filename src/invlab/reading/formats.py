"""Tell a file's format by its content, unpack it if it is packed, and hand it to that format's reader."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path, PurePosixPath

from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.delimited import read_delimited
from invlab.reading.files import decode, read_bytes
from invlab.reading.names import first_few
from invlab.reading.sheet import Sheet

_COMPRESSED = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_XLS = b"\xd0\xcf\x11\xe0"
_UNREAD = {
    rb"%PDF": "a PDF",
    rb"ARROW1": "an Arrow file",
    rb"SQLite format": "a database",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[ \x00]": "an archive but no zip, gz, bz2 or xz",
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)

Stamp = tuple[Path, str, int, int, int]


def stamp(path: Path) -> Stamp:
    """What a cache knows a file by."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return path, "", 0, 0, 0  # reading it says what is wrong
    return path, str(path.absolute()), status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4)
def read_sheets(file: Stamp, encoding: str | None) -> list[Sheet]:
    """The file's sheets that hold anything. Only a workbook has more than one."""
    path = file[0]
    sheets = _read(path, read_bytes(path, limits.TABLE_BYTES), encoding)
    sheets = [sheet for sheet in sheets if sheet.names or len(sheet.filled_rows)]
    if not sheets:
        raise InputError(f"{path}: the file is empty. It needs a row of column names, and rows below it.")
    return sheets


def _read(path: Path, data: bytes, encoding: str | None, packed: bool = False) -> list[Sheet]:
    # The libraries for workbooks and Parquet are slow to load, so each is imported only when it is needed.
    for start, kind in _UNREAD.items():
        if re.match(start, data):
            raise InputError(f"{path}: this is {kind}. Save the table as CSV, xlsx or Parquet.")
    if data.startswith(_XLS):
        from invlab.reading.xls_and_ods import read_xls

        return read_xls(path, data)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or path.suffix == ".parquet"):
        from invlab.reading.parquet import read_parquet

        return [read_parquet(path, data)]
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(_ZIP) else None
        if members and "xl/workbook.xml" in members:
            from invlab.reading.workbook import read_workbook

            return read_workbook(path, data)
        if members and "content.xml" in members:
            from invlab.reading.xls_and_ods import read_ods

            return read_ods(path, data)
        inner = _unpack(path, data, members)
    except InputError:
        raise
    except _DAMAGE as error:
        cause = "it has a password" if "password" in str(error) else str(error).partition("\n")[0][:200]
        raise InputError(
            f"{path}: the workbook or archive is damaged ({cause}). Save it again as xlsx or CSV."
        ) from None
    if inner is None:
        return [read_delimited(path, decode(path, data, encoding))]
    if packed:
        raise InputError(f"{path}: this is an archive inside an archive. Unpack it first.")
    return _read(path, inner, encoding, packed=True)


def _unpack(path: Path, data: bytes, members: list[str] | None) -> bytes | None:
    """The one file inside, or None if the data are not packed. `members` lists the names in a zip file."""
    if members is not None:
        stream = zipfile.ZipFile(io.BytesIO(data)).open(_only_table(path, members))  # noqa: SIM115
    elif opener := next((opener for start, opener in _COMPRESSED.items() if re.match(start, data)), None):
        stream = opener(io.BytesIO(data))  # type: ignore[operator]
    else:
        return None
    with stream:
        inner = stream.read(limits.TABLE_BYTES + 1)
    limits.check(path, len(inner), limits.TABLE_BYTES, "bytes when unpacked")
    return inner


def _only_table(path: Path, members: list[str]) -> str:
    """The name of a zip file's table. Folders, what macOS adds, and a README or licence do not count."""
    beside = re.compile(r"(?i)\..*|(readme|licen[cs]e)(\..*)?|thumbs\.db")
    names = [n for n in members if not n.endswith("/") and not beside.fullmatch(PurePosixPath(n).name)]
    if len(names) != 1:
        listed = f" ({first_few(list(map(repr, names)))})" if names else ""
        raise InputError(
            f"{path}: this is not an xlsx or ods workbook, and as an archive it holds {len(names):,} files"
            f"{listed}. Unpack it, and name the table."
        )
    return names[0]
