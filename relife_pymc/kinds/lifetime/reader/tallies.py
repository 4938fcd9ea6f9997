"""Tables whose rows hold both failed and running units: as numbers of each, or as two ages."""

from __future__ import annotations

import re

import numpy as np

from ....core.checks import choice
from ....core.dataset import Doubt
from ....core.rows import refuse
from ....io import columns as names
from ....io.roles import Roles
from ....io.states import EXACT, RIGHT, word
from ..bounds import bounds_from_times
from .reading import Bounds, LifeReading
from .state_column import ONE_MEANS, TALLIES, counts_units

TALLY_ROLES = {"n_failed", "n_tested", "n_running"}


def _is_stated(roles: Roles) -> bool:
    """Whether the user has said how failures are told from running units."""
    return bool(roles.given & {*ONE_MEANS, *TALLY_ROLES, "mode", "running_times"})


def propose_two_columns(roles: Roles) -> None:
    """Give their roles to a column of failure times and one of running times, if there are such."""
    if _is_stated(roles) or roles.given & {"lower", "upper", "installed", "last_seen"}:
        return
    survivors = roles.hinting("survivors")
    failures = [name for name in roles.hinting("failures") if name not in survivors]
    if "time" in roles.given:
        failures = [name for name in [roles.used["time"]] if names.hints_at("failures", name)]
    if len(failures) != 1 or len(survivors) != 1:
        return
    pair = [*failures, *survivors]
    others = [name for name in roles.free if name not in pair]
    if any(roles.free[name] in ("status", "time", "lower", "upper") for name in others):
        return
    if any(roles.cells.words(name) <= {"-1", "0", "1", "2", "3"} for name in pair):
        return  # codes of a state
    if not _are_ages(roles, failures[0], survivors[0], alone=not others):
        return
    roles.use("time", failures[0])
    roles.use("running_times", survivors[0])


def _are_ages(roles: Roles, failures: str, survivors: str, alone: bool) -> bool:
    """Whether two columns list ages. They might count units, or both be about the same unit."""
    filled = sum(roles.cells.labels(name).notna().astype(int) for name in (failures, survivors))
    if names.hints_at("time", survivors):
        if "censor" in survivors.casefold() and np.all(filled == 2):
            return False  # perhaps one unit in each row, which ends at the earlier of its times
        return names.hints_at("time", failures) or "time" in roles.given
    if names.hints_at("time", failures):
        return False
    # Failures and Suspensions would count units, if anything else could give their age.
    return alone or "time" in roles.given or bool(np.all(filled == 1))


def _may_be_last_seen(roles: Roles, failures: str, other: str) -> bool:
    """Whether `other` has an age in every row, and only some rows have a failure, no later."""
    failed_at, last = roles.cells.quantities(failures), roles.cells.quantities(other)
    if failed_at is None or last is None or np.isnan(last).any():
        return False
    return bool(np.isnan(failed_at).any() and not (failed_at > last).any())


def second_column_advice(roles: Roles, failures: str, other: str) -> str:
    """The ways to read ages that stand beside those of the failures, with the likelier first."""
    options = [f"running_times={other!r} if each filled cell of the two is a unit of its own"]
    if _may_be_last_seen(roles, failures, other):
        one_unit = f"time={failures!r}, last_seen={other!r} if each row is one unit"
        options.insert(0 if _has_gap(roles, failures) else 1, one_unit)
    return ", or ".join(options)


def _has_gap(roles: Roles, name: str) -> bool:
    """Whether an empty cell stands above a filled one, which a mere list has no reason for."""
    filled = roles.cells.labels(name).notna().to_numpy()
    return bool((~filled[:-1] & filled[1:]).any())


