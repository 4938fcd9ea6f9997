"""A table from an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from ..core.checks import listing
from .header import HEAD, Recognise, find_header, header_notes, looks_like_data
from .table import BLANK, Table, column_name, make_table, within_limits

MAX_UNPACKED_BYTES = 1024**3
# openpyxl's fast mode shows neither of these, so they are taken from the sheet's XML.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)><(?:\w+:)?f(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)"
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?</(?:\w+:)?c>"
)
_PLACE = re.compile(rb'\br="([A-Z]+\d+)"')

NumberedRows = dict[int, list[Any]]  # the rows that are not blank, by their numbers


class _Sheet(NamedTuple):
    title: str
    rows: NumberedRows
    merged: list[str]  # ranges such as B2:B3
    uncomputed: list[str]  # cells such as C4
    day_zero: str
    others: list[str]  # visible sheets with rows of numbers, if the user named none


def read_workbook(raw: bytes, recognise: Recognise, sheet: str | int | None) -> Table:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    page = load_sheet(raw, recognise, sheet)
    rows = page.rows
    width = max(map(len, rows.values()))
    within_limits(len(rows), width)
    for row in rows.values():
        row += [None] * (width - len(row))
    merged = {cells: range_boundaries(cells) for cells in page.merged}
    # Down first, since a header's name may span two rows. Across only in the data.
    filled_down = {}
    for cells, (left, top, _, bottom) in merged.items():
        if _fill(rows, left, top, left, bottom):
            filled_down[cells] = left
    head = _as_text(list(islice(rows.values(), HEAD)))
    header = find_header(head, recognise)
    names, body = head[header.position], list(rows)[header.last + 1 :]
    first_row = min(body, default=0)
    in_body = [cells for cells, (_, top, _, _) in merged.items() if top >= first_row]
    for cells in in_body:
        left, top, right, bottom = merged[cells]
        named = [j + 1 for j in range(left, min(right, width)) if names[j]]
        _fill(rows, left, top, max(named, default=left), bottom)

    uncomputed: dict[str, str] = {}
    for cell in page.uncomputed:
        number, column = coordinate_to_tuple(cell)
        if number >= first_row and column <= width:
            uncomputed.setdefault(column_name(names, column - 1), cell)
            if number in rows:
                rows[number][column - 1] = None

    notes = [f"Sheet {page.title!r}.", *header_notes([" ".join(row) for row in head], header)]
    if in_body:
        notes.append(f"A merged cell gives its value to each row in it: {listing(in_body, 3)}")
    frame = pd.DataFrame([rows[number] for number in body], body, range(width), dtype=object)
    table = make_table(names, frame, notes, "row", header.units)
    table.other_sheets = page.others
    table.titles = ["; ".join(row)[:500] for row in head[: header.position]]
    table.day_zero, table.uncomputed = page.day_zero, uncomputed
    for cells in in_body:
        if cells in filled_down:
            table.merged.setdefault(column_name(names, filled_down[cells] - 1), cells)
    return table


def _fill(rows: NumberedRows, left: int, top: int, right: int, bottom: int) -> bool:
    """Give a range the value of its first cell. True if it reaches another row that is in use."""
    if top not in rows or left > len(rows[top]):
        return False
    span = range(top, bottom + 1)
    numbers = [n for n in (span if len(span) < len(rows) else rows) if n in rows and n in span]
    for number in numbers:
        rows[number][left - 1 : right] = [rows[top][left - 1]] * (right - left + 1)
    return len(numbers) > 1


def load_sheet(raw: bytes, recognise: Recognise, sheet: str | int | None) -> _Sheet:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} "
                "bytes; save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            page, others = _choose_sheet(book.worksheets, recognise, sheet)
            rows = dict(_filled_rows(page))
        xml = page._get_source().read()
        never_computed = any(
            b'fullCalcOnLoad="1"' in archive.read(name)
            for name in archive.namelist()
            if name.endswith("workbook.xml")
        )
    except Exception as error:  # zip, XML and openpyxl errors have no common base
        if isinstance(error, ValueError) and re.search("limit|sheet", str(error)):
            raise
        raise ValueError(
            f"this is not a readable .xlsx workbook ({error}); save it again"
        ) from None
    merged = [cells.decode() for cells in _MERGED.findall(xml)]
    return _Sheet(
        page.title, rows, merged, _uncomputed(xml, never_computed), str(book.epoch), others
    )


def _uncomputed(xml: bytes, never_computed: bool) -> list[str]:
    """Formulas with no result. A program that cannot compute them stores nothing, or all 0."""
    found = _FORMULA.findall(xml)
    formulas = [(at[1], kind, value) for kind, value in found if (at := _PLACE.search(kind))]
    if never_computed and all(value in (b"", b"0") for _, _, value in formulas):
        return [cell.decode() for cell, _, _ in formulas]
    return [cell.decode() for cell, kind, value in formulas if not value and b't="str"' not in kind]


def _filled_rows(page: Any) -> Iterator[tuple[int, list[Any]]]:
    page.reset_dimensions()  # some writers declare too small a range
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        row = list(values)
        while row and row[-1] is None:
            row.pop()
        within_limits(number, max(len(row), 1))
        if any(value is not None and str(value).strip(BLANK) for value in row):
            yield number, row


def _as_text(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    return [["" if value is None else str(value).strip(BLANK) for value in row] for row in rows]


def _choose_sheet(
    pages: list[Any], recognise: Recognise, sheet: str | int | None
) -> tuple[Any, list[str]]:
    heads = {p.title: _as_text([row for _, row in islice(_filled_rows(p), HEAD)]) for p in pages}
    filled = [page for page in pages if heads[page.title]]
    if sheet is not None:
        for position, page in enumerate(pages):
            if page in filled and (
                sheet == position or str(sheet).casefold() == page.title.casefold()
            ):
                return page, []
        titles = listing(page.title for page in filled)
        raise ValueError(f"there is no sheet {sheet!r} with data; those with data are {titles}")

    def has_numbers(page: Any) -> bool:
        return any(looks_like_data(cell) for row in heads[page.title] for cell in row)

    # A hidden sheet is not what the user sees, so it counts only if no other has numbers.
    shown = [page for page in filled if page.sheet_state == "visible"]
    if any(map(has_numbers, shown)):
        filled = shown
    likely = [page for page in filled if find_header(heads[page.title], recognise).known] or filled
    if len(likely) != 1:
        titles = listing(page.title for page in likely)
        raise ValueError(
            f"the workbook has {len(likely)} sheets of data ({titles}); name one with sheet=, "
            "or join sheets of lives with a dict there that calls each 'failed', 'running', or "
            "None "
            "if it has states of its own"
        )

    def is_table(page: Any) -> bool:
        return sum(any(map(looks_like_data, row)) for row in heads[page.title]) > 1

    return likely[0], [page.title for page in filled if page is not likely[0] and is_table(page)]
