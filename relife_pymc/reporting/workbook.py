"""A report as a workbook, in which the page's numbers are numbers."""

from __future__ import annotations

import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .evidence import Section

_MOST_ROWS, _MOST_CHARACTERS = 1_048_000, 32_767  # that a sheet and a cell hold
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PICTURE = 552, 408, 22  # pixels across and down, and the rows that this takes


class _Worksheet:
    """Rows are added from the top down."""

    def __init__(self, book: Any, title: str, first_width: int = 34) -> None:
        self.sheet = book.create_sheet(title)
        self.sheet.column_dimensions["A"].width = first_width
        for letter in "BCDEFGH":
            self.sheet.column_dimensions[letter].width = 20
        self.wraps = first_width > 50

    def row(self, values: Iterable[Any] = (), bold: bool = False) -> None:
        self.sheet.append([self._cell(value, bold) for value in values])

    def lines(self, texts: Iterable[str], heading: str | None = None) -> None:
        if not (texts := [text for text in texts if text]):
            return
        if heading:
            self.row([heading], bold=True)
        for text in texts:
            self.row([text])
        self.row()

    def table(self, table: pd.DataFrame) -> None:
        self.row([table.index.name, *table.columns], bold=True)
        for values in table.head(_MOST_ROWS).itertuples(name=None):
            self.row(values)
        self.row()
        if len(table) > _MOST_ROWS:
            self.lines([f"A sheet holds only the first {_MOST_ROWS:,} of {len(table):,} rows."])

    def _cell(self, value: Any, bold: bool) -> Any:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Font

        if pd.api.types.is_scalar(value) and pd.isna(value):
            return None
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Real) and math.isfinite(value) and not bold:
            return value
        if isinstance(value, datetime.datetime) and not value.tzinfo:
            return value
        text = "infinite" if isinstance(value, Real) and value == math.inf else str(value)
        cell = WriteOnlyCell(self.sheet, _NOT_IN_XML.sub("\ufffd", text)[:_MOST_CHARACTERS])
        cell.data_type = "s"  # openpyxl would take =1+1 for a formula, and #N/A for an error
        if text.lstrip()[:1] in ("=", "+", "-", "@"):
            cell.quotePrefix = True  # and so it stays text when it is edited
        if bold:
            cell.font = Font(bold=True)
        if self.wraps:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        return cell


def workbook(content: Mapping[str, Any]) -> bytes:
    """The file, from what the page's template is given."""
    from openpyxl import Workbook
    from openpyxl.drawing.image import Image

    book = Workbook(write_only=True)
    front = _Worksheet(book, "Summary", 120)
    front.lines([content["date"]], content["title"])
    front.lines(
        [*content["scope"], *content["answers"], content["verdict"], *content["notes"]], "Answers"
    )
    front.lines(
        content["messages"] or ["The checks of the data and the fit gave none."], "Warnings"
    )
    _Worksheet(book, "Answers").table(content["numbers"]())
    if content["decisions"]:
        sheet = _Worksheet(book, "Decisions")
        for choice, _ in content["decisions"]:
            sheet.row([choice.title], bold=True)
            for pair in choice.numbers.items():
                sheet.row(pair)
            sheet.lines([choice.answer, *choice.details])
    if content["candidates"] is not None:
        _Worksheet(book, "Families").table(content["candidate_numbers"]().drop(columns="digits"))
    for title in ("Model", "Priors", "Checks", "Data"):
        _add_section(_Worksheet(book, title), content[title.lower()])

    plots = _Worksheet(book, "Plots")
    pictures = content["plots"] | {x.title: image for x, image in content["decisions"] if image}
    for k, (title, png) in enumerate(pictures.items()):
        plots.row([title], bold=True)
        image = Image(io.BytesIO(png))
        image.width, image.height, rows = _PICTURE
        plots.sheet.add_image(image, f"A{k * (rows + 1) + 2}")
        for _ in range(rows):
            plots.row()
    versions = ", ".join(f"{name} {version}" for name, version in content["versions"].items())
    sheet = _Worksheet(book, "Code")
    sheet.lines([f"The report's seed is {content['seed']}. Versions: {versions}."])
    sheet.lines(content["code"].splitlines())
    book.save(file := io.BytesIO())
    return file.getvalue()


def _add_section(sheet: _Worksheet, section: Section) -> None:
    """The table comes first, so that its header is where filters and programs look for one."""
    table = section.table if section.numbers is None else section.numbers
    if table is not None:
        sheet.table(table)
    sheet.lines([*section.lines, *(section.after if section.numbers is None else ())])
