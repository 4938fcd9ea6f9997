"""A table from an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import Any

import pandas as pd

from .._checks import listing
from .table import (
    BLANK,
    HEAD,
    Recognise,
    Table,
    find_header,
    make_table,
    title_note,
    within_limits,
)

MAX_UNPACKED_BYTES = 1024**3
_UNWORKED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(raw: bytes, recognise: Recognise, sheet: str | int | None) -> Table:
    import openpyxl

    def text(row: Sequence[Any]) -> list[str]:
        return ["" if value is None else str(value).strip(BLANK) for value in row]

    def filled_rows(page: Any) -> Any:
        page.reset_dimensions()  # some writers declare too small a range
        for number, row in enumerate(page.iter_rows(values_only=True), 1):
            within_limits(number, 1)
            while row and row[-1] is None:
                row = row[:-1]
            within_limits(number, len(row))
            if any(value is not None and str(value).strip(BLANK) for value in row):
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
                p.title: [text(r) for _, r in islice(filled_rows(p), HEAD)] for p in book.worksheets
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
    position = (find_header(heads[title], recognise) or (0, 0))[0]
    notes = [f"Sheet {title!r}.", *title_note([" ".join(row) for row in heads[title][:position]])]
    width = max(map(len, rows.values()))
    within_limits(len(rows), width)
    body = list(rows)[position + 1 :]
    cells = pd.DataFrame([rows[n] for n in body], body, dtype=object).reindex(columns=range(width))
    header = heads[title][position]
    return make_table(header + [""] * (width - len(header)), cells, notes, "row")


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
    likely = [title for title in filled if find_header(heads[title], recognise)] or filled
    if len(likely) != 1:
        raise ValueError(
            f"the workbook has {len(likely)} sheets of data ({listing(likely)}); "
            "name one with sheet="
        )
    return likely[0]
