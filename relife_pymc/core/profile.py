"""Covariates that change in steps during a unit's life."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .checks import listing, numbers
from .display import Report
from .frames import plain_column
from .rows import Where, refuse, row_label

PROFILE = "<profile>"  # the column that holds each row's profile, among the covariates


class Profile(Report):
    """A history of stress: each step holds from the end of the one before up to its `until`.

    In a prediction the last step goes on for ever.

    Parameters
    ----------
    until : array-like
        The rising ages at which the steps end. The last may be inf.
    covariates : dict, optional
        Covariates whose names cannot be keywords.
    **named
        Each covariate's value in each step, or one value for all.

    Examples
    --------
    >>> Profile(until=[250, 350, float("inf")], volts=[2, 3, 4]).to_frame()["start"].tolist()
    [0.0, 250.0, 350.0]
    """

    until: np.ndarray
    values: dict[str, np.ndarray]
    known_from: float = 0.0  # before this age, the first step is only assumed

    def __init__(
        self, until: Any, covariates: Mapping[str, Any] | None = None, **named: Any
    ) -> None:
        self.until = np.atleast_1d(numbers("until", until, 0)).copy()
        if self.until.ndim > 1 or not self.until.size:
            raise ValueError("until must list the age at which each step ends")
        if not (self.until > np.append(0.0, self.until[:-1])).all():
            raise ValueError("until must rise from above 0: it has ages, not the steps' lengths")
        self.values = {}
        for name, values in {**({} if covariates is None else covariates), **named}.items():
            column = plain_column([values] * len(self.until) if np.ndim(values) == 0 else values)
            if len(column) != len(self.until) or column.isna().any():
                raise ValueError(f"{name!r} needs a value for each of the {len(self.until)} steps")
            self.values[str(name)] = column.to_numpy(copy=True)
        if not self.values:
            raise ValueError("a profile needs a covariate, as in Profile([10, 20], volts=[2, 3])")

    @classmethod
    def from_parts(cls, until: Any, values: Any, known_from: float) -> Self:
        """For readers and saved fits: what is known to be sound."""
        profile = object.__new__(cls)
        profile.until, profile.known_from = np.asarray(until, float), known_from
        profile.values = {name: np.asarray(column) for name, column in values}
        return profile

    def parts(self) -> list[Any]:
        """The arguments of `from_parts`, as plain lists."""
        values = [[name, column.tolist()] for name, column in self.values.items()]
        return [self.until.tolist(), values, self.known_from]

    def _after(self, past: Profile, age: float) -> Profile:
        """`past` up to this age, and then this profile."""
        if not age:
            return self
        done = np.searchsorted(past.until[:-1], age) + 1
        first = np.searchsorted(self.until[:-1], age, "right")
        until = [*past.until[: done - 1], age, *self.until[first:-1], np.inf]
        values = [(k, [*past.values[k][:done], *x[first:]]) for k, x in self.values.items()]
        return self.from_parts(until, values, past.known_from)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Profile) and self.parts() == other.parts())

    def __hash__(self) -> int:
        return hash((self.until.tobytes(), *(tuple(x.tolist()) for x in self.values.values())))

    def __str__(self) -> str:
        def shown(column: np.ndarray) -> str:
            texts = [f"{x:.4g}" if isinstance(x, float) else str(x) for x in column.tolist()]
            return ", ".join(texts if len(texts) <= 6 else [*texts[:3], "...", texts[-1]])

        return "; ".join(f"{name} = {shown(column)}" for name, column in self.values.items())

    def to_frame(self) -> pd.DataFrame:
        """The steps as a table.

        Returns
        -------
        DataFrame
            Each step's `start`, `until` and covariates.
        """
        ends = pd.DataFrame({"start": np.append(0.0, self.until[:-1]), "until": self.until})
        return pd.concat([ends, pd.DataFrame(self.values)], axis=1)

    def _report(self) -> list[str | pd.DataFrame]:
        return [f"A profile of {len(self.until)} steps", self.to_frame()]


def profile_columns(given: Any, n: int | None) -> pd.DataFrame:
    """One profile, or one for each row, as covariates: those of its first step, and itself."""
    profiles = list(given) if isinstance(given, list | tuple | pd.Series | np.ndarray) else [given]
    if not profiles or not all(isinstance(profile, Profile) for profile in profiles):
        raise ValueError("profile must be an rl.Profile, or a list with one for each row")
    if n is not None and not isinstance(given, Profile) and len(profiles) != n:
        raise ValueError(f"there are {len(profiles)} profiles, but the data have {n} rows")
    names = list(profiles[0].values)
    if any(profile.values.keys() != set(names) for profile in profiles):
        raise ValueError(f"every profile must give the same covariates ({listing(names)})")
    first = {name: [profile.values[name][0] for profile in profiles] for name in names}
    frame = pd.DataFrame(first | {PROFILE: profiles})
    return frame.iloc[np.resize(frame.index, n or len(frame))].reset_index(drop=True)


class Steps(NamedTuple):
    """Rows with profiles, spread out to a row for each of their steps."""

    covariates: pd.DataFrame
    row: np.ndarray
    start: np.ndarray
    changing: list[str]  # the covariates that change within some row

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        which, profiles = pd.factorize(frame[PROFILE])
        lengths = np.array([len(profile.until) for profile in profiles])
        row = np.repeat(np.arange(len(frame)), lengths[which])
        step = np.arange(len(row)) - np.searchsorted(row, row)
        place = (np.cumsum(lengths) - lengths)[which][row] + step
        start = np.concatenate([np.append(0.0, p.until[:-1]) for p in profiles])[place]
        covariates, changing = frame.drop(columns=PROFILE).iloc[row].reset_index(drop=True), []
        for name in profiles[0].values:
            values = np.concatenate([profile.values[name] for profile in profiles])[place]
            covariates[name] = values
            if ((values[1:] != values[:-1]) & (step[1:] > 0)).any():
                changing.append(name)
        return cls(covariates, row, start, changing)


class Episodes(NamedTuple):
    """What a table of episodes says of each unit."""

    time: np.ndarray
    entry: np.ndarray
    last: np.ndarray  # the row of its last episode
    covariates: pd.DataFrame  # those that stay the same in every unit
    profiles: list[Profile] | None


def join_episodes(
    ids: pd.Series, start: np.ndarray, stop: np.ndarray, failed: np.ndarray, table: pd.DataFrame
) -> Episodes:
    unit = pd.factorize(ids)[0]
    refuse(unit < 0, row_label, "the unit is missing")
    refuse(~np.isfinite(start + stop), row_label, "the start or the stop is missing or infinite")
    refuse(start < 0, row_label, "the start is negative; times are ages, from 0")
    refuse(stop <= start, row_label, "the episode must stop after it starts")
    order = np.lexsort([start, unit])
    where: Where = lambda i: row_label(int(order[i]))  # noqa: E731
    start, stop, table = start[order], stop[order], table.iloc[order]
    goes_on = np.append(False, np.diff(unit[order]) == 0)
    jump = np.where(goes_on, start - np.roll(stop, 1), 0) / stop
    refuse(jump > 1e-9, where, "there is a gap between this episode and its unit's one before")
    refuse(jump < -1e-9, where, "this episode overlaps its unit's one before")
    refuse(
        goes_on & np.roll(failed[order], 1),
        where,
        "this episode comes after its unit's failure; for units that are repaired, use RepairData",
    )
    first = np.flatnonzero(~goes_on)
    last = np.append(first[1:], len(order)) - 1
    codes = {name: pd.factorize(column)[0] for name, column in table.items()}
    changing = [name for name, x in codes.items() if (goes_on & (x != np.roll(x, 1))).any()]
    for name in changing:
        refuse(codes[name] < 0, where, f"{name!r} is missing")
    steady = table.drop(columns=changing).iloc[first].reset_index(drop=True)
    columns = [(str(name), table[name].to_numpy()) for name in changing]
    profiles = [
        Profile.from_parts(
            stop[a : b + 1], [(k, x[a : b + 1]) for k, x in columns], start[a].item()
        )
        for a, b in zip(first, last, strict=True)
        if changing
    ]
    return Episodes(stop[last], start[first], order[last], steady, profiles or None)


def profiles_from_now(past: pd.DataFrame, future: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    """`future`, with each row's profile beginning as that row of `past` did, up to its age."""
    profiles = []
    for row, later, age in zip(past.to_dict("records"), future[PROFILE], ages, strict=True):
        own = row.get(PROFILE)
        until, steps = (own.until, own.values) if own else ([np.inf], {})
        values = [
            (k, steps.get(k, [row.get(k, x[0])] * len(until))) for k, x in later.values.items()
        ]
        profiles.append(later._after(Profile.from_parts(until, values, 0.0), age))
    return future.assign(**profile_columns(profiles, None))
