"""What a column's name suggests that it holds. Its values have the last word."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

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
    "test survival observed completed use charge"
)
_COUNT = _set("count counts qty quantity freq frequency frequencies n number units")
_STATE = _set(
    "status state event events failed failure failures fail censored censor censoring cens "
    "suspended suspension suspensions running survived survivors outcome result dead "
    "death died delta observed broken"
)
_ONE_MEANS = {
    **dict.fromkeys(_set("failed failure fail event dead death died observed broken"), EXACT),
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
# Covariates that tables often have.
_ORDINARY = _set(
    "temp temperature celsius kelvin volt volts voltage kv current load stress strain pressure "
    "humidity rh speed rpm torque force power dose size length width thickness diameter height "
    "mass cost price score grade stage sex gender group treatment trt arm lot batch supplier "
    "vendor manufacturer brand site plant line shift location region country customer operator "
    "design model version material year product alloy coating lubricant environment climate "
    "variant revision firmware depot area zone city factory chamber oven rig amplitude vibration "
    "flow viscosity concentration density depth capacity rating ph bmi drug therapy temperatur "
    "temperatura température spannung druck lieferant hersteller"
)
_PHYSICAL = re.compile(
    r"[(\[] ?(.?[CFK]|[kMGm]?(V|Pa|N|W|Hz|A|g|Nm|Ω)|[cmµ]m|bar|[kp]si|rpm|%) ?[)\]]"
)
_QUALIFIERS = _set("level code name type number ratio range mean volts amps degc")
_LABELS = _set("lot batch shipment version firmware revision release code group model")
_SPECIMENS = _set("specimen sample item part piece coupon tag obs observation row index record")
# What is recorded of a failure or its repair, and is neither an age nor a number of units.
_WORK_TIME = (
    r"\bdown ?time|\b(hours|days|time|minutes) (down|lost|spent)|outage|labou?r|\bman ?h|wrench|"
    r"\bm?ttr\b|\bto (repair|restore|fix)|^(repair|down|work|job) (hours|hrs|days|time|duration)|"
    r"^actual work"
)
_OF_A_FAILURE = (
    r"\b(costs?|price|amount|claim|component|parts?|subsystem|cause|mode|symptom|problem|"
    r"severity|priority|technician|mechanic|crew|trade|order|wo|ticket|job)\b"
)
_REMARKS = r"descr|\bnotes?\b|comment|remark|\btext\b|details"
_IDENTITY = _set(
    "id serial sn unit system machine vehicle engine asset equipment device subject patient"
)
_NUMBERING = _set("no nr number name")
_PHRASES = {
    "to": "upper",
    "cyclecount": "time",
    "numberofcycles": "time",
    "fs": "status",
    "fors": "status",
    **dict.fromkeys(_set("startdate inservice inservicedate dateinservice"), "installed"),
    **dict.fromkeys(
        _set("failuredate faileddate faildate datefailed failedon dateoffailure"), "failed_on"
    ),
    **dict.fromkeys(
        _set(
            "lastseen lastseendate datelastseen enddate asof lastobserved failedorlastseen "
            "lastseenworking datelastseenworking lastseenrunning datelastseenrunning"
        ),
        "last_seen",
    ),
}
_HINTS = {
    "time": r"(time|hours?|hrs|cycles|days?|weeks?|months|years|miles|life|duration)\b|^survival$"
    r"|^(tsn|tso|csn|cso|smu)$",
    "entry": r"enter|entry|start|begin|trunc|since|\bfrom\b|\b(t|time) ?0\b",
    "count": r"count\b|counts|qty|quantit|freq|\b(units|pcs|pieces)\b|^(n|no|num|number) \w",
    "weight": r"^(case |row )?(weights?|wt|w)$",
    "size": r"\bsize$",
    "tested": r"tested|inspected|examined|trials|sample size|on test|^total$",
    "failures": r"fail|^ttf$",
    "survivors": r"survivor|survived|suspen|censor|run ?out|unfailed|passed|^running$",
    "cumulative": r"\b[ck]um|acc?umul|to date|so far|累",
    "limit": r"trun",
    "inspection": r"inspect|check|last good",
    "meter": r"meter\b|reading|\bat (install|fit)",
}


def _narrow(name: str) -> str:
    """Without full-width forms. The first part of a long cell is enough to judge it by."""
    return unicodedata.normalize("NFKC", name[:200])


def says(name: str, pattern: str) -> bool:
    """Whether `pattern` is found in the words of a column's name."""
    return bool(re.search(pattern, " ".join(words_of(name))))


def words_of(name: str) -> list[str]:
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", _narrow(name))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID$)", " ", name)
    plain, split = (re.findall(r"[^\W_]+", text.casefold()) for text in (name, spaced))
    return plain if len(plain) == 1 and plain[0] in _TIME | _STATE | _COUNT else split


