"""A table from a path, an open file or a DataFrame, told apart by content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.frames import as_pandas, from_arrow, is_frame
from .header import Recognise
from .table import Table, make_table, within_limits
from .text import as_utf8, read_text
from .workbook import read_workbook

MAX_FILE_BYTES = 2 * 1024**3
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_table(
    source: Any,
    recognise: Recognise,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    with_dates: bool = False,
) -> Table:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if is_frame(source):
        return _from_frame(source)
    raw = source_bytes(source)
    if raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or b"\0" in raw[:2000]):
        return _from_frame(read_parquet(raw))
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, recognise, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a locked workbook; save it as plain .xlsx or CSV")
    if raw.startswith(b"\x89HDF"):
        raise ValueError("this is a NetCDF file, not life data; open a saved fit with rl.load")
    if sheet is not None:
        raise ValueError("sheet= is for workbooks, and this is a text file")
    raw, notes = as_utf8(raw, encoding)
    return read_text(raw, recognise, delimiter, decimal, notes, with_dates)


def is_source(source: Any) -> bool:
    return is_frame(source) or isinstance(source, str | os.PathLike) or hasattr(source, "read")


def _from_frame(source: Any) -> Table:
    frame = as_pandas(source)
    within_limits(*frame.shape)
    frame.index += 1
    return make_table(list(frame.columns), frame, [], "row")


def source_bytes(source: Any, unpack: bool = True) -> bytes:
    if hasattr(source, "read"):
        content = source.read(MAX_FILE_BYTES + 1)
        size = len(content)
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            size = path.stat().st_size
            with path.open("rb") as file:
                content = b"" if size > MAX_FILE_BYTES else file.read(size or MAX_FILE_BYTES)
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
    else:
        raise ValueError(f"give a path, an open file or a DataFrame, not {type(source).__name__}")
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"the file exceeds the limit of {MAX_FILE_BYTES:,} bytes; merge equal rows into counts"
        )
    if isinstance(content, str):
        return content.encode()
    return _unpacked(content) if unpack else content


def _unpacked(raw: bytes) -> bytes:
    """The file inside a gzip, bzip2 or xz file, or a zip archive of one file. Else `raw`."""
    packed = io.BytesIO(raw)
    try:
        for signature, opener in _COMPRESSED.items():
            if re.match(signature, raw):
                return source_bytes(opener(packed), unpack=False)
        if raw.startswith(b"PK\x03\x04") and zipfile.is_zipfile(packed):
            archive = zipfile.ZipFile(packed)
            files = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
            if len(files) == 1 and not files[0].endswith(".xml"):
                return source_bytes(archive.open(files[0]), unpack=False)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as why:
        raise ValueError(f"the compressed file cannot be unpacked ({why})") from None
    return raw


def read_parquet(raw: bytes) -> pd.DataFrame:
    if find_spec("pyarrow") is None:
        raise ValueError("reading Parquet needs pyarrow; install it with: pip install pyarrow")
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        within_limits(file.metadata.num_rows, file.metadata.num_columns)
        return from_arrow(file.read())
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"this is not a readable Parquet file ({error})") from None


def as_names(columns: Sequence[str]) -> list[str]:
    return [columns] if isinstance(columns, str) else [str(name) for name in columns]
