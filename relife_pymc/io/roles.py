"""Which column of a table plays which role."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.checks import listing
from ..core.rows import shortened
from . import columns as names
from .cells import Cells
from .dates import is_dates
from .states import EXACT, FLAG_WORDS

DATES = ("installed", "failed_on", "last_seen")
# An argument that gives a column a wider role replaces these, if they name the same column.
_REPLACES = {
    "mode": ("status",),
    "n_failed": ("count", "failed", "status"),
    "n_tested": ("count",),
    "running_times": ("count",),
}


def same_name(a: str, b: str) -> bool:
    return a.casefold().split() == b.casefold().split()


def counts_only_groups(count: np.ndarray) -> bool:
    """Whether single units seem to be left empty: several cells are, and none says 1."""
    return bool(1 < np.isnan(count).sum() < len(count) and not (count == 1).any())


def _legend(meanings: Mapping[str, str] | None) -> str:
    pairs = [
        f"{shortened(value) or 'empty'} = {state}" for value, state in (meanings or {}).items()
    ]
    return f" ({', '.join(pairs[:8])})" if pairs else ""


class Roles:
    """`used` maps roles to columns. `free` has the role that each other column's name suggests.

    The user's `covariates`, the model's and the `ignored` columns are in neither.
    """

    def __init__(
        self,
        cells: Cells,
        given: dict[str, str],
        covariates: Sequence[str],
        ignore: Sequence[str],
        modelled: Sequence[str],
    ) -> None:
        self.cells, self.where, self.columns = cells, cells.table.where, list(cells.table.cells)
        self.used = {role: self._column(role, name) for role, name in given.items()}
        for wider, narrower in _REPLACES.items():
            for role in narrower:
                if wider in self.used and self.used.get(role) == self.used[wider]:
                    del self.used[role]
        self.given = set(self.used)
        self.covariates = {self._column("covariates", name) for name in covariates}
        self.ignored = {self._column("ignore", name) for name in ignore}
        if len(set(self.used.values())) < len(self.used):
            raise ValueError(f"one column cannot serve two purposes: {given}")
        if both := self.ignored & {*self.used.values(), *self.covariates}:
            raise ValueError(f"{listing(sorted(both))} cannot be both ignored and used")
        taken = {*self.used.values(), *self.covariates, *self.ignored, *modelled}
        self.free = {name: self._suggested(name) for name in self.columns if name not in taken}

    def _column(self, argument: str, name: str) -> str:
        found = [name] if name in self.columns else [c for c in self.columns if same_name(c, name)]
        if len(found) != 1:
            raise ValueError(
                f"{argument}={name!r} is no column; the columns are {listing(self.columns, 30)}"
            )
        return found[0]

    def _suggested(self, name: str) -> str | None:
        role = names.role_of(self.cells.table.title(name))
        if role is None:
            return None
        installed = "installed" in self.given or "installed" in map(names.role_of, self.columns)
        dated = is_dates(self.cells, name, serials=installed and role == "status")
        if role == "last_seen" and not dated and self.cells.words(name) & set(FLAG_WORDS):
            return None  # "Removed: yes"
        if role in (*DATES, "last_inspected") or not dated:
            return role
        if role == "status":
            return "failed_on" if names.one_means(name) == EXACT else None
        return {"lower": "installed", "upper": "last_seen"}.get(role)

    def shown(self, meanings: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
        """The role of each column that is no covariate. `meanings` has some columns' codes."""
        shown = {name: role + _legend(meanings.get(name)) for role, name in self.used.items()}
        return shown | dict.fromkeys(self.ignored, "ignored")

    def notes(self, meanings: Mapping[str, Mapping[str, str]]) -> list[str]:
        """The same in a line or two."""
        used = (
            f"{role} = {name!r}{_legend(meanings.get(name))}" for role, name in self.used.items()
        )
        notes = [f"Columns: {', '.join(used)}"]
        if ignored := [name for name in self.columns if name in self.ignored]:
            notes.append(f"Columns that are ignored, so not used: {listing(ignored, 1000)}")
        return notes

    def having(self, *roles: str | None) -> list[str]:
        return [name for name, found in self.free.items() if found in roles]

    def hinting(self, role: str) -> list[str]:
        """The free columns of numbers whose names hint at a role."""
        return [
            name
            for name in self.free
            if names.hints_at(role, self.cells.table.title(name))
            and self.cells.quantities(name) is not None
        ]

    def find(self, role: str) -> str | None:
        """The column for a role: the user's, or the only one with such a name."""
        if role not in self.used and (found := self.having(role)):
            if role == "time":  # Hours, rather than Age
                found = [name for name in found if not names.is_vague_time(name)] or found
            if len(found) > 1:
                raise ValueError(
                    f"{listing(found)} could each be the {role} column; choose with {role}="
                )
            self.use(role, found[0])
        return self.used.get(role)

    def use(self, role: str, name: str) -> None:
        self.used[role] = name
        self.free.pop(name, None)

    def layout(self) -> str:
        """Whether ages come from one `time`, from `intervals` or from `dates`."""
        signs = {
            "time": {"time"},
            "intervals": {"lower", "upper"},
            "dates": {"installed", "last_seen"},
        }
        if "time" in self.given:  # beside it, last_seen= holds ages
            signs["dates"] = {"installed"}
        chosen = [layout for layout, roles in signs.items() if self.given & roles]
        if len(chosen) > 1:
            raise ValueError("give time=, or lower= and upper=, or installed=; not a mix")
        if chosen or self.used.keys() & {"time", "installed"}:
            return chosen[0] if chosen else "time" if "time" in self.used else "dates"
        times, lowers, uppers = (self.having(role) for role in ("time", "lower", "upper"))
        ended = self.having("failed_on", "last_seen") or "failed_on" in self.given
        others = lowers + uppers + (self.having("installed") if ended else [])
        if times and others:
            raise ValueError(
                f"{listing(times + others)} could each give the ages; choose with time=, "
                "with lower= and upper=, with entry= and time=, or with installed="
            )
        inspected = [c for c in self.having("last_inspected") if not is_dates(self.cells, c)]
        if lowers or (uppers and inspected):
            return "intervals"
        if uppers:  # as in "entry, exit"
            self.free |= dict.fromkeys(uppers, "time")
        return "time" if times or uppers or self._propose_time() else "dates"

    def _propose_time(self) -> bool:
        """A name such as Kilohours will do, if no date and no other number could give the age."""
        hinted = self.hinting("time")
        candidates = [
            name
            for name in self.having(None)
            if self.cells.quantities(name) is not None
            and not self.cells.words(name) <= {"-1", "0", "1", "2"}
            and (name in hinted or not (names.is_ordinary(name) or names.is_identity(name)))
        ]
        if len(candidates) != 1 or candidates[0] not in hinted:
            return False
        if self.having("installed") or "failed_on" in self.given:
            return False
        if names.is_work_time(candidates[0]) and any(is_dates(self.cells, x) for x in self.free):
            return False  # the dates say when it failed, and this how long it was down
        self.use("time", candidates[0])
        return True
