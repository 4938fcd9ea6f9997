"""A table from a text file: its encoding, its delimiter and its header."""

from __future__ import annotations

import codecs
import csv
import io
import re
from itertools import islice

import numpy as np
import pandas as pd

from .table import (
    BLANK,
    HEAD,
    Recognise,
    Table,
    find_header,
    looks_like_data,
    make_table,
    stripped,
    title_note,
    within_limits,
)

_WHITE = " "
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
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


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == _WHITE:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter or "\0", skipinitialspace=True), [])
    except csv.Error:
        raise ValueError("a line is far too long to be a row of a table") from None
    return [cell.strip(BLANK) for cell in cells]


def _layout(
    lines: list[str], recognise: Recognise, given: str | None
) -> tuple[str | None, int | None]:
    """The delimiter (None for one column) and the position of the header, if there is one."""
    options: list[str | None] = [given] if given else ["\t", ";", ",", "|", _WHITE, None]
    ranked = []
    for order, delimiter in enumerate(options):
        rows = [_split(line, delimiter) for line in lines]
        within_limits(0, max(map(len, rows)) if delimiter != _WHITE else 0)
        header, known = find_header(rows, recognise) or (None, 0)
        if header is None:  # then the widest row of words, so that a refusal can list the columns
            worded = [i for i, row in enumerate(rows) if not any(map(looks_like_data, row))]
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
    headless = any(map(looks_like_data, cells)) and 2 not in map(recognise, filter(None, cells))
    return delimiter, None if headless else header


def read_text(raw: bytes, recognise: Recognise, delimiter: str | None, notes: list[str]) -> Table:
    length = raw.count(b"\n")
    within_limits(length - 1, 1)
    delimiter = {"tab": "\t", "\\t": "\t", "space": _WHITE}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    stream = io.BytesIO(raw)
    filled = ((n, line.decode().rstrip("\n")) for n, line in enumerate(stream, 1))
    head = list(islice(((n, line) for n, line in filled if line.strip(BLANK + ',;"')), HEAD))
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
    notes += title_note(lines[:position])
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
    table = make_table(header, cells, notes, "line")
    table.delimiter = delimiter
    return table


def _parse(
    raw: bytes, start: int, skip: int, delimiter: str | None, width: int, length: int
) -> pd.DataFrame:
    while True:
        within_limits(length - skip, width)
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
    return cells.iloc[1:].apply(stripped)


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
