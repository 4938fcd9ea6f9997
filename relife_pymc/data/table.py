"""From a file as people save it to a table of cells under a header."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._checks import listing

MAX_FILE_BYTES = 2 * 1024**3
MAX_UNPACKED_BYTES = 1024**3
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 200_000_000
_HEAD = 200  # non-blank lines in which to look for the header
_WHITE = " "
_BLANK = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\ufeff"
_UNWORKED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# For a header cell: 2 if it names a time, 1 if it names any other column that we know, else 0.
Recognise = Callable[[str], int]


@dataclass
class Table:
    """`cells` has text without stray space, or native values. Its index is the line number."""

    cells: pd.DataFrame
    notes: list[str]
    line_word: str = "line"
    delimiter: str | None = None

    def where(self, position: int) -> str:
        return f"{self.line_word} {self.cells.index[position]}"


def read_table(
    source: Any,
    recognise: Recognise,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
) -> Table:
    if isinstance(source, pd.DataFrame):
        _within_limits(*source.shape)
        cells = source.set_axis(pd.RangeIndex(1, len(source) + 1))
        return _table(list(map(str, source.columns)), cells, [], "row")
    raw = _bytes(source)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, recognise, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a locked workbook; save it as plain .xlsx or CSV")
    if raw.startswith(b"\x89HDF"):
        raise ValueError("this is a NetCDF file, not life data; open a saved fit with rl.load")
    if sheet is not None:
        raise ValueError("sheet= is for workbooks, and this is a text file")
    raw, notes = _as_utf8(raw, encoding)
    return _text(raw, recognise, delimiter, notes)


def _bytes(source: Any) -> bytes:
    if hasattr(source, "read"):
        content = source.read(MAX_FILE_BYTES + 1)
        size = len(content)
    elif isinstance(source, str) or hasattr(source, "__fspath__"):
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
    return content.encode() if isinstance(content, str) else content


def _within_limits(rows: int, columns: int) -> None:
    for what, n, limit in (
        ("rows", rows, MAX_ROWS),
        ("columns", columns, MAX_COLUMNS),
        ("cells", rows * columns, MAX_CELLS),
    ):
        if n > limit:
            raise ValueError(
                f"the table exceeds the limit of {limit:,} {what}; drop unused columns, "
                "or merge equal rows into counts"
            )


def _as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    notes = []
    marked = next((name for bom, name in _BOMS.items() if raw.startswith(bom)), None)
    head = raw[:2000]
    if not (marked or encoding) and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise ValueError(
                f"the file is not valid {marked or encoding} (byte {error.start}); check encoding="
            ) from None
        # Digits are the same in every code page, so only labels depend on this guess.
        text = raw.decode("cp1252", errors="backslashreplace")
        notes.append("Not UTF-8, so read as Windows-1252; if labels look wrong, give encoding=.")
    if "\0" in text:
        raise ValueError(
            "this is not a text table or an .xlsx workbook; if it is text, give encoding="
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").encode(), notes


def _looks_like_data(cell: str) -> bool:
    return bool(re.match(r"[-+\u2212]?[.,]?\d|\w{3,9}\.? \d\d?,? \d{4}", cell))


def _find_header(rows: Sequence[list[str]], recognise: Recognise) -> tuple[int, int] | None:
    """The header's position and its count of known names: the last such row above the data."""
    found, times = None, []
    for i, row in enumerate(rows):
        if found and any(_looks_like_data(cell) for j, cell in enumerate(row) if j in times):
            return found
        scores = [recognise(cell) if cell else 0 for cell in row]
        if 2 in scores and not row[0].startswith(("# ", "//")):
            found = (i, int(np.count_nonzero(scores)))
            # Stray tabs may shift a cell, so its place among the filled cells counts too.
            times = [j for j, score in enumerate(scores) if score == 2]
            times += [sum(map(bool, row[:j])) for j in times]
    return found


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == _WHITE:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter or "\0", skipinitialspace=True), [])
    except csv.Error:
        raise ValueError("a line is far too long to be a row of a table") from None
    return [cell.strip(_BLANK) for cell in cells]


