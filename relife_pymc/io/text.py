"""A table from a text file: its encoding, its delimiter and its header."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from .columns import names_a_label
from .delimited import TRIAL_ROWS, WHITE, text_cells, typed_cells
from .header import HEAD, KNOWN, TIME, Header, Recognise, find_header, header_notes, looks_like_data
from .table import BLANK, Table, as_integers, make_table, stripped, within_limits

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Quotes that open at the start of a cell and close at its end, whatever lies between.
_ROW_OF_LINES = re.compile(rb'(?:(?<![^,;|\t\n])"(?:[^"]|"")*+"(?![^,;|\t\n])|[^"\n])*+(?:\n|\Z)')


def as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    notes: list[str] = []
    marked = next((name for bom, name in _BOMS.items() if raw.startswith(bom)), None)
    head = raw[:2000]
    if not (marked or encoding) and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not (marked or encoding) and raw.isascii() and not any(c in raw for c in b"\0\r\x1a"):
        return raw, []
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
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a").encode(), notes


def numbered_lines(raw: bytes) -> Iterator[tuple[int, str]]:
    """Each row with the number of its last line. A line break inside quotes becomes a space."""
    file, number = io.BytesIO(raw), 0
    while line := file.readline():
        if line.count(b'"') % 2 and (row := _ROW_OF_LINES.match(raw, file.tell() - len(line))):
            line = row[0]
            file.seek(row.end())
        number += line.removesuffix(b"\n").count(b"\n") + 1
        yield number, line.decode().removesuffix("\n").replace("\n", " ")


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter == WHITE:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter or "\0", skipinitialspace=True), [])
    except csv.Error:
        raise ValueError("a line is far too long to be a row of a table") from None
    return [cell.strip(BLANK) for cell in cells]


def _layout(
    lines: list[str], recognise: Recognise, given: str | None
) -> tuple[str | None, Header | None]:
    """The delimiter (None for one column) and the header, if there is one."""
    options: list[str | None] = [given] if given else ["\t", ";", ",", "|", WHITE, None]
    ranked = []
    for order, delimiter in enumerate(options):
        if not given and delimiter not in (None, WHITE) and delimiter not in "".join(lines):
            continue
        rows = [split_line(line, delimiter) for line in lines]
        within_limits(0, max(map(len, rows)) if delimiter != WHITE else 0)
        header = find_header(rows, recognise)
        names, body = rows[header.position], rows[header.last + 1 :]
        if not given and not _may_delimit(delimiter, lines[header.position :], names):
            continue
        width = sum(map(bool, names))
        regular = [sum(map(bool, row)) == width or len(row) == len(names) for row in body]
        if _has_row_names(lines[header.last + 1 :], len(names), delimiter):
            regular = [True]
        fit = np.mean(regular or [False])
        ranked.append(((fit > 0.3, header.known, fit, -order), delimiter, header))
    _, delimiter, header = max(ranked, default=((), None, Header(0, 0, [])))
    names = split_line(lines[header.position], delimiter)
    if any(map(looks_like_data, names)) and max(map(recognise, names)) < TIME:
        return delimiter, None
    return delimiter, header


def _may_delimit(delimiter: str | None, lines: list[str], names: list[str]) -> bool:
    """Whether it could be what separates the names in the first line."""
    line = lines[0]
    # Under a title such as "Life test", the real header is the next line of words.
    headers = [line, *(below for below in lines[1:2] if not re.search(r"\d", below))]
    if delimiter in (None, WHITE) and any(re.search("[;,|]", h.strip(",; ")) for h in headers):
        return False
    if delimiter == "\t" and re.search(r"[;,] *\t|\t *[;,]", line):
        return False  # these tabs are stray space around another delimiter
    return delimiter is None or len(names) > 1


def _has_row_names(lines: list[str], width: int, delimiter: str | None) -> bool:
    """R's write.table starts each row with a name, for which the header has no place."""
    if not lines or any(len(split_line(line, delimiter)) != width + 1 for line in lines):
        return False
    rows = [split_line(line, delimiter) for line in lines]
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(row[-1] for row in rows):
        return False
    if all(line.startswith('"') for line in lines):
        return True
    # With a comma for a delimiter, 1,200 and 2,300 would look the same.
    return delimiter in (WHITE, "\t") and names == [str(i + 1) for i in range(len(names))]


def read_text(
    raw: bytes,
    recognise: Recognise,
    delimiter: str | None,
    decimal: str | None,
    notes: list[str],
    with_dates: bool,
) -> Table:
    length = raw.count(b"\n")
    within_limits(length - 1, 1)
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITE}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    filled = ((n, line) for n, line in numbered_lines(raw) if line.strip(BLANK + ',;"'))
    head = list(islice(filled, HEAD))
    if not head:
        raise ValueError("the file is empty")
    numbers, lines = map(list, zip(*head, strict=True))
    delimiter, header = _layout(lines, recognise, delimiter)
    if header is None:
        if delimiter is not None or len(split_line(lines[0], ",")) > 1:
            raise ValueError("the file has no header; add a first line that names the columns")
        names, units, skip = ["time"], [], 0
        notes.append("There is no header, so the one column is taken as the time.")
    else:
        names, units = split_line(lines[header.position], delimiter), header.units
        skip = numbers[header.last]
        notes += header_notes(lines, header)
        if _has_row_names(lines[header.last + 1 :], len(names), delimiter):
            names, units = ["row names", *names], ["", *units]
            notes.append("The header is one name short, so each row starts with its own name.")
    body = raw[sum(len(line) for line in islice(io.BytesIO(raw), skip)) :]
    within_limits(length - skip, len(names))

    typed = None
    aligned = delimiter == WHITE or (delimiter == "\t" and "" in names)
    if length > TRIAL_ROWS and decimal != "," and not aligned:
        labels = [names_a_label(name) or recognise(name) == KNOWN for name in names]
        typed = typed_cells(body, delimiter, labels, with_dates)
    cells, shows_point = typed or (text_cells(body, delimiter, len(names)), False)
    cells.index = cells.index + skip
    if delimiter == "\t" and not typed:
        names, cells = _without_stray_tabs(names, cells.apply(stripped))
    if delimiter == WHITE:
        _refuse_ragged(cells, len(names))
    table = make_table(names, cells, notes, "line", units)
    table.delimiter, table.shows_point = delimiter, shows_point
    table.titles = [line[:500] for line in lines[: header.position if header else 0]]
    if typed:
        columns = {name: as_integers(column) for name, column in table.cells.items()}
        table.cells = pd.DataFrame(columns, copy=False)
    return table


def _refuse_ragged(cells: pd.DataFrame, width: int) -> None:
    regular = (cells.apply(stripped) != "").sum(axis=1).isin([0, width])
    if not regular.all():
        raise ValueError(
            f"line {regular.idxmin()} does not have the header's {width} values; write NA for an "
            "empty cell and quote text with spaces, or give delimiter="
        )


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