def from_two_columns(reading: LifeReading) -> Bounds:
    roles = reading.roles
    if "time" not in roles.used and not roles.having("time"):
        for failures in roles.hinting("failures")[:1]:
            roles.use("time", failures)
    name = roles.find("time")
    if name is None:
        raise ValueError("running_times= needs the column of failure times; name it with time=")
    other = roles.used["running_times"]
    # Unlike a survivor's time, a censoring time is often given for failed units too.
    unlike_lists = _has_gap(roles, name) or "censor" in other.casefold()
    if (
        "running_times" not in roles.given
        and unlike_lists
        and _may_be_last_seen(roles, name, other)
    ):
        options = second_column_advice(roles, name, other)
        raise ValueError(f"is a row with two times one unit or two? Give {options}")
    times = np.column_stack([reading.ages(name), reading.ages(other)])
    filled = ~np.isnan(times)
    refuse(
        ~filled.any(axis=1), reading.where, "both times are missing; give one, or remove the row"
    )
    if shared := roles.find("count") or roles.find("entry"):
        cause = f"{shared!r} could be for either of the two times; give each a row of its own"
        refuse(filled.all(axis=1), reading.where, cause)
    gaps = (~filled[:-1] & filled[1:]).any(axis=1)
    if "running_times" not in roles.given and filled.all(axis=1).any() and gaps.any():
        reading.doubts.append(
            Doubt(
                f"{reading.where(int(gaps.argmax()))}: a list of times has a gap, which is read as "
                "no unit. If a time is lost, fill it in; if not, read with "
                f"running_times={other!r}."
            )
        )
    reading.note("Each time is one unit's; the row's other cells hold for both of its times.")
    columns, rows = np.nonzero(filled.T)
    kinds = np.where(columns == 0, EXACT, RIGHT)
    bounds = bounds_from_times(times[rows, columns], kinds, lambda i: reading.where(rows[i]))
    return Bounds(*bounds, rows)


def propose_tallies(roles: Roles) -> None:
    """Give their roles to the numbers tested and failed, if names and values both suggest them."""
    if roles.given & {*ONE_MEANS, "mode", "running_times", "count"}:
        return
    failures = [name for name in roles.hinting("failures") if _may_count(roles, name)]
    if "n_failed" in roles.used:
        failures = [roles.used["n_failed"]]
    if len(failures) != 1:
        return
    name, failed = failures[0], roles.cells.numbers(failures[0])
    if roles.given & {"n_tested", "n_running"}:
        roles.use("n_failed", name)
        return
    is_plural = "n_failed" in roles.used or names.is_tally(name)
    if failed.max() <= 1 and not is_plural:
        return  # more likely a flag
    tested = roles.hinting("tested")
    if not tested and is_plural and failed.max() > 1:
        # A column such as N will do, unless one of an unknown name might be the number tested.
        unknown = [other for other in roles.having(None) if not names.is_ordinary(other)]
        if not any(_may_count(roles, other) for other in unknown):
            tested = [c for c in roles.having("count") if not re.match("number$|freq", word(c))]
    tested = [other for other in tested if other != name and _may_count(roles, other)]
    if len(tested) != 1 or set(roles.having("status")) - {name, *tested}:
        return
    total = roles.cells.numbers(tested[0])
    if (failed <= total).all() and total.max() > 1:
        roles.use("n_failed", name)
        roles.use("n_tested", tested[0])


def _may_count(roles: Roles, name: str) -> bool:
    return counts_units(roles, name) and not (names.hints_at("time", name) or names.is_share(name))


def from_tallies(reading: LifeReading, tally: str | None, layout: str) -> Bounds:
    roles = reading.roles
    given = TALLY_ROLES & roles.used.keys()
    is_curve = given == {"n_running"} and tally == "cumulative"
    if not is_curve and ("n_failed" not in given or len(given) != 2):
        raise ValueError("a tally needs n_failed=, and one of n_tested= and n_running=")
    if tally is None and names.hints_at("cumulative", roles.used["n_failed"]):
        tally = "cumulative"
    if tally is None and layout == "intervals":
        tally = "interval"
    if tally is None and "n_running" in given:
        raise ValueError(f"when did the units in {roles.used['n_failed']!r} fail? Give {TALLIES}")
    form = choice("tally", tally or "once", ("once", "interval", "exact", "cumulative"))
    lower, time = _tally_ages(reading, form, layout)
    if form == "cumulative":
        failed, running = _same_units(reading, time)
    elif "n_running" in given:
        failed, running = _units(reading, "n_failed"), _units(reading, "n_running")
        if form != "once":
            reading.note(f"{roles.used['n_running']!r} counts units last seen at the row's age.")
        if _are_recounted(failed, running, form):
            text = (
                f"{roles.used['n_running']!r} is read as further units in each row, but it falls "
                "by just the failures. If they are the same units, read with tally='cumulative'."
            )
            reading.doubts.append(Doubt(text))
    else:
        failed = _units(reading, "n_failed")
        running = _survivors(reading, time, failed, form if tally else None)
    return Bounds(
        lower=np.column_stack([lower, time]).ravel(),
        upper=np.column_stack([time, np.full(len(time), np.inf)]).ravel(),
        rows=np.repeat(np.arange(len(time)), 2),
        units=np.column_stack([failed, running]).ravel(),
    )