def _layout(
    lines: list[str], recognise: Recognise, given: str | None
) -> tuple[str | None, int | None]:
    """The delimiter (None for one column) and the position of the header, if there is one."""
    options: list[str | None] = [given] if given else ["\t", ";", ",", "|", _WHITE, None]
    ranked = []
    for order, delimiter in enumerate(options):
        rows = [_split(line, delimiter) for line in lines]
        _within_limits(0, max(map(len, rows)) if delimiter != _WHITE else 0)
        header, known = _find_header(rows, recognise) or (None, 0)
        if header is None:  # then the widest row of words, so that a refusal can list the columns
            worded = [i for i, row in enumerate(rows) if not any(map(_looks_like_data, row))]
            header = max(worded, key=lambda i: (len(rows[i]) == len(rows[-1]), -i), default=0)
        width, body = sum(map(bool, rows[header])), rows[header + 1 :]
        if (
            delimiter in (None, _WHITE)
            and not given
            and re.search("[;,|]", lines[header].strip(",; "))
        ):
            continue
        if delimiter == "\t" and not given and re.search(r"[;,] *\t|\t *[;,]", lines[header]):
            continue  # these tabs are stray space around another delimiter
        if delimiter is not None and not given and width < 2 and len(rows[header]) < 2:
            continue
        fit = np.mean(
            [sum(map(bool, row)) == width or len(row) == len(rows[header]) for row in body]
            or [False]
        )
        ranked.append(((fit > 0.3, known, fit, -order), delimiter, header))
    _, delimiter, header = max(ranked, default=((), None, 0))
    cells = _split(lines[header], delimiter)
    headless = any(map(_looks_like_data, cells)) and 2 not in map(recognise, filter(None, cells))
    return delimiter, None if headless else header


def _text(raw: bytes, recognise: Recognise, delimiter: str | None, notes: list[str]) -> Table:
    length = raw.count(b"\n")
    _within_limits(length - 1, 1)
    delimiter = {"tab": "\t", "\\t": "\t", "space": _WHITE}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    stream = io.BytesIO(raw)
    filled = ((n, line.decode().rstrip("\n")) for n, line in enumerate(stream, 1))
    head = list(islice(((n, line) for n, line in filled if line.strip(_BLANK + ',;"')), _HEAD))
    if not head:
        raise ValueError("the file is empty")
    numbers, lines = map(list, zip(*head, strict=True))
    delimiter, position = _layout(lines, recognise, delimiter)
    if position is None:
        if delimiter is not None or len(_split(lines[0], ",")) > 1:
            raise ValueError("the file has no header; add a first line that names the columns")
        header, skip, position = ["time"], 0, 0
        notes.append("There is no header, so the one column is taken as the time.")
    else:
        header, skip = _split(lines[position], delimiter), numbers[position]
    notes += _title_note(lines[:position])
    start = sum(len(line) for line in islice(io.BytesIO(raw), skip))
    cells = _parse(raw, start, skip, delimiter, len(header), length)
    if delimiter == "\t":
        header, cells = _without_stray_tabs(header, cells)
    if delimiter == _WHITE:
        ragged = (cells != "").sum(axis=1).isin([0, len(header)])
        if not ragged.all():
            raise ValueError(
                f"line {ragged.idxmin()} does not have the header's {len(header)} values; "
                "write NA for an "
                "empty cell and quote text with spaces, or give delimiter="
            )
    table = _table(header, cells, notes, "line")
    table.delimiter = delimiter
    return table


