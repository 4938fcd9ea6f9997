"""Whether a covariate is a number or a category, and a category's levels."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import listing
from ...core.frames import plain_level
from ...core.rows import Where, refuse, row_label
from .syntax import backticked, shorten

# A leading zero, as in 007, marks a code.
_NUMBER = re.compile(r"[-+]?(?!0\d)[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#\D.*[!?]")


def require_columns(frame: pd.DataFrame, columns: Sequence[str], where: Where = row_label) -> None:
    """Refuse a column that is absent or has gaps."""
    for name in columns:
        if name not in frame:
            raise ValueError(
                f"there is no covariate {shorten(name)!r}; the covariates are {listing(frame)}"
            )
        refuse(
            frame[name].isna().to_numpy(),
            where,
            f"{name!r} is missing; fill it in or remove the row",
            name,
        )


def _is_declared_category(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.ArrowDtype):
        return column.dtype.name.startswith("dictionary")
    return isinstance(column.dtype, pd.CategoricalDtype)


def holds_numbers(column: pd.Series) -> bool:
    if _is_declared_category(column):
        return False
    if column.dtype.kind == "O":
        return all(isinstance(cell, Real | Decimal | np.bool_) for cell in column)
    return column.dtype.kind in "iufb"


def refuse_stray_text(name: str, column: pd.Series, where: Where) -> None:
    """Refuse numbers with a few bad cells, which would otherwise become a level for each value."""
    if _is_declared_category(column):
        return
    codes, values = pd.factorize(column)
    texts = [str(value).strip() for value in values]
    is_number = np.array([bool(_NUMBER.fullmatch(text)) for text in texts])
    if is_number.all() or not is_number.any():
        return
    bad = ~is_number[codes]
    others = [text for text, number in zip(texts, is_number, strict=True) if not number]

    a_cell_or_two = bad.sum() <= 2 and bad.mean() < 0.5
    few_among_many_values = 10 * bad.sum() <= is_number.sum()
    failed_formulas = all(_SPREADSHEET_ERROR.fullmatch(text) for text in others)
    if a_cell_or_two or few_among_many_values or failed_formulas:
        written = name if name.isidentifier() else backticked(name)
        cell = shorten(texts[codes[bad.argmax()]], 40)
        refuse(
            bad,
            where,
            f"{name!r} holds {cell!r} among numbers; correct the cell, or write "
            f"C({written}) if its values are categories",
            name,
        )


def levels_of(column: pd.Series) -> list[Any]:
    """The values present: in a categorical's own order, else sorted with numbers before text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.categories.tolist()
    values = column.drop_duplicates().tolist()
    texts = [value for value in values if isinstance(value, str)]
    others = [value for value in values if not isinstance(value, str)]
    try:
        return sorted(others) + sorted(texts)
    except TypeError:  # they have no order, so they go as the text that a saved fit keeps
        return sorted(values, key=str)


def level_codes(name: str, column: pd.Series, levels: list[Any], hint: str = "") -> np.ndarray:
    """Each cell's position in `levels`."""
    codes, values = pd.factorize(column.astype(object), use_na_sentinel=False)
    positions = {_as_typed(level): i for i, level in enumerate(levels)}
    positions |= {level: i for i, level in enumerate(levels)}

    def position(value: Any) -> int | None:
        forms = [value, _as_typed(value)]
        if not isinstance(value, Real):
            forms.append(str(value))  # as format version 1 kept dates and decimals
        return next((positions[form] for form in forms if form in positions), None)

    found = [position(value) for value in values]
    if None in found:
        unknown = [value for value, i in zip(values, found, strict=True) if i is None]
        raise ValueError(
            f"{name!r} has no level {listing(unknown)} in the data that were "
            f"fitted; the known levels are {listing(levels, 30)}{hint}"
        )
    return np.array(found, dtype=np.intp)[codes]


def _as_typed(level: Any) -> Any:
    """A level as one would type it: 1.1, "2024-03-01" or "(0, 10]"."""
    if isinstance(level, Decimal):
        return float(level)
    if isinstance(level, datetime.date | np.datetime64):
        return str(pd.Timestamp(level)).removesuffix(" 00:00:00")
    if isinstance(level, pd.Interval):
        return str(level)
    return plain_level(level)
