"""Which column of the orders plays which role, and whose each order is."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.checks import choice, listing, plural, quoted
from ...core.dataset import Doubt
from ...core.rows import refuse, row_codes
from .. import columns as names
from ..account import (
    Data,
    Unplaced,
    could_be,
    joined_readings,
    reading_table,
    unplaced_warning,
    with_values,
)
from ..cells import Cells
from ..logs import CORRECTIVE, spellings_warning
from ..states import word
from .export import ASSET, ORDER, Export
from .register import Register, find_column, has_dates, is_meter, label_codes, near_miss

FAILED, PLANNED, SKIP, END = range(4)
_MEANINGS = {"failed": FAILED, "planned": PLANNED, "skip": SKIP, "end": END}
_SYNONYMS = {"failure": FAILED, "repair": FAILED, "running": PLANNED}
_WORDS = {
    **dict.fromkeys(CORRECTIVE, FAILED),
    **dict.fromkeys(("pm", "preventive", "preventative", "planned", "scheduled"), PLANNED),
    **{"preventivemaintenance": PLANNED, "end": END, "retired": END},
}
# What is known of an order, but can be neither its time, its position nor its kind.
_ABOUT = (
    r"descr|note|comment|remark|text|cost|price|technician|crew|trade|labou?r|priority|down|"
    r"repair (hours|time)|duration|cause|mode|problem|supplier|vendor|manufacturer"
)
_METER = r"meter|reading|\b(km|miles|mileage|smu|cycles)\b|(operating|running|run|engine) h"
_DONE = {"closed", "close", "complete", "completed", "comp", "done", "teco", "finished"}


class OrderColumns:
    """`used` maps roles to columns, and `position` has those of the asset and the place on it."""

    def __init__(self, export: Export) -> None:
        if export.states is not None and not isinstance(export.states, Mapping):
            raise ValueError(
                "states must be a dict, as in states={'CM': 'failed', 'PM': 'planned'}"
            )
        self.export, (self.cells, listed) = export, export.tables()
        self.where, self.notes = self.cells.table.where, self.cells.table.notes
        self.doubts: list[Doubt] = []
        self.used: dict[str, str] = {}
        self.register = None
        if listed is not None:
            named = {role: getattr(export, role) for role in ("installed", "end")}
            given = {
                role: named_column(listed, f"{role}=", name, "the register")
                for role, name in named.items()
                if isinstance(name, str) and not name[:4].isdigit()
            }
            self.register = Register(listed, given, export.covariates, export.ignore)
        for name in (*export.covariates, *export.ignore):
            if not (listed and find_column(listed, name)):
                named_column(self.cells, "covariates= or ignore=", name, "the orders")
        self._find_positions()
        self.cells.label_columns.update(self.position)
        if export.spellings == "join":
            self._join_spellings()
        self.kind = self._kinds(self._skipped())
        self._match_assets()
        self._choose_time()

    @property
    def _asset_argument(self) -> str:
        return "position" if self.export.of_parts else "system"

    @property
    def free(self) -> list[str]:
        named = (*self.export.covariates, *self.export.ignore, *(self.export.skip or ()))
        taken = {*self.used.values(), *self.position, *(find_column(self.cells, x) for x in named)}
        return [name for name in self.cells.table.cells if name not in taken]

    def _only(self, argument: str, what: str, candidates: list[str]) -> str:
        if len(candidates) != 1:
            shown = with_values(self.cells, candidates or self.free)
            raise ValueError(
                f"name the orders' column of {what} with {argument}=; it could be any of {shown}"
            )
        return candidates[0]

    def _find_positions(self) -> None:
        self.position = [
            named_column(self.cells, f"{self._asset_argument}=", x, "the orders")
            for x in self.export.position
        ]
        for role in ("time", "event"):
            if name := getattr(self.export, role):
                self.used[role] = named_column(self.cells, f"{role}=", name, "the orders")
        if not self.position:
            named = [
                n
                for n in self.free
                if (names.is_identity(n) or names.says(n, ASSET)) and not names.says(n, ORDER)
            ]
            shared = [n for n in self.free if self.register and find_column(self.register.cells, n)]
            both = [name for name in named if name in shared]
            self.position = [self._only(self._asset_argument, "assets", both or named or shared)]
        if numbers := [name for name in self.free if names.says(name, ORDER)]:
            self.used["order"] = numbers[0]

    def _join_spellings(self) -> None:
        for name in self.position:
            known: list[str] = []
            if self.register and (theirs := find_column(self.register.cells, name)):
                known = list(label_codes(self.register.cells, theirs)[1])
            elif self.register and name == self.position[0]:  # its column has another name
                known = [
                    x
                    for own in self.register.free
                    for x in label_codes(self.register.cells, own)[1]
                ]
            self.cells.join_spellings(name, known)

    def _skipped(self) -> np.ndarray:
        skipped, given = np.zeros(len(self.cells.table.cells), bool), self.export.skip or {}
        if not isinstance(given, Mapping):
            raise ValueError("skip must be a dict, as in skip={'Status': ['Cancelled']}")
        for name, values in given.items():
            codes, labels = label_codes(
                self.cells, named_column(self.cells, "skip=", name, "the orders")
            )
            words = np.array([*map(word, labels), ""])
            values = list(values) if isinstance(values, list | tuple | set) else [values]
            rows = np.isin(words, [word(value) for value in values])[codes]
            self.notes.append(
                f"Left out: {plural(int(rows.sum()), 'order')} with {listing(values)} in {name!r}."
            )
            skipped |= rows
        return skipped

    def _kinds(self, skipped: np.ndarray) -> np.ndarray:
        options = _MEANINGS | _SYNONYMS
        given = {
            "" if key is None else word(key): options[choice("state", meaning, options)]
            for key, meaning in (self.export.states or {}).items()
        }
        if "event" not in self.used:
            few = [
                n
                for n in self.free
                if len(self.cells.first_distinct(n, 101)) <= 100 and not names.says(n, _ABOUT)
            ]
            found = [name for name in few if self.cells.words(name) & given.keys()]
            found = found or [name for name in few if self.cells.words(name) & _WORDS.keys()]
            if not found and not given:
                return np.where(skipped, SKIP, FAILED)
            self.used["event"] = self._only("event", "kinds", found)
        name, known = self.used["event"], _WORDS | given
        codes, labels = label_codes(self.cells, name)
        labels = np.append(labels, [""] if (codes < 0).any() else [])
        if unknown := [
            x for x in labels[np.sort(pd.unique(codes[~skipped]))] if word(x) not in known
        ]:
            raise ValueError(
                f"{quoted(name)} holds {listing(unknown)}; say in states= whether each is "
                "'failed', 'planned', or an order to 'skip'"
            )
        kinds = np.array([known.get(word(label), SKIP) for label in labels])
        meanings = (
            f"{x or 'empty'} = {list(_MEANINGS)[k]}" for x, k in zip(labels, kinds, strict=True)
        )
        self.notes.append(f"In {name!r}: {', '.join(meanings)}.")
        return np.where(skipped, SKIP, kinds[codes])

    def _match_assets(self) -> None:
        """The register may name just the assets, or the positions on them too."""
        columns = self.position[:1]
        if self.register:
            self.register.find_key(columns[0], label_codes(self.cells, columns[0])[1])
            for name in self.position[1:]:
                if own := find_column(self.register.cells, name):
                    self.register.used[f"position {name}"] = own
                    columns.append(name)
        counted = self.kind != SKIP
        coded = [label_codes(self.cells, name) for name in columns]
        for name in self.position:
            missing = self.cells.factorised(name)[0] < 0
            refuse(missing & counted, self.where, f"{quoted(name)} is missing")
        row, size = row_codes([codes for codes, _ in coded])
        first = np.zeros(size, np.intp)
        first[row] = np.arange(len(row))
        keys = pd.MultiIndex.from_arrays(
            [np.append(labels, "")[codes[first]] for codes, labels in coded]
        )
        if not self.register:
            known = keys[keys.get_level_values(0) != ""]
            self.labels = known.to_frame(index=False, name=columns)
            if not self.export.spellings:
                self.doubts += spellings_warning(self.labels[columns[0]], "assets")
        else:
            theirs = list(self.register.used.values())[-len(columns) :]
            known = self.register.keys(theirs)
            self.labels = pd.DataFrame(
                {a: self.register.cells.covariate(b) for a, b in zip(columns, theirs, strict=True)}
            )
        self.asset = known.get_indexer(keys)[row]
        if (unknown := (self.asset < 0) & counted).any():
            key = keys[row[unknown.argmax()]]
            hint = near_miss(
                key[0], known.get_level_values(0).unique().drop(key[0], errors="ignore")
            )
            refuse(unknown, self.where, f"{listing(key)} is not in the register{hint}")

    def _choose_time(self) -> None:
        """By calendar, unless there is no `as_of` and both tables have a meter."""
        if "time" not in self.used:
            dates = [name for name in self.free if has_dates(self.cells, name)]
            meters = [
                name for name in self.free if name not in dates and is_meter(self.cells, name)
            ]
            has_meter = self.register and (self.register.meters() or "end" in self.register.used)
            if dates:  # beside a date, plain Hours are as likely those of the work
                meters = [name for name in meters if names.says(name, _METER)]
            if meters and (not dates or (self.export.as_of is None and has_meter)):
                dates = meters
            plain = [name for name in dates if word(name) == "date"]
            self.used["time"] = self._only("time", "dates or meter readings", plain or dates)

    def _repeats_the_register(self, name: str) -> bool:
        """Whether a column of the orders only says what the register does of their assets."""
        if not self.register or not (theirs := find_column(self.register.cells, name)):
            return False
        known = self.asset >= 0
        own, listed = self.cells.labels(name), self.register.cells.labels(theirs)
        return np.array_equal(own[known].astype(str), listed.astype(str).iloc[self.asset[known]])

    def _unplaced(self) -> Unplaced:
        export, found = self.export, {}
        has_looked = export.time and (export.event or (export.position and not export.of_parts))
        for name in () if has_looked else self.free:
            words = self.cells.words(name)
            if names.role_of(name) == "count" and words != {"1"}:
                found[name] = ["a number of parts (give each an order of its own)"]
            elif (
                words <= _DONE | {"1"}
                or names.says(name, _ABOUT)
                or self._repeats_the_register(name)
            ):
                continue
            elif has_dates(self.cells, name):
                if export.time is None:
                    found[name] = [could_be("the time", time=name)]
            elif not is_meter(self.cells, name):
                found[name] = [could_be("the kind of order", event=name)] * (not export.event)
                found[name].append(f"a mark of orders to leave out (skip={{{name!r}: [values]}})")
                if export.of_parts:
                    found[name].append(could_be("the part", position=[*self.position, name]))
        return Unplaced(found, f"each order counts once, at its {self.used['time']!r}")

    def described(self, data: Data) -> Data:
        """The data with the table of their reading, their notes and their warnings."""
        cells, register = self.cells, self.register
        cells.check_in_use([*self.used.values(), *self.position])
        roles = dict.fromkeys(cells.table.cells, "not used")
        if self.export.of_parts:
            roles |= {str(find_column(cells, name)): "covariate" for name in self.export.covariates}
        roles |= {name: role for role, name in self.used.items()}
        roles |= dict.fromkeys(self.position, self._asset_argument)
        used = "".join(f", {role} = {name!r}" for role, name in self.used.items())
        notes = [f"Columns of the orders: position = {listing(self.position)}{used}"]
        doubts = self.doubts + unplaced_warning(cells, self._unplaced(), "the orders")
        data.reading = reading_table(cells, roles)
        if register:
            register.cells.check_in_use(register.used.values())
            roles = {name: role.split()[0] for role, name in register.used.items()}
            used = ", ".join(f"{role} = {name!r}" for name, role in roles.items())
            notes.append(f"Columns of the register: {used}")
            listed = reading_table(
                register.cells, roles | dict.fromkeys(register.ignored, "ignored")
            )
            data.reading = joined_readings({"orders": data.reading, "register": listed})
            self.notes += register.cells.table.notes
            doubts += unplaced_warning(register.cells, register.unplaced(), "the register")
            data.bad_cells = {**data.bad_cells, **register.cells.bad_cells}
        data.notes, data.doubts = tuple(dict.fromkeys([*notes, *self.notes])), tuple(doubts)
        return data


def named_column(cells: Cells, argument: str, name: str, table: str) -> str:
    if (found := find_column(cells, str(name))) is None:
        raise ValueError(
            f"{argument} names {quoted(name)}, which is no column of {table}; "
            f"there are {listing(cells.table.cells, 30)}"
        )
    return found