def _parse(
    raw: bytes, start: int, skip: int, delimiter: str | None, width: int, length: int
) -> pd.DataFrame:
    while True:
        _within_limits(length - skip, width)
        # A first line of the full width stops pandas from guessing one, or an index.
        first = (delimiter or "").join("x" * width).encode() + b"\n"
        try:
            cells = pd.read_csv(
                io.BytesIO(first + raw[start:]),
                sep=r"\s+" if delimiter == _WHITE else delimiter or "\x1f",
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            break
        except pd.errors.ParserError as error:
            seen = re.search(r"saw (\d+)", str(error))
            if not seen:
                raise ValueError("the file has a quotation mark that is never closed") from None
            width = max(int(seen[1]), width + width // 2)
    cells.index = cells.index + skip
    return cells.iloc[1:].apply(_stripped)


def _stripped(column: pd.Series) -> pd.Series:
    """Text without space around it. Other values stay as they are."""
    if column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        return column
    cells = column.to_numpy(object)
    # One search of the whole column is far cheaper than a call for each cell.
    if infer_dtype(cells, skipna=False) != "string" or re.search(f"[{_BLANK}]", "".join(cells)):
        cells = np.fromiter((v.strip(_BLANK) if isinstance(v, str) else v for v in cells), object)
    return pd.Series(cells, column.index, dtype=object)


def _without_stray_tabs(header: list[str], cells: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """Close up a table whose tabs only align it, if every row then has the header's width."""
    names = [name for name in header if name]
    filled = (cells != "").to_numpy()
    unnamed = [j >= len(header) or not header[j] for j in range(cells.shape[1])]
    counts = filled.sum(axis=1)
    if not filled[:, unnamed].any() or not np.isin(counts, (0, len(names))).all():
        return header, cells
    packed = cells.to_numpy()[filled].reshape(-1, len(names))
    return names, pd.DataFrame(packed, cells.index[counts > 0], dtype=object)


def _title_note(lines: Sequence[str]) -> list[str]:
    shown = [line.strip(_BLANK + ",;")[:40] for line in lines]
    return [f"Skipped above the header: {listing(shown, 3)}"] if shown else []


def _table(header: list[str], cells: pd.DataFrame, notes: list[str], line_word: str) -> Table:
    """Name the columns, and drop blank rows and blank unnamed columns."""
    columns, any_filled = {}, np.zeros(len(cells), bool)
    for j in range(cells.shape[1]):
        column = _stripped(cells.iloc[:, j])
        filled = column.notna().to_numpy(copy=True)
        if column.dtype == object:
            filled[filled] = column.to_numpy()[filled] != ""
        name = header[j].strip(_BLANK) if j < len(header) else ""
        if not name and not filled.any():
            continue
        if j >= len(header):
            raise ValueError(
                f"{line_word} {cells.index[filled.argmax()]} has more cells than the header "
                "has names; "
                "quote any value that holds the delimiter (as 1,234 does), or give delimiter="
            )
        name = name or f"column {j + 1}"
        if name in columns:
            raise ValueError(f"two columns are called {name!r}; rename one")
        columns[name] = column
        any_filled |= filled
    if not any_filled.any():
        raise ValueError("the table has no rows of data")
    if gaps := np.count_nonzero(~any_filled[: np.flatnonzero(any_filled)[-1]]):
        notes.append(f"Skipped {gaps} blank {line_word}(s).")
    return Table(pd.DataFrame(columns)[any_filled], notes, line_word)


def _workbook(raw: bytes, recognise: Recognise, sheet: str | int | None) -> Table:
    import openpyxl

    def text(row: Sequence[Any]) -> list[str]:
        return ["" if value is None else str(value).strip(_BLANK) for value in row]

    def filled_rows(page: Any) -> Any:
        page.reset_dimensions()  # some writers declare too small a range
        for number, row in enumerate(page.iter_rows(values_only=True), 1):
            _within_limits(number, 1)
            while row and row[-1] is None:
                row = row[:-1]
            _within_limits(number, len(row))
            if any(value is not None and str(value).strip(_BLANK) for value in row):
                yield number, row

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} "
                "bytes; save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            heads = {
                p.title: [text(r) for _, r in islice(filled_rows(p), _HEAD)]
                for p in book.worksheets
            }
            title = _choose_sheet(heads, recognise, sheet)
            rows = dict(filled_rows(book[title]))
            if unworked := _UNWORKED.search(book[title]._get_source().read()):
                raise ValueError(
                    f"cell {unworked[1].decode()} of sheet {title!r} is a formula with no "
                    "stored value; "
                    "open the workbook in a spreadsheet program and save it"
                )
    except Exception as error:  # zip, XML and openpyxl errors have no common base
        if isinstance(error, ValueError) and re.search("limit|sheet", str(error)):
            raise
        raise ValueError(
            f"this is not a readable .xlsx workbook ({error}); save it again"
        ) from None
    position = (_find_header(heads[title], recognise) or (0, 0))[0]
    notes = [f"Sheet {title!r}.", *_title_note([" ".join(row) for row in heads[title][:position]])]
    width = max(map(len, rows.values()))
    _within_limits(len(rows), width)
    body = list(rows)[position + 1 :]
    cells = pd.DataFrame([rows[n] for n in body], body, dtype=object).reindex(columns=range(width))
    header = heads[title][position]
    return _table(header + [""] * (width - len(header)), cells, notes, "row")


def _choose_sheet(
    heads: dict[str, list[list[str]]], recognise: Recognise, sheet: str | int | None
) -> str:
    filled = [title for title, rows in heads.items() if rows]
    if sheet is not None:
        wanted = [
            t for i, t in enumerate(heads) if sheet == i or str(sheet).casefold() == t.casefold()
        ]
        if not wanted or wanted[0] not in filled:
            raise ValueError(
                f"there is no sheet {sheet!r} with data; those with data are {listing(filled)}"
            )
        return wanted[0]
    likely = [title for title in filled if _find_header(heads[title], recognise)] or filled
    if len(likely) != 1:
        raise ValueError(
            f"the workbook has {len(likely)} sheets of data ({listing(likely)}); "
            "name one with sheet="
        )
    return likely[0]
