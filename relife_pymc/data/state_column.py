"""Find which units of a table have failed. "All of them" is the last resort."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import listing
from . import columns as names
from .roles import Roles
from .states import EXACT, FLAG_WORDS, RIGHT, STATE_WORDS, read_states, word

ONE_MEANS = {"failed": EXACT, "censored": RIGHT, "status": None}
_MARKS = {*STATE_WORDS, *FLAG_WORDS, "x", "", "-1", "ja", "nein", "oui", "non", "si", "sí", "nej"}
_HINTS = re.compile(r"^(ok|good|pm)$|service|prevent|planned|scheduled|suspen|censor|running")

States = Mapping[Any, str] | None


def find_states(roles: Roles, states: States) -> np.ndarray | None:
    """The kind of each row, or None if no column gives it."""

    def read(name: str, one_means: int | None) -> np.ndarray:
        column = roles.cells.labels(name)
        if (
            names.is_tally(name)
            and not states
            and any(w.isdigit() and int(w) > 1 for w in roles.words(name))
        ):
            raise ValueError(
                f"{name!r} seems to count units. If it is the only such column give "
                f"count={name!r}; "
                "otherwise list failed and running units in separate rows, with a state and a count"
            )
        return read_states(column, repr(name), one_means, roles.where, states)

    if "status" in roles.given and names.role_of(roles.used["status"]) == "mode":
        roles.use("mode", roles.used.pop("status"))
        return _from_modes(roles, states)
    for role, one_means in ONE_MEANS.items():
        if role in roles.given:
            name = roles.used[role]
            return read(name, names.one_means(name) if one_means is None else one_means)
    named = roles.having("status")
    known = {*STATE_WORDS, *FLAG_WORDS, *map(word, states or ())}
    # A column of US states, say, gives way to one that holds states of ours.
    found = [name for name in named if roles.words(name) & known or names.is_tally(name)]
    found = found or ([] if "mode" in roles.given else named) or _in_full_words(roles)
    if not found:
        return _from_modes(roles, states) if "mode" in roles.given else None
    kinds = [read(name, names.one_means(name)) for name in found]
    if any((other != kinds[0]).any() for other in kinds):
        raise ValueError(
            f"{listing(found)} disagree on the state; choose with status=, failed= or censored="
        )
    meaning = names.one_means(found[0]) if roles.words(found[0]) & set(FLAG_WORDS) else None
    roles.use(next(role for role in ONE_MEANS if ONE_MEANS[role] == meaning), found[0])
    return kinds[0]


def _in_full_words(roles: Roles) -> list[str]:
    """Columns of any name that hold only states in full words, failures among them."""
    return [
        name
        for name in roles.free
        if (values := roles.words(name))
        and all(len(value) > 2 and value in STATE_WORDS for value in values)
        and EXACT in map(STATE_WORDS.get, values)
    ]


def _from_modes(roles: Roles, states: States) -> np.ndarray:
    name = roles.used["mode"]
    labels = roles.cells.labels(name)
    given = {word(value) for value in states or ()}
    words = {value: word(value) for value in labels.dropna().unique() if word(value) not in given}
    running = [value for value, w in words.items() if STATE_WORDS.get(w) == RIGHT and len(w) > 1]
    unclear = [
        v
        for v, w in words.items()
        if v not in running and (w in ("", "0", "none", "s", "c", "r") or _HINTS.search(w))
    ]
    if unclear:
        raise ValueError(
            f"is {listing(unclear)} in {name!r} a running unit? "
            "Say so with states={value: 'running' or 'failed'}"
        )
    meanings = {value: "running" if value in running else "failed" for value in words}
    return read_states(labels, repr(name), None, roles.where, meanings | dict(states or {}))


def confirm_all_failed(roles: Roles) -> None:
    """Refuse to conclude that while some column looks like a state."""
    for name, role in roles.free.items():
        values, labels = roles.words(name), roles.cells.labels(name)
        worded = any(
            (len(v) > 2 and STATE_WORDS.get(v) in (EXACT, RIGHT)) or _HINTS.search(v)
            for v in values
        )
        marked = values and values <= _MARKS and role not in ("count", "entry")
        if worded or marked or (role == "mode" and labels.isna().any()):
            raise ValueError(
                f"{name!r} looks like a state ({listing(labels.dropna().unique(), 5)}); "
                "name it with status=, failed=, censored= or mode=, or give all_failed=True"
            )
    roles.cells.table.notes.append("There is no state column, so every unit has failed.")
