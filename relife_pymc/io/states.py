"""The state of a unit, from the words and flags that people use."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import choice, listing
from ..core.rows import shortened

EXACT, RIGHT, LEFT, INTERVAL = range(4)
CENSORING_TYPES = ("exact", "right", "left", "interval")

_WORDS = {
    EXACT: "f fail failed failure failures exact dead died death event broken uncensored "
    "notcensored",
    RIGHT: "s c r susp suspended suspension suspensions cens censored censor right "
    "rightcensored rc running survived survivor surviving alive working operating inservice "
    "unfailed notfailed nofailure runout active pass passed stillrunning stillinservice "
    "didnotfail stillworking stilloperating",
    LEFT: "l left leftcensored lc",
    INTERVAL: "i interval intervalcensored ic",
}
STATE_WORDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
FLAG_WORDS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "ja", "oui"), True),
    **dict.fromkeys(("0", "false", "no", "n", "nein", "non"), False),
}
# Full-width digits, letters and signs, as typed in East Asia, to their ASCII forms.
HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
MEANINGS = {"failed": EXACT, "running": RIGHT, "left": LEFT, "interval": INTERVAL}


def word(value: Any) -> str:
    """A cell without case, spaces or punctuation, and 1.0 as 1."""
    text = str(value).translate(HALF_WIDTH).strip().casefold()
    if number := re.fullmatch(r"\+?(-?\d{1,99})(?:[.,]0*)?", text):
        return str(int(number[1]))
    return text if re.search(r"\d", text) else re.sub(r"[\W_]", "", text)


def read_states(
    values: Any,
    name: str,
    one_means: int | None,
    where: Callable[[int], str],
    states: Mapping[Any, str] | None = None,
) -> np.ndarray:
    """The kind of each row. `one_means` is EXACT or RIGHT, or None where nothing settles it."""
    if np.asarray(values).dtype == bool and one_means is not None and not states:
        values = np.asarray(values)
        return (values if one_means == RIGHT else ~values).astype(np.int8)  # RIGHT is 1
    codes, found = pd.factorize(pd.Series(values))
    return read_coded_states(codes, found, name, one_means, where, states)


def read_coded_states(
    codes: np.ndarray,
    found: Any,
    name: str,
    one_means: int | None,
    where: Callable[[int], str],
    states: Mapping[Any, str] | None,
) -> np.ndarray:
    """The same from the distinct values `found`, and each row's code among them (-1 if empty).

    `name` is an argument's, or a file's column in quotes.
    """
    meant = {key: MEANINGS[choice("state", v, MEANINGS)] for key, v in (states or {}).items()}
    # As a word, an empty cell would be the same as a mark such as *, so it is kept apart.
    empty = [meant.pop(key) for key in ("", None) if key in meant and (codes < 0).any()]
    if (codes < 0).any() and not empty:
        advice = _states_advice([*found, ""]) if len(found) == 1 else "states={'': 'running'}"
        raise ValueError(
            f"{where(int(np.argmax(codes < 0)))}: {name} is missing; give the state, "
            f"or say what an empty cell means, as in {advice}"
        )
    words = [word(value) for value in found]
    given = {word(key): kind for key, kind in meant.items()}
    flags = FLAG_WORDS | ({"f": False} if "t" in words else {})  # T/F, not F/S
    if one_means == RIGHT and words == ["f"] and not given:
        raise ValueError(f"{name} holds only F; write Failed or False, which would both be clear")
    kinds = []
    for text in words:
        if text in given:
            kinds.append(given[text])
        elif text in flags and one_means is not None:
            kinds.append(one_means if flags[text] else EXACT + RIGHT - one_means)
        elif text in STATE_WORDS and text not in flags:
            kinds.append(STATE_WORDS[text])
        else:
            kinds.append(-1)
    unknown = [code for code, kind in enumerate(kinds) if kind < 0]
    if strange := [code for code in unknown if words[code] not in flags]:
        raise ValueError(
            f"{where(int(np.argmax(codes == strange[0])))}: "
            f"{name} holds {listing(map(shortened, found[strange]))}, "
            "which is no known state; use words such as Failed, Suspended, Left and Interval, "
            f"or say what each of its values means with {_states_advice(found)}"
        )
    if unknown:
        spelt_out = f": failed={name} or censored={name}" if name.startswith(("'", '"')) else ""
        raise ValueError(
            f"{name} holds {listing(found)}, and tools disagree on what those mean; name it with "
            f"failed= if 1 (or yes) is a failure, or with censored= if it is a running unit"
            f"{spelt_out}"
        )
    return np.array(kinds + empty[:1], dtype=np.int8)[codes]


def _states_advice(values: Any) -> str:
    if len(values) != 2:
        return "states={value: 'failed' or 'running'}"
    first, second = (shortened(str(value)) for value in values)
    one_way, other_way = {first: "failed", second: "running"}, {first: "running", second: "failed"}
    return f"states={one_way} or states={other_way}"
