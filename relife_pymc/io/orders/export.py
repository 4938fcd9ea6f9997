"""The two tables of an export, and the arguments that say how to read them."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...core.checks import quoted
from ...core.frames import index_names
from .. import columns as names
from .. import header
from ..cells import Cells
from ..source import read_table

ORDER = r"^((wo|wonum|work ?order|order|job|ticket|notification)( ?(id|no|nr|num|number))?|id)$"
ASSET = (
    r"^(tag|truck|bus|pump|turbine|compressor|fleet|equip\w*|asset\w*)"
    r"( (id|no|nr|num|number|name))?$"
)


@dataclass(frozen=True, kw_only=True)
class Export:
    """The arguments that say how to read the two tables."""

    orders: Any
    register: Any = None
    position: Sequence[str] = ()  # the asset, and then any columns that say where on it
    time: Any = None
    event: str | None = None
    states: Mapping[Any, str] | None = None
    installed: Any = None
    start: Any = None
    end: Any = None
    as_of: Any = None
    covariates: Sequence[str] = ()
    ignore: Sequence[str] = ()
    unit: str | None = None
    dayfirst: bool | None = None
    timezone: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip: Mapping[str, Any] | None = None
    spellings: str | None = None
    of_parts: bool = True  # each order replaced a part; otherwise it repaired its asset

    def tables(self) -> tuple[Cells, Cells | None]:
        orders, register, register_sheet = self.orders, self.register, None
        if isinstance(register, tuple):
            register, register_sheet = register
        elif isinstance(register, str) and not os.path.splitext(register)[1][1:2].isalpha():
            if self.sheet is None:
                raise ValueError(
                    f"register={quoted(register)} is a sheet, so name that of the orders in sheet="
                )
            register, register_sheet = orders, register
        if register is orders and hasattr(orders, "read"):
            content = orders.read()
            orders, register = io.BytesIO(content), io.BytesIO(content)
        found = self._cells(orders, self.sheet, with_dates=True)
        try:
            return found, None if register is None else self._cells(register, register_sheet)
        except ValueError as error:
            raise ValueError(f"in the register: {error}") from None

    def _cells(self, source: Any, sheet: str | int | None, with_dates: bool = False) -> Cells:
        def recognise(cell: str) -> int:
            if (
                names.says(cell, r"date|install|commission")
                or names.role_of(cell) == "time"
                or cell == self.time
            ):
                return header.TIME
            is_known = (
                names.is_identity(cell)
                or names.says(cell, f"{ASSET}|{ORDER}")
                or cell in self.position
            )
            return header.KNOWN if is_known else header.UNKNOWN

        source = source.reset_index(levels) if (levels := index_names(source)) else source
        table = read_table(
            source, recognise, self.encoding, self.delimiter, self.decimal, sheet, with_dates
        )
        cells = Cells(table, self.decimal)
        cells.check_in_use(table.uncomputed.keys() - set(self.ignore))
        return cells
