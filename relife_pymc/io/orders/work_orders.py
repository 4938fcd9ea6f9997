"""Work orders on each asset's own clock, by calendar or by meter."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.checks import choice, listing, plural
from ...core.dataset import Doubt
from ...core.rows import order_by, refuse, row_codes
from .. import columns as names
from ..account import with_values
from ..dates import Dates
from ..logs import late_log_warning
from ..reading import SECONDS
from ..table import DAY
from .columns import END, FAILED, SKIP, OrderColumns
from .export import Export
from .register import has_dates, is_meter


class WorkOrders(OrderColumns):
    """The orders, checked against the register and put on each asset's own clock.

    An *asset* is a row of the register; with no register, each one that has an order.

    Attributes
    ----------
    asset, kind, age : ndarray
        For each order.
    labels, covariates : DataFrame
        For each asset: what names it, and the register's other columns.
    start, end : ndarray
        For each asset, the ages between which orders were logged. `start` is 0 from new.
    """

    def __init__(self, export: Export) -> None:
        super().__init__(export)
        name = self.used["time"]
        if has_dates(self.cells, name, export.as_of is not None and not is_meter(self.cells, name)):
            self._by_calendar()
        else:
            self._by_meter()
        is_at_once = (self.age == 0) & (self.kind == FAILED) & self.is_from_new[self.asset]
        self._refuse(
            is_at_once, "this is a failure at the age 0; correct it, or leave it out with skip="
        )
        self._refuse_repeats()
        self.covariates = self.register.covariates() if self.register else self.labels[[]]

    # The clock.

    def _by_calendar(self) -> None:
        export, dates = self.export, Dates(self.cells, self.export.dayfirst, self.export.timezone)
        (when,) = dates.read([self.used["time"]])
        installed, retired = self._register_dates(dates)
        if export.as_of is None and np.isnan(retired).any():
            raise ValueError(
                "give as_of=, the day up to which orders were logged, such as '2026-06-30'"
            )
        as_of = np.inf if export.as_of is None else dates.as_of(export.as_of)
        start = -np.inf if export.start is None else dates.as_of(export.start, "start")
        if (
            as_of % DAY == dates.as_of("2001-01-01") % DAY
            and ((when > as_of) & (when < as_of + DAY)).any()
        ):
            as_of = when[when < as_of + DAY].max()  # its own day's orders are not after it

        self._refuse(np.isnan(when), "the date is missing")
        self._refuse(
            when < installed[self.asset], "this order is dated before its asset was installed"
        )
        self._refuse(
            when >= retired[self.asset] + DAY, "this order is dated after its asset was retired"
        )
        self._leave_out(when > as_of, "after as_of")
        self._leave_out(when < start, "before start")
        if not np.isnan(retired).all():  # an order of that day may have a later hour
            retired = np.maximum(retired, np.fmax(retired, self._last(when)))

        self.is_from_new = ~np.isnan(installed)
        first = np.fmin(np.nanmin(when), as_of) if export.start is None else start
        origin = np.where(self.is_from_new, installed, first)
        self.unit: str | None = choice(
            "unit", names.standard_unit(export.unit or "") or export.unit or "days", SECONDS
        )
        length = SECONDS[self.unit]
        self.age = (when - origin[self.asset]) / length
        self.start = np.maximum(start - origin, 0) / length
        self.end = (np.fmin(retired, as_of) - origin) / length
        self._end_where_told()
        if export.start is None and self.is_from_new.all():
            ends = origin + self.end * length
            self.doubts += late_log_warning(when[self.kind != SKIP], origin, ends)

    def _register_dates(self, dates: Dates) -> tuple[np.ndarray, np.ndarray]:
        """For each asset, when it was installed and retired; NaN where that is not known."""
        found = {role: np.full(len(self.labels), np.nan) for role in ("installed", "end")}
        register, installed = self.register, self.export.installed
        if installed is not None and not (register and "installed" in register.used):
            found["installed"][:] = dates.as_of(installed, "installed")
        if self.export.end is not None and not (register and "end" in register.used):
            raise ValueError(
                "for dates, end= is the register's column of retirements; or give as_of="
            )
        if register:
            register.find_dates()
            roles = [role for role in found if role in register.used]
            try:
                read = Dates(register.cells, dates.dayfirst, self.export.timezone).read
                found |= dict(
                    zip(
                        roles, read([register.used[r] for r in roles]) if roles else [], strict=True
                    )
                )
            except ValueError as error:
                raise ValueError(f"in the register: {error}") from None
            if "installed" not in roles and installed is None:
                raise ValueError(
                    "name the register's column of installation dates with installed=, or give one "
                    f"day there; it has {with_values(register.cells, register.free)}"
                )
            refuse(
                np.isnan(found["installed"]), register.where, "the date of installation is missing"
            )
            refuse(
                found["end"] < found["installed"],
                register.where,
                "it is retired before it is installed",
            )
        return found["installed"], found["end"]

    def _by_meter(self) -> None:
        export, register, name = self.export, self.register, self.used["time"]
        if export.as_of is not None or export.start is not None:
            raise ValueError(
                f"as_of= and start= are days, but {name!r} has meter readings; for ages by "
                "calendar give time= the column of dates"
            )
        self.age = self.cells.numbers(name)
        self.unit = own = names.unit_of(self.cells.table.title(name))
        if export.unit and own and names.standard_unit(export.unit) != names.standard_unit(own):
            raise ValueError(f"{name!r} is in {own}, and not in {export.unit}; check unit=")
        self.unit = export.unit or own
        if isinstance(export.end, int | float):
            self.end = np.full(len(self.labels), float(export.end))
        elif register and (present := register.find("end", register.meters())):
            theirs = names.standard_unit(names.unit_of(register.cells.table.title(present)) or "")
            if theirs and names.standard_unit(self.unit or theirs) != theirs:
                raise ValueError(f"{name!r} is in {self.unit}, but {present!r} is in {theirs}")
            self.end = register.cells.numbers(present)
            refuse(~(self.end >= 0), register.where, f"{present!r} is missing or negative")
        else:
            raise ValueError(
                "ages by meter need each asset's present reading: give a register, and name its "
                "column with end="
            )
        self._refuse(~(self.age >= 0), "the reading is missing or negative")
        self._refuse(
            self.age > self.end[self.asset], "this reading is above its asset's present one"
        )
        self.start, self.is_from_new = 0 * self.end, np.ones(len(self.end), bool)
        self._end_where_told()
        self.notes.append(
            "Ages are by meter, and every order since the reading 0 is taken to be here."
        )
        if dated := [other for other in self.free if has_dates(self.cells, other)]:
            self._refuse_falling_meter(dated[0])

    def _refuse_falling_meter(self, name: str) -> None:
        (when,) = Dates(self.cells, self.export.dayfirst, self.export.timezone).read([name])
        rows = np.flatnonzero((self.kind != SKIP) & ~np.isnan(when))
        rows = rows[np.lexsort([self.age[rows], when[rows], self.asset[rows]])]
        falls = np.zeros(len(when), bool)
        falls[rows[1:]] = (np.diff(self.asset[rows]) == 0) & (np.diff(self.age[rows]) < 0)
        self._refuse(
            falls,
            f"this reading is below that of an earlier {name!r}; if the meter was replaced, add "
            "the old one's last reading to it",
        )
        self.used["date"] = name

    def _end_where_told(self) -> None:
        ends = self.kind == END
        np.fmin.at(self.end, self.asset[ends], self.age[ends])
        self._refuse(self.age > self.end[self.asset], "this order comes after its asset's end")
        self.kind[ends] = SKIP
        if idle := int((self.end <= self.start).sum()):
            self.notes.append(
                f"Left out, as not in service while orders were logged: {plural(idle, 'row')} of "
                "the register."
            )
            self._leave_out((self.end <= self.start)[self.asset], "for them")

    def _last(self, values: np.ndarray) -> np.ndarray:
        last, counted = np.full(len(self.labels), np.nan), self.kind != SKIP
        np.fmax.at(last, self.asset[counted], values[counted])
        return last

    def _refuse(self, bad: np.ndarray, cause: str) -> None:
        refuse(bad & (self.kind != SKIP), self.where, cause)

    def _leave_out(self, rows: np.ndarray, why: str) -> None:
        if count := int((rows & (self.kind != SKIP)).sum()):
            self.notes.append(f"Left out: {plural(count, 'order')} {why}.")
        self.kind[rows] = SKIP

    # The checks.

    def _refuse_repeats(self) -> None:
        """A part is replaced once at a time, but an asset can fail twice in a day."""
        rows, number = np.flatnonzero(self.kind != SKIP), self.used.get("order")
        if number and not _all_differ(self.cells.table.cells[number]):
            numbered = rows[self.cells.factorised(number)[0][rows] >= 0]
            if text := self._first_repeat(numbered, [number, *self.position], repr(number)):
                raise ValueError(text)
        # Only the few orders that share their asset and their time need a closer look.
        rows = rows[order_by(self.asset[rows], self.age[rows])]
        is_tied = (np.diff(self.asset[rows]) == 0) & (np.diff(self.age[rows]) == 0)
        tied = np.union1d(rows[1:][is_tied], rows[:-1][is_tied])
        others = [x for x in self.cells.table.cells if x != number and not self.export.of_parts]
        if text := self._first_repeat(tied, [*self.position, *others], "time", self.age[tied]):
            if self.export.of_parts or not number:
                raise ValueError(text)
            self.doubts.append(Doubt(f"{text}, unless they are two failures."))

    def _first_repeat(
        self, rows: np.ndarray, columns: list[str], same: str, *keys: np.ndarray
    ) -> str | None:
        """A message for the first of these rows that equals an earlier one."""
        found, size = row_codes([*keys, *(self.cells.table.cells[x].take(rows) for x in columns)])
        if size == len(rows):
            return None
        again = int(pd.Series(found).duplicated().argmax())
        first = int(np.argmax(found == found[again]))
        return (
            f"{self.where(rows[again])}: this order is entered twice: {self.where(rows[first])} "
            f"has the same {listing(self.position)} and {same}. Remove one"
        )


def _all_differ(column: pd.Series) -> bool:
    if column.dtype.kind in "iu":  # sorting is several times faster than hashing
        return bool(np.diff(np.sort(column.to_numpy())).all())
    return column.is_unique
