"""What a column's name says that it holds."""

from __future__ import annotations

import re

from .states import EXACT, RIGHT


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


UNITS = _set(
    "hours hour hrs hr h days weeks months years minutes min mins seconds sec cycles kilocycles "
    "kcycles miles km kilometers kilometres revolutions revs starts operations landings"
)
_SPELLINGS = {
    **dict.fromkeys(_set("hour hrs hr h"), "hours"),
    **dict.fromkeys(_set("min mins"), "minutes"),
    **dict.fromkeys(_set("sec s"), "seconds"),
    **dict.fromkeys(_set("kilometers kilometres"), "km"),
    **{"d": "days", "kcycles": "kilocycles", "revs": "revolutions"},
}
_TIME = UNITS | _set(
    "time times t age life lifetime duration ttf mileage distance odometer runtime"
)
_FILLER = _set(
    "to of at in on or the failure failed fail event service operating running run total "
    "test survival observed"
)
_COUNT = _set("count counts qty quantity freq frequency n number units")
_STATE = _set(
    "status state event events failed failure failures fail censored censor censoring cens "
    "suspended suspension suspensions running survived survivors outcome result dead "
    "death died delta observed"
)
_ONE_MEANS = {
    **dict.fromkeys(_set("failed failure fail event dead death died observed"), EXACT),
    **dict.fromkeys(_set("censored rightcensored suspended suspension running survived"), RIGHT),
}
_BOUND = _TIME | _FILLER | _set("bound limit endpoint interval inspection")
_DATE = _set("date on at")

# role: (one of these words, with nothing else but these)
_RULES = {
    "entry": (_set("entry entered truncation truncated"), _TIME | _FILLER | _set("left")),
    "lower": (_set("lower start left from begin"), _BOUND),
    "upper": (_set("upper end right stop exit"), _BOUND | _set("state")),
    "time": (_TIME, _FILLER | _set("suspension censoring")),
    "count": (_COUNT, _set("of in no num state items")),
    "mode": (_set("mode cause"), _set("failure fail of")),
    "last_seen": (_set("removal removed retired retirement decommissioned"), _DATE),
    "installed": (_set("installed install installation commissioned commissioning"), _DATE),
}
_PHRASES = {
    "to": "upper",
    "lastinspected": "lower",
    "cyclecount": "time",
    "numberofcycles": "time",
    "fs": "status",
    "fors": "status",
    **dict.fromkeys(_set("startdate inservice inservicedate dateinservice"), "installed"),
    **dict.fromkeys(
        _set("failuredate faileddate faildate datefailed failedon dateoffailure"), "failed_on"
    ),
    **dict.fromkeys(
        _set("lastseen lastseendate datelastseen enddate asof lastobserved failedorlastseen"),
        "last_seen",
    ),
}


def _words(name: str) -> list[str]:
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", name)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    plain, split = (re.findall(r"[^\W_]+", text.casefold()) for text in (name, spaced))
    return plain if len(plain) == 1 and plain[0] in _TIME | _STATE | _COUNT else split


def role_of(name: str) -> str | None:
    words = _words(name)
    if role := _PHRASES.get("".join(words)):
        return role
    for role, (keys, others) in _RULES.items():
        if keys & set(words) and set(words) <= keys | others:
            # A count has no unit: "Frequency (Hz)" is a stress.
            counted = (unit_of(name) or "n").casefold() in _COUNT | _set("pcs pieces items ea #")
            return role if role != "count" or counted else None
    return "status" if _STATE & set(words) else None


def one_means(name: str) -> int | None:
    """What 1 means in a column of this name, where that is beyond doubt."""
    if re.search(r"\d", name):  # a legend such as "failed (0 = yes)"
        return None
    noise = ("is", "has", "was", "flag", "indicator", "ind")
    return _ONE_MEANS.get("".join(word for word in _words(name) if word not in noise))


def is_tally(name: str) -> bool:
    """Whether a state's name suggests a number of units, as "Failures" does."""
    words = set(_words(name))
    return bool(
        words & _set("failures suspensions survivors events") or (words & _COUNT and words & _STATE)
    )


def standard_unit(unit: str) -> str | None:
    """One spelling for each unit of time or use that we know."""
    unit = unit.casefold()
    unit = _SPELLINGS.get(unit, unit)
    return unit if unit in UNITS else None


def unit_of(name: str) -> str | None:
    if match := re.search(r"[(\[](.+?)[)\]]", name):
        return match[1].strip()
    return next((word for word in _words(name) if word in UNITS), None)