@lru_cache(maxsize=1024)  # the search for the header asks again for each delimiter
def role_of(name: str) -> str | None:
    words = words_of(name)
    if role := _PHRASES.get("".join(words)):
        return role
    if says(name, r"^right ?trunc|trunc\w* right$"):
        return "truncated_at"
    if says(name, r"^(last|previous|prev) ?(good )?(inspect|check)"):
        return "last_inspected"
    for role, (keys, others) in _RULES.items():
        if keys & set(words) and set(words) <= keys | others:
            return None if role == "count" and _is_measured(name) else role
    return "status" if _STATE & set(words) else None


def _is_measured(name: str) -> bool:
    """A count has no unit: "Frequency (Hz)" is a stress."""
    return (unit_of(name) or "n").casefold() not in _COUNT | _set("pcs pieces items ea #")


def is_ordinary(name: str) -> bool:
    """Whether the name is that of a usual covariate, or has a physical unit."""
    return bool(_PHYSICAL.search(name) or _ORDINARY.intersection(_stems(name)))


def _stems(name: str) -> list[str]:
    return [word.rstrip("0123456789") for word in words_of(name)]


def is_usual_covariate(name: str) -> bool:
    """As "Ambient temp" and "Stress level" are. In "Batch total" the usual word only qualifies."""
    words = [word for word in _stems(name) if word in _ORDINARY or len(word) > 3]
    heads = ([word for word in words if word not in _QUALIFIERS] or words)[-1:]
    return bool(_PHYSICAL.search(name) or _ORDINARY.intersection(heads))


def is_work_time(name: str) -> bool:
    """Whether it names the length of a repair or an outage, which is no age."""
    return says(name, _WORK_TIME)


def describes_a_failure(name: str) -> bool:
    """As its cost, its cause and its downtime do."""
    return is_work_time(name) or says(name, _OF_A_FAILURE)


def is_remark(name: str) -> bool:
    return says(name, _REMARKS)


def is_identifier(name: str) -> bool:
    """Whether it names a unit, a specimen or a row."""
    words = set(words_of(name))
    is_specimen = bool(words & _SPECIMENS) and words <= _SPECIMENS | _NUMBERING | {"test", "names"}
    return is_specimen or is_identity(name) or is_serial(name) or is_numbering(name)


def names_a_label(name: str) -> bool:
    return is_identifier(name) or bool(_LABELS.intersection(words_of(name)))


def is_identity(name: str) -> bool:
    words = set(words_of(name))
    if not words or is_ordinary(name):
        return False
    return "id" in words or (words != {"number"} and words <= _IDENTITY | _NUMBERING)


def is_serial(name: str) -> bool:
    """Whether it names one physical unit. An ID may just number the rows of a grouped table."""
    words = words_of(name)
    if words == ["s", "n"]:
        return True
    return is_identity(name) and bool(set(words) & _set("serial sn subject patient"))


def is_numbering(name: str) -> bool:
    """As "Part no" is."""
    words = words_of(name)
    return len(words) > 1 and words[-1] in _NUMBERING


def is_vague_time(name: str) -> bool:
    """Whether a name for a time is as often a covariate's, as Age and T are."""
    return set(words_of(name)) <= _set("age t distance starts operations years")


def names_an_age(name: str) -> bool:
    return bool(set(words_of(name)) & _TIME) or hints_at("time", name)


def is_vague_count(name: str) -> bool:
    """Qty is plain. A Frequency or a Number may well be something else."""
    return not set(words_of(name)) & _set("count counts qty quantity")


def is_plain_time(name: str) -> bool:
    """Hours, say; not Age, Dwell time or Time (kV)."""
    unit = unit_of(name)
    if is_vague_time(name) or (unit and not standard_unit(unit) and not hints_at("time", unit)):
        return False
    return role_of(name) in ("time", "upper")


def hints_at(role: str, name: str) -> bool:
    """Whether some part of a name suggests the role, as "futime" does the time."""
    if role == "time" and (role_of(name) == "time" or standard_unit(unit_of(name) or "")):
        return True
    if role in ("count", "size") and (_is_measured(name) or is_identity(name)):
        return False
    return role in _HINTS and says(name, _HINTS[role])


def one_means(name: str) -> int | None:
    """What 1 means in a column of this name, where that is beyond doubt."""
    if re.search(r"\d", name):  # a legend such as "failed (0 = yes)"
        return None
    noise = ("is", "has", "was", "flag", "indicator", "ind")
    return _ONE_MEANS.get("".join(word for word in words_of(name) if word not in noise))


def is_tally(name: str) -> bool:
    """Whether a state's name suggests a number of units, as "Failures" does."""
    words = set(words_of(name))
    return bool(
        words & _set("failures suspensions survivors events") or (words & _COUNT and words & _STATE)
    )


def is_share(name: str) -> bool:
    return "%" in name or says(name, r"percent|pct|fraction|proportion")


def standard_unit(unit: str) -> str | None:
    """One spelling for each unit of time or use that we know."""
    unit = unit.casefold()
    unit = _SPELLINGS.get(unit, unit)
    return unit if unit in UNITS else None


def unit_of(name: str) -> str | None:
    if match := re.search(r"[(\[](.+?)[)\]]", _narrow(name)):
        return match[1].strip()
    return next((word for word in words_of(name) if word in UNITS), None)
