"""The state of a unit, from the words and flags that people use."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, listing

EXACT, RIGHT, LEFT, INTERVAL = range(4)
KINDS = ("exact", "right", "left", "interval")

_WORDS = {
    EXACT: "f fail failed failure failures exact dead died death event broken uncensored "
    "notcensored",
    RIGHT: "s c r susp suspended suspension suspensions cens censored censor right "
    "rightcensored rc running survived survivor surviving alive working operating inservice "
    "unfailed notfailed nofailure runout active pass passed stillrunning stillinservice",
    LEFT: "l left leftcensored lc",
    INTERVAL: "i interval intervalcensored ic",
}
STATE_WORDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
FLAG_WORDS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y"), True),
    **dict.fromkeys(("0", "false", "no", "n"), False),
}
_MEANINGS = {"failed": EXACT, "running": RIGHT, "left": LEFT, "interval": INTERVAL}


def word(value: Any) -> str:
    """A cell without case, spaces or punctuation, and 1.0 as 1."""
    text = str(value).strip().casefold()
    if number := re.fullmatch(r"\+?(-?\d+)(?:[.,]0*)?", text):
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
    if (codes < 0).any():
        raise ValueError(f"{where(int(np.argmax(codes < 0)))}: {name} is missing; give the state")
    words = [word(value) for value in found]
    given = {word(k): _MEANINGS[choice("state", v, _MEANINGS)] for k, v in (states or {}).items()}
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
            f"{name} holds {listing(found[strange])}, "
            "which is no known state; use words such as Failed, Suspended, Left and Interval, "
            "or say what each value means with states={value: 'failed' or 'running'}"
        )
    if unknown:
        raise ValueError(
            f"{name} holds {listing(found)}, and tools disagree on what those mean; name it "
            "with failed= if 1 (or yes) is a failure, or with censored= if it is a running unit"
        )
    return np.array(kinds, dtype=np.int8)[codes]
