"""Find which units of a table have failed. "All of them" is the last resort."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.checks import listing
from ....core.rows import shortened
from ....io import columns as names
from ....io.roles import Roles
from ....io.states import (
    EXACT,
    FLAG_WORDS,
    RIGHT,
    STATE_WORDS,
    read_coded_states,
    read_states,
    word,
)

ONE_MEANS = {"failed": EXACT, "censored": RIGHT, "status": None}
_MARKS = {*STATE_WORDS, *FLAG_WORDS, "x", "", "-1", "si", "sí", "nej"}
_HINTS = re.compile(r"^(ok|good|pm)$|service|prevent|planned|scheduled|suspen|censor|running")

TALLIES = (
    "tally='once' if each row is a new set of units that was inspected once, tally='interval' if "
    "the failures came since the age in the row before, tally='exact' if at the row's own age, or "
    "tally='cumulative' if each row counts the same units again"
)
SHARES = "replace it with the number failed, and give n_failed= and n_tested="

States = Mapping[Any, str] | None


def find_states(roles: Roles, states: States) -> tuple[str, np.ndarray] | None:
    """The column that gives the state and the kind of each row, if there is such a column."""

    def read(name: str, one_means: int | None) -> np.ndarray:
        if not states:
            _refuse_numbers(roles, name)
        codes, values = roles.cells.factorised(name)
        return read_coded_states(codes, values, repr(name), one_means, roles.where, states)

    if "status" in roles.given and names.role_of(roles.used["status"]) == "mode":
        roles.use("mode", roles.used.pop("status"))
        return _from_modes(roles, states)
    for role, one_means in ONE_MEANS.items():
        if role in roles.given:
            name = roles.used[role]
            return name, read(name, names.one_means(name) if one_means is None else one_means)
    named = roles.having("status")
    known = {*STATE_WORDS, *FLAG_WORDS, *map(word, states or ())}
    # A column of US states, say, gives way to one that holds states of ours.
    found = [name for name in named if roles.cells.words(name) & known or names.is_tally(name)]
    found = found or ([] if "mode" in roles.given else named) or _in_full_words(roles)
    if not found:
        return _from_modes(roles, states) if "mode" in roles.given else None
    # With a column of survivors, the advice on numbers is surest.
    for name in found:
        if not states and names.hints_at("survivors", name):
            _refuse_numbers(roles, name)
    kinds = [read(name, names.one_means(name)) for name in found]
    if any((other != kinds[0]).any() for other in kinds):
        raise ValueError(
            f"{listing(found)} disagree on the state; choose with status=, failed= or censored="
        )
    meaning = names.one_means(found[0]) if roles.cells.words(found[0]) & set(FLAG_WORDS) else None
    roles.use(next(role for role in ONE_MEANS if ONE_MEANS[role] == meaning), found[0])
    return found[0], kinds[0]


def counts_units(roles: Roles, name: str) -> bool:
    """Whether a column holds only whole numbers, 0 or more."""
    values = roles.cells.quantities(name)
    return values is not None and bool(((values >= 0) & (values == np.floor(values))).all())


def _refuse_numbers(roles: Roles, name: str) -> None:
    """A column such as Failures may count units, or hold ages, rather than give a state."""
    cells = roles.cells
    numbers = [float(text) for text in cells.words(name) if re.fullmatch(r"\d+\.?\d*", text)]
    highest_code = 1 if names.is_tally(name) else 3
    if max(numbers, default=0) <= highest_code or cells.quantities(name) is None:
        return
    if names.is_share(name):
        raise ValueError(f"{name!r} seems to hold a share of the units; {SHARES}")
    whole = [other for other in roles.free if other != name and counts_units(roles, other)]
    options = []
    if names.hints_at("survivors", name):
        options.append(f"running_times={name!r} if it holds the ages of running units")
        if (np.diff(cells.numbers(name)) <= 0).all() and counts_units(roles, name):
            again = "if it counts the same units again at each age"
            options.insert(0, f"n_running={name!r}, tally='cumulative' {again}")
        failures = [other for other in roles.hinting("failures") if other in whole]
        for other in failures + [other for other in whole if other not in failures][:12]:
            options.append(f"n_failed={other!r}, n_running={name!r} if both count units")
    else:
        failed = f"n_failed={name!r}"
        for other in [other for other in whole if not names.is_ordinary(other)][:12]:
            covers = (cells.numbers(other) >= cells.numbers(name)).all()
            if covers and not names.hints_at("survivors", other):
                options.append(f"{failed}, n_tested={other!r} if that counts all units in the row")
            options.append(f"{failed}, n_running={other!r} if that counts those that did not fail")
        options.append(f"count={name!r} if every unit failed, and the table lists them all")
    options.append("states={value: 'failed' or 'running'} if its values are codes")
    raise ValueError(f"{name!r} seems to count units. Give {'; or '.join(options)}")


def _in_full_words(roles: Roles) -> list[str]:
    """Columns of any name that hold only states in full words, failures among them."""
    return [
        name
        for name in roles.free
        if (values := roles.cells.words(name))
        and all(len(value) > 2 and value in STATE_WORDS for value in values)
        and EXACT in map(STATE_WORDS.get, values)
    ]


def _from_modes(roles: Roles, states: States) -> tuple[str, np.ndarray]:
    name = roles.used["mode"]
    labels = roles.cells.labels(name)
    empty = ("", None) if labels.hasnans else ()
    given = {word(value) for value in states or () if value not in empty}
    words = {value: word(value) for value in labels.dropna().unique() if word(value) not in given}
    running = [value for value, w in words.items() if STATE_WORDS.get(w) == RIGHT and len(w) > 1]
    unclear = [
        v
        for v, w in words.items()
        if v not in running and (w in ("", "0", "none", "s", "c", "r") or _HINTS.search(w))
    ]
    if unclear:
        advice = dict(states or {}) | {str(value): "running" for value in unclear[:12]}
        raise ValueError(
            f"is {listing(unclear)} in {name!r} a running unit? Give states={advice} if so, "
            "with 'failed' for any that is not, and add any other value that is one"
        )
    meanings = {value: "running" if value in running else "failed" for value in words}
    return name, read_states(labels, repr(name), None, roles.where, meanings | dict(states or {}))


def confirm_all_failed(roles: Roles) -> None:
    """Refuse to conclude that while some column looks like a state."""
    ways = []
    for name, role in roles.free.items():
        values = roles.cells.words(name)
        worded = any(
            (len(v) > 2 and STATE_WORDS.get(v) in (EXACT, RIGHT)) or _HINTS.search(v)
            for v in values
        )
        marked = values and values <= _MARKS and role not in ("count", "entry")
        if worded or marked or (role == "mode" and roles.cells.labels(name).isna().any()):
            shown = listing(map(shortened, roles.cells.labels(name).dropna().unique()), 5)
            ways.append(
                f"{name!r} looks like a state ({shown}); give failed={name!r} if 1 (or yes) is a "
                f"failure, censored={name!r} if that is a running unit, status={name!r} for "
                f"words, or mode={name!r} for causes of failure"
            )
    if ways:
        raise ValueError(". ".join([*ways[:30], "Or else give all_failed=True"]))
    roles.cells.table.notes.append("There is no state column, so every unit has failed.")