def _tally_ages(reading: LifeReading, form: str, layout: str) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the ages between which its failures lie."""
    roles = reading.roles
    start = roles.find("lower") if layout == "intervals" else None
    end = roles.find("upper" if start else "time")
    if end is None or (start and form not in ("interval", "cumulative")):
        raise ValueError("this tally needs one column of ages; name it with time=")
    time = reading.ages(end)
    refuse(~np.isfinite(time), reading.where, f"{end!r} is missing; give the age of the tally")
    if start:
        return np.nan_to_num(reading.ages(start)), time
    if form == "exact":
        return time, time
    if form == "once":
        reading.note("Each row is a new set of units, inspected once; failures are left-censored.")
        return np.zeros(len(time)), time
    cause = f"tally={form!r} needs ages that rise from row to row; sort them"
    refuse(np.diff(time, prepend=-1) <= 0, reading.where, cause)
    return np.append(0.0, time[:-1]), time


def _are_recounted(failed: np.ndarray, running: np.ndarray, form: str) -> bool:
    """Whether the running units fall by just the failures, in too many rows for chance."""
    lost = -np.diff(running)
    # Separate samples of one size have a constant sum too.
    by_sum = form != "once" and (lost == np.diff(failed)).all()
    return bool(len(lost) > 1 and lost.any() and (by_sum or (lost == failed[1:]).all()))


def _same_units(reading: LifeReading, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The new failures and the final survivors, where each row counts the same units again."""
    used = reading.roles.used
    failed = _units(reading, "n_failed") if "n_failed" in used else None
    if "n_running" in used:
        left = _units(reading, "n_running")
        if failed is None and time[0] > 0:
            raise ValueError(
                f"how many units were there at first? Add a row with the age 0 and that number in "
                f"{used['n_running']!r}, or name the column of failures with n_failed="
            )
        total = left[0] + (0 if failed is None else failed[0])
    else:
        tested = _units(reading, "n_tested")
        total, left = tested[0], tested - failed
    new = -np.diff(left, prepend=total)
    bad = (new < 0) | (left < 0)
    if failed is not None and ("n_tested" in used or (failed != new).any()):
        bad |= failed != total - left
    cause = (
        "a cumulative tally needs the same number of units in every row, and failures that never "
        "fall; if some were withdrawn, list each row's new failures and give tally='interval'"
    )
    refuse(bad, reading.where, cause)
    reading.note("Each row counts the same units; new failures came since the row before.")
    return new, np.append(np.zeros(len(left) - 1), left[-1])


def _survivors(
    reading: LifeReading, time: np.ndarray, failed: np.ndarray, form: str | None
) -> np.ndarray:
    """The units that were last seen running in each row. `form` is None if the user gave none."""
    name, tested = reading.roles.used["n_tested"], _units(reading, "n_tested")
    running = tested - failed
    refuse(running < 0, reading.where, "more units failed than were tested")
    are_followed = (np.diff(time) > 0).all() and (tested[1:] <= running[:-1]).all()
    # The failures of separate samples would sooner or later dip.
    never_dip = len(time) > 3 and (np.diff(time) > 0).all() and (np.diff(failed) >= 0).all()
    if form is None and never_dip and np.ptp(tested) == 0 and failed[:-1].any():
        reading.doubts.append(
            Doubt(
                f"{name!r} is read as new units at each age, but it is constant and the failures "
                "never fall. If they are the same units, read with tally='cumulative'; if not, "
                "with tally='once'."
            )
        )
    elif form is None and are_followed and failed[:-1].any():
        reading.doubts.append(
            Doubt(
                f"{name!r} is read as new units at each age, but it falls as if it counted the "
                f"survivors of the row before. Give {TALLIES}."
            )
        )
    if form in (None, "once"):
        return running
    if not are_followed:
        raise ValueError(
            f"to follow the same units, each row of {name!r} must be at a later age than the one "
            "before, and count no more than its survivors; or give time= and tally='once'"
        )
    return running - np.append(tested[1:], 0)


def _units(reading: LifeReading, role: str) -> np.ndarray:
    name = reading.roles.used[role]
    values = reading.cells.numbers(name)
    whole = (values >= 0) & np.isfinite(values) & (values == np.floor(values))
    refuse(~whole, reading.where, f"{name!r} must be a whole number of units, 0 or more")
    return values
