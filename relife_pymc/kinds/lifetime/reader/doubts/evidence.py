"""What the values of a table look like, whatever its columns are called."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .....core.rows import row_codes
from .....io import columns as names
from ...data import LifeData
from ..reading import LifeReading

MOST_ROWS = 6000  # of a longer table, the first, the last and evenly spaced ones are judged


class Column:
    """The shape of one column. `numbers` is all NaN for a column of text."""

    def __init__(self, name: str, values: Any, title: str | None = None) -> None:
        self.name, self.title = name, title or name
        self.labels = pd.Series(values).reset_index(drop=True)
        self.filled = self.labels.notna().to_numpy()
        self.is_numeric = self.labels.dtype.kind in "iuf" and bool(self.filled.any())
        self.numbers = np.full(len(self.labels), np.nan)
        if self.is_numeric:
            self.numbers = self.labels.to_numpy(float, na_value=np.nan)
        self.finite = self.numbers[np.isfinite(self.numbers)]
        self.codes, levels = pd.factorize(self.labels)
        self.levels = levels.tolist()
        self.sizes = np.bincount(self.codes[self.filled])

    def hints_at(self, role: str) -> bool:
        return names.hints_at(role, self.title)

    @cached_property
    def is_ordinary(self) -> bool:
        return (
            names.is_ordinary(self.title)
            or names.is_identity(self.name)
            or names.is_numbering(self.name)
            or self.is_calendar_years
        )

    @cached_property
    def is_calendar_years(self) -> bool:
        years = self.finite
        if not self.is_whole or len(self.levels) < 2:
            return False
        return bool(years.min() >= 1950 and years.max() <= 2040 and (years % 10).any())

    @cached_property
    def is_amount(self) -> bool:
        """Numbers, none below 0."""
        return len(self.finite) > 0 and self.finite.min() >= 0 and self.finite.max() > 0

    @cached_property
    def is_whole(self) -> bool:
        return self.is_amount and bool((self.finite == np.floor(self.finite)).all())

    @cached_property
    def is_code(self) -> bool:
        """A few small whole numbers, as a flag or a lot has."""
        return self.is_whole and bool(self.finite.max() <= min(len(self.levels) + 1, 9))

    @cached_property
    def is_designed(self) -> bool:
        """A few levels that are used about equally often, as the stresses of a test are."""
        if not 0 < len(self.levels) <= min(8, 0.6 * self.filled.sum()):
            return False
        return bool(self.sizes.max() <= 3 * self.sizes.min())

    @cached_property
    def is_balanced(self) -> bool:
        return len(self.levels) > 0 and bool(1 < self.sizes.min() == self.sizes.max())

    @cached_property
    def numbers_the_rows(self) -> bool:
        """Whole numbers that are all different and lie close together, as serial numbers do."""
        n = len(self.labels)
        if not self.is_whole or len(self.levels) < n or n < 2:
            return False
        span, rising = np.ptp(self.finite), (np.diff(self.finite) > 0).all()
        if n == MOST_ROWS:
            return bool(rising)
        close = span < 3 * n and (n > 20 or (rising and (n > 10 or self.finite.min() > n)))
        return bool(span == n - 1 or close or (self.finite.min() >= 1000 and self.spread < 0.05))

    @cached_property
    def spread(self) -> float:
        """The sd of the logarithms: about 1 / shape for lives, and 0.2 for the ages of adults."""
        positive = self.finite[self.finite > 0]
        return float(np.log(positive).std()) if len(positive) else 0.0

    @cached_property
    def is_enumerated(self) -> bool:
        """Labels such as A, B and C, or Rig 1 and Rig 2, or codes without a word, as 6061-T6."""
        texts = list(map(str, self.levels))
        are_codes = all(re.fullmatch(r"(?a)(?=.*\d)(?!.*[A-Za-z]{3})[\w./-]+", t) for t in texts)
        found = [re.fullmatch(r"(.*?)(\d+|\b[A-E])", text) for text in texts]
        are_numbered = all(found) and len({m[1] for m in found if m}) == 1
        return not self.is_numeric and (are_codes or are_numbered)


class Evidence:
    """The rows as they were read, and the `spare` columns that nothing has accounted for."""

    def __init__(self, reading: LifeReading, data: LifeData) -> None:
        self.reading, self.roles = reading, reading.roles
        if "n_failed" in self.roles.used:  # each row of a tally gave two, of which one will do
            data = data.subset(np.arange(1, len(data), 2))
        self.is_complete = len(data) <= MOST_ROWS
        if not self.is_complete:
            third, n = MOST_ROWS // 3, len(data)
            middle = np.linspace(third, n - third - 1, third).astype(int)
            data = data.subset(np.r_[:third, middle, n - third : n])
        self.data, self.failed, self.time = data, data.failed, data.time
        title = reading.cells.table.title
        self.covariates: dict[str, Column] = {}
        for name, values in data.covariates.items():
            if name in data.bad_cells:  # one bad cell must not hide a column of counts
                values = pd.to_numeric(values, errors="coerce")
            if values.dtype != object or values.map(pd.api.types.is_scalar).all():
                self.covariates[name] = Column(name, values, title(name))
        self.spare = [column for name, column in self.covariates.items() if name in self.roles.free]

    def chosen(self, role: str) -> Column | None:
        """The time, count or entry, if it was chosen for its name rather than by the user."""
        if role not in self.roles.used or role in self.roles.given:
            return None
        values = {"time": self.time, "count": self.data.count, "entry": self.data.entry}[role]
        name = self.roles.used[role]
        return Column(name, np.array(values), self.reading.cells.table.title(name))

    @cached_property
    def has_one_time(self) -> bool:
        """Whether each row of the table gave one age and one state."""
        used = self.roles.used.keys()
        return "time" in used and not used & {"last_inspected", "running_times", "n_failed"}

    @cached_property
    def is_narrow(self) -> bool:
        """Few columns, or few rows. A table that is both wide and long describes single units."""
        width = sum(not column.numbers_the_rows for column in self.covariates.values())
        return width <= 3 or (width <= 6 and len(self.time) <= 60)

    def rows_differ(self, without: Column, most_levels: int = MOST_ROWS) -> bool:
        """Whether hardly any rows are equal but for this column, as where it counts equal units.

        Columns of numbers with more than `most_levels` are not taken to tell rows apart.
        """
        others = [c for c in self.covariates.values() if c.name != without.name]
        others = [c for c in others if len(c.levels) <= most_levels or not c.is_numeric]
        keys = [self.data.lower, self.data.upper, self.data.entry, *(c.codes for c in others)]
        return row_codes(keys)[1] >= 0.9 * len(self.time)

    @cached_property
    def is_evenly_spaced(self) -> bool:
        steps = np.diff(np.unique(self.time))
        return len(steps) > 1 and bool(np.isclose(steps, np.median(steps), 0.05, 0).mean() > 0.7)

    @cached_property
    def looks_grouped(self) -> bool:
        """Whether the ages are those of a tally: adjoining intervals, or evenly spaced."""
        data = self.data
        between = data.failed & (data.lower < data.upper)
        if between.any():
            return bool(np.isin(data.lower[between], [0, *data.upper]).all())
        return self.is_evenly_spaced

    def ends_together(self, rows: np.ndarray, values: np.ndarray | None = None) -> bool:
        """Whether just these rows share the greatest value, as the survivors of a test do."""
        values = self.time if values is None else values
        if rows.all() or self.data.count[rows].sum() < 2:
            return False
        top = values.max()
        return bool((values[rows] == top).all() and (values[~rows] < top).mean() > 0.5)
