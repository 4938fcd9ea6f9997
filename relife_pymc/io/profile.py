"""The facts about a column's values that decide which roles it could have."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.rows import shortened
from . import columns as names
from .cells import Cells
from .dates import is_dates, is_years

_ROW_NUMBER = r"(?i)#|no\.?|nr\.?|num|run|test|case|unnamed: \d+|column 1"


class ColumnProfile:
    """Each fact is found when it is first asked for, since most columns need few."""

    def __init__(self, cells: Cells, name: str) -> None:
        self.cells, self.name, self.title = cells, name, cells.table.title(name)

    @cached_property
    def numbers(self) -> np.ndarray:
        """NaN for a cell that is no number. A few bad cells do not hide a column of numbers."""
        values = self.cells.covariate(self.name)
        if values.dtype.kind == "m":
            values = values.dt.total_seconds()
        elif values.dtype.kind == "O" and len(head := values.head(200).dropna().astype(str)):
            if head.str.fullmatch(r"\d+:\d\d(:[\d.]+)?").mean() > 0.5:  # durations, roughly
                values = pd.to_numeric(values.astype(str).str.split(":").str[0], "coerce") + 0.5
            elif head.str.fullmatch(r"(?!0\d)[\d.]+").mean() > 0.5:
                values = pd.to_numeric(values.astype(object), "coerce")
        if values.dtype.kind not in "iuf":
            return np.full(len(values), np.nan)
        return values.to_numpy(float, na_value=np.nan)

    @cached_property
    def least(self) -> float:
        return float(np.fmin.reduce(self.numbers))

    @cached_property
    def greatest(self) -> float:
        return float(np.fmax.reduce(self.numbers))

    @property
    def is_numeric(self) -> bool:
        return not np.isnan(self.least)

    @property
    def is_amount(self) -> bool:
        """Numbers, none below 0 and not all 0."""
        return self.least >= 0 and self.greatest > 0

    @cached_property
    def is_whole(self) -> bool:
        return self.is_amount and not (np.floor(self.numbers) < self.numbers).any()

    @cached_property
    def is_dates(self) -> bool:
        return is_dates(self.cells, self.name)

    @cached_property
    def may_be_dates(self) -> bool:
        """Dates, or numbers that could be years of the calendar."""
        has_other_unit = names.unit_of(self.title) not in (None, "years")
        return self.is_dates or (not has_other_unit and is_years(self.cells, self.name))

    @cached_property
    def _factorised(self) -> tuple[np.ndarray, pd.Index]:
        values = self.cells.covariate(self.name)
        if values.dtype == object and not values.head(200).map(pd.api.types.is_scalar).all():
            values = values.astype(str)
        return pd.factorize(values)

    @property
    def codes(self) -> np.ndarray:
        """Each row's place among the `levels`, or -1 for an empty cell."""
        return self._factorised[0]

    @cached_property
    def levels(self) -> list[Any]:
        """The distinct values as a message would show them; the first thousand of more."""
        found = self._factorised[1][:1000].tolist()
        whole = [int(x) if isinstance(x, float) and x.is_integer() else x for x in found]
        return [x if isinstance(x, int | float) else shortened(str(x)) for x in whole]

    @cached_property
    def has_gaps(self) -> bool:
        return bool(self.cells.covariate(self.name).hasnans)

    @property
    def all_differ(self) -> bool:
        return len(self._factorised[1]) == np.count_nonzero(self.codes >= 0)

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whether it runs 1, 2, 3 or A1, A2, A3, and so tells nothing but which row is which."""
        if self.is_numeric:
            is_long = len(self.numbers) > 4 or bool(re.fullmatch(_ROW_NUMBER, self.name))
            return is_long and self.least <= 1 and bool((np.diff(self.numbers) == 1).all())
        are_codes = all(re.fullmatch(r"\S*( ?#?)\d\S*", str(level)) for level in self.levels)
        return are_codes and self.all_differ and not self.has_gaps and not self.is_dates

    @cached_property
    def has_a_known_name(self) -> bool:
        """Whether it is named as an identifier, a usual covariate, or a fact about a failure."""
        tests = (names.is_usual_covariate, names.is_identifier, names.describes_a_failure)
        return any(test(self.title) for test in tests)

    def marks_the_end(self, time: np.ndarray) -> list[Any]:
        """Its values that stand in just the rows where a test stopped, if there are such."""
        at_end = time == time.max()
        own = np.unique(self.codes[at_end])
        if not 1 < at_end.sum() < len(time) or len(own) > 1 or own[0] in self.codes[~at_end]:
            return []
        return ["" if own[0] < 0 else self.levels[min(own[0], 999)]]
