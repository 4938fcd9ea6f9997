"""An asset register: a row for each asset, with when it was new and what it is."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.checks import listing, quoted
from ...core.rows import refuse
from .. import columns as names
from ..account import Unplaced, could_be, with_values
from ..cells import Cells, bare
from ..dates import is_dates
from ..roles import same_name
from ..table import as_integers

_INSTALLED = r"install|commission|in ?service|^start|start ?up"
_RETIRED = r"retire|scrap|decommission|remov|dispos|\bsold\b|out of service|^end\b"
_IN_SERVICE = {"active", "inservice", "running", "operating", "inuse", "ok"}


def is_meter(cells: Cells, name: str) -> bool:
    """Whether a column's name and values are those of an hour meter or an odometer."""
    named = names.hints_at("time", name) or names.says(name, r"meter\b|reading|mileage")
    is_other = names.says(
        name, r"down|repair|labou?r|work|duration|wrench|diameter|interval|rated|design"
    )
    return named and not is_other and cells.quantities(name) is not None


def has_dates(cells: Cells, name: str, expected: bool = False) -> bool:
    """Where dates are `expected` or named, a spreadsheet's numbers and 20240512 count too."""
    expected = expected or names.says(name, "date")
    words = cells.words(name) if expected else ()
    is_compact = bool(words) and all(re.fullmatch(r"(19|20)\d{6}", text) for text in words)
    return is_compact or is_dates(cells, name, expected)


def find_column(cells: Cells, name: str) -> str | None:
    columns = list(cells.table.cells)
    return name if name in columns else next((c for c in columns if same_name(c, name)), None)


def label_codes(cells: Cells, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's code, or -1 for an empty cell, and the labels as text."""
    codes, values = cells.factorised(name)
    return codes, as_integers(pd.Series(values).infer_objects()).astype(str).to_numpy(object)


class Register:
    """`used` maps roles to columns. Every other column is a covariate."""

    def __init__(
        self, cells: Cells, given: dict[str, str], kept: Sequence[str], ignore: Sequence[str]
    ) -> None:
        self.cells, self.size = cells, len(cells.table.cells)
        self.used = dict(given)
        self._kept = {find_column(cells, name) for name in kept}
        self.ignored = {own for name in ignore if (own := find_column(cells, name))}

    def where(self, row: int) -> str:
        return f"{self.cells.table.where(row)} of the register"

    @property
    def free(self) -> list[str]:
        taken = {*self.used.values(), *self._kept, *self.ignored}
        return [name for name in self.cells.table.cells if name not in taken]

    def find(self, role: str, candidates: list[str]) -> str | None:
        if role not in self.used and len(candidates) > 1:
            raise ValueError(
                f"in the register, each of these could be the {role}; choose with {role}=: "
                f"{with_values(self.cells, candidates)}"
            )
        if role not in self.used and candidates:
            self.used[role] = candidates[0]
        return self.used.get(role)

    def find_dates(self) -> None:
        """Those of installation and of retirement."""
        for role, pattern in (("end", _RETIRED), ("installed", _INSTALLED)):
            named = [name for name in self.free if names.says(name, pattern)]
            self.find(
                role, [n for n in named if has_dates(self.cells, n, True) or self._is_empty(n)]
            )

    def _is_empty(self, name: str) -> bool:
        return bool(self.cells.labels(name).isna().all())

    def meters(self) -> list[str]:
        return [name for name in self.free if is_meter(self.cells, name)]

    def find_key(self, asset: str, labels: np.ndarray) -> None:
        """The column of the same name as the orders' assets, or else the one that has them."""
        key = find_column(self.cells, asset)
        if key is None:
            overlap = {n: len(set(labels) & set(label_codes(self.cells, n)[1])) for n in self.free}
            key = max(overlap, key=lambda name: overlap[name], default=None)
            if key is None or not overlap[key]:
                raise ValueError(
                    f"no column of the register has the assets of {quoted(asset)}, such as "
                    f"{listing(labels, 3)}; it has {with_values(self.cells, self.free)}"
                )
        self.used["asset"] = key

    def keys(self, columns: Sequence[str]) -> pd.MultiIndex:
        """What tells its rows apart, as text."""
        levels = []
        for name in columns:
            codes, labels = label_codes(self.cells, name)
            refuse(codes < 0, self.where, f"{quoted(name)} is missing")
            levels.append(labels[codes])
        keys = pd.MultiIndex.from_arrays(levels)
        again = keys.duplicated()
        refuse(again, self.where, f"{listing(keys[again.argmax()])} is listed twice")
        return keys

    def covariates(self) -> pd.DataFrame:
        spent = {*self.used.values(), *self.ignored}
        kept = [name for name in self.cells.table.cells if name not in spent]
        return pd.DataFrame({name: self.cells.covariate(name) for name in kept}, range(self.size))

    def unplaced(self) -> Unplaced:
        """Every asset is taken to run on, which a date, a state or a count could deny."""
        found = {}
        for name in self.free:
            is_state = names.role_of(name) == "status" or names.says(name, f"{_RETIRED}|active")
            if names.role_of(name) == "count":
                if self.cells.words(name) != {"1"}:
                    found[name] = ["a number of assets (give each a row of its own)"]
            elif "end" in self.used:
                continue
            elif has_dates(self.cells, name) and self.cells.labels(name).isna().any():
                found[name] = [could_be("the date of retirement", end=name)]
            elif is_state and not self.cells.words(name) <= _IN_SERVICE:
                found[name] = ["a mark of retired assets (give end= a column of their dates)"]
        return Unplaced(found, "each row is one asset, which is still in service")


def near_miss(label: str, known: Sequence[str]) -> str:
    """Advice, if a label differs from a known one only in its case or its punctuation."""
    alike = [other for other in known if bare(other) == bare(label)]
    return f"; did you mean {listing(alike, 3)}? If so, give spellings='join'" if alike else ""
