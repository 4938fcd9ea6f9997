"""Which column of a table plays which role."""

from __future__ import annotations

from collections.abc import Sequence

from .._checks import listing
from . import columns as names
from .cells import Cells
from .states import EXACT, FLAG_WORDS, word

DATES = ("installed", "failed_on", "last_seen")


def same_name(a: str, b: str) -> bool:
    return a.casefold().split() == b.casefold().split()


class Roles:
    """`used` maps roles to columns. `free` has the role that each other column's name suggests."""

    def __init__(self, cells: Cells, given: dict[str, str], covariates: Sequence[str]) -> None:
        self.cells, self.where, self.columns = cells, cells.table.where, list(cells.table.cells)
        self.given = set(given)
        self.used = {role: self._column(role, name) for role, name in given.items()}
        if "mode" in given and self.used["mode"] == self.used.get("status"):
            del self.used["status"]
            self.given.remove("status")
        if len(set(self.used.values())) < len(self.used):
            raise ValueError(f"one column cannot serve two purposes: {given}")
        taken = {*self.used.values(), *(self._column("covariates", name) for name in covariates)}
        self.free = {name: self._suggested(name) for name in self.columns if name not in taken}

    def _column(self, argument: str, name: str) -> str:
        found = [name] if name in self.columns else [c for c in self.columns if same_name(c, name)]
        if len(found) != 1:
            raise ValueError(
                f"{argument}={name!r} is no column; the columns are {listing(self.columns, 30)}"
            )
        return found[0]

    def _suggested(self, name: str) -> str | None:
        role = names.role_of(name)
        dated = role is not None and self.cells.is_dates(name)
        if role == "last_seen" and not dated and self.words(name) & set(FLAG_WORDS):
            return None  # "Removed: yes"
        if role is None or role in DATES or not dated:
            return role
        if role == "status":
            return "failed_on" if names.one_means(name) == EXACT else None
        return {"lower": "installed", "upper": "last_seen"}.get(role)

    def having(self, *roles: str | None) -> list[str]:
        return [name for name, found in self.free.items() if found in roles]

    def find(self, role: str) -> str | None:
        """The column for a role: the user's, or the only one with such a name."""
        if role not in self.used and (found := self.having(role)):
            if len(found) > 1:
                raise ValueError(
                    f"{listing(found)} could each be the {role} column; choose with {role}="
                )
            self.use(role, found[0])
        return self.used.get(role)

    def use(self, role: str, name: str) -> None:
        self.used[role] = name
        self.free.pop(name, None)

    def words(self, name: str) -> set[str]:
        """Some of a column's distinct values, as plain words."""
        return {word(value) for value in self.cells.labels(name).dropna().unique()[:100]}

    def layout(self) -> str:
        """Whether ages come from one `time`, from `intervals` or from `dates`."""
        signs = {
            "time": {"time"},
            "intervals": {"lower", "upper"},
            "dates": {"installed", "last_seen"},
        }
        chosen = [layout for layout, roles in signs.items() if self.given & roles]
        if len(chosen) > 1:
            raise ValueError("give time=, or lower= and upper=, or installed=; not a mix")
        if chosen:
            return chosen[0]
        times, lowers, uppers = (self.having(role) for role in ("time", "lower", "upper"))
        ended = self.having("failed_on", "last_seen") or "failed_on" in self.given
        rivals = lowers + uppers + (self.having("installed") if ended else [])
        if times and rivals:
            raise ValueError(
                f"{listing(times + rivals)} could each give the ages; choose with time=, "
                "with lower= and upper=, with entry= and time=, or with installed="
            )
        if uppers and not lowers:  # as in "entry, exit"
            self.free |= dict.fromkeys(uppers, "time")
        return "intervals" if lowers else "time" if times or uppers else "dates"
