"""The failures of systems that are repaired and run on."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core.arguments import covariate_frame, float_column, same_order, sized, text_among_numbers
from ...core.checks import listing, numbers, plural
from ...core.dataset import Dataset, as_rows
from ...core.frames import plain_column, stacked
from ...core.rows import Where, refuse, row_label
from .intervals import Failures, Windows, at_risk_intervals, last_of_each, whole_counts

ARRAYS = ("system", "start", "time", "failures", "exact")


class RepairData(Dataset):
    """The ages at which systems failed and were repaired, and when each was observed.

    Parameters
    ----------
    time : array-like
        The system's age at each failure, counted from new and not from the last repair.
    system : array-like, optional
        Whose failure each is. By default there is one system.
    end : float or dict, optional
        The age up to which all systems were observed, or that of each. A system that is named here
        need have no failure. By default each history ends at its last failure.
    start : float or dict, optional
        The age from which they were observed, if not from new.
    windows : list or dict of lists, optional
        In place of `start` and `end`: the (from, to) ages within which failures were recorded.
    count : array-like, optional
        The number of failures at each time.
    covariates : DataFrame or dict of columns, optional
        What a formula or ``groups=`` may use: a row for each failure, or rows labelled by system.
        The covariate ``system`` is always there.
    unit : str, optional
        The unit of time, for reports and plots.

    Attributes
    ----------
    systems : list
        The systems' names.
    system, start, time, failures, exact : ndarray
        One element for each at-risk interval: the position of its system, its two ends, the
        failures in it, and whether it ends at one.

    See Also
    --------
    RepairData.from_gaps : Times between failures.
    RepairData.from_counts : Numbers of failures by interval.
    read_repair_data : The same from a file or a DataFrame.

    Examples
    --------
    >>> log = RepairData([120, 410, 530], system=["A", "A", "B"], end={"A": 900, "B": 750, "C": 80})
    >>> log.n_systems, log.n_failures
    (3, 3)
    """

    systems: list[Any]
    system: np.ndarray
    start: np.ndarray
    time: np.ndarray
    failures: np.ndarray
    exact: np.ndarray
    changing: dict[str, str]  # the covariates that vary within a system, each with an example

    def __init__(
        self,
        time: Any,
        system: Any = None,
        end: Any = None,
        *,
        start: Any = None,
        windows: Any = None,
        count: Any = None,
        covariates: Any = None,
        unit: str | None = None,
    ) -> None:
        same_order(time, system, count)
        time = float_column("time", time) if np.size(time) else np.zeros(0)
        if windows is not None and (start is not None or end is not None):
            raise ValueError("give windows=, or start= and end=; not both")
        named = [name for given in (end, start, windows) for name in _by_system(given)]
        codes, systems = system_codes(system, len(time), named)
        failures = Failures(codes, time, whole_counts(count, len(time)), row_label)
        if windows is None:
            begins = ages_by_system("start", 0.0 if start is None else start, systems)
            spans = Windows.until(failures, systems, begins, ages_by_system("end", end, systems))
        else:
            spans = _windows(windows, systems)
        self._set(systems, failures, spans, unit)
        self._set_covariates(*_covariate_rows(covariates, codes, systems))

    @classmethod
    def from_gaps(
        cls,
        gaps: Any,
        system: Any = None,
        end: Any = None,
        *,
        failed: Any = True,
        covariates: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Times between failures, in the order in which they came.

        Parameters
        ----------
        gaps : array-like
            The running time from new to the first failure, from that to the second, and so on.
        failed : array-like of bool, optional
            False for a system's last gap, if that ends with no failure.
        system, end, covariates, unit : optional
            As for `RepairData`.

        Returns
        -------
        RepairData

        Examples
        --------
        >>> RepairData.from_gaps([3, 30, 113, 50], failed=[1, 1, 1, 0]).ends.tolist()
        [196.0]
        """
        same_order(gaps, system, failed)
        gaps = float_column("gaps", gaps)
        codes, systems = system_codes(system, len(gaps), _by_system(end))
        ages = ages_from_gaps(gaps, codes, row_label)
        flags = float_column("failed", failed, len(gaps))
        refuse(~np.isin(flags, (0, 1)), row_label, "failed must be 1 or 0")
        is_last = ~pd.Series(codes).duplicated(keep="last").to_numpy()
        refuse((flags == 0) & ~is_last, row_label, "only a system's last gap may have no failure")
        ends = ages_by_system("end", end, systems)
        ends[codes[flags == 0]] = np.fmax(ends[codes], ages)[flags == 0]
        failures = Failures(codes, ages, flags, row_label)
        spans = Windows.until(failures, systems, np.zeros(len(systems)), ends)
        data = cls.from_parts(systems, failures, spans, unit)
        data._set_covariates(*_covariate_rows(covariates, codes, systems))
        return data

    @classmethod
    def from_counts(
        cls,
        start: Any,
        end: Any,
        count: Any,
        system: Any = None,
        *,
        covariates: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Numbers of failures whose ages are known only to lie in (start, end].

        Parameters
        ----------
        start, end : array-like
            The ends of each interval. List those with no failure too.
        count : array-like
            The failures in it.
        system, covariates, unit : optional
            As for `RepairData`.

        Returns
        -------
        RepairData

        Examples
        --------
        >>> RepairData.from_counts([0, 62, 100], [62, 100, 187], [12, 6, 15]).n_failures
        33
        """
        same_order(start, end, count, system)
        end = float_column("end", end)
        codes, systems = system_codes(system, len(end), [])
        start, count = float_column("start", start, len(end)), whole_counts(count, len(end))
        data = cls.from_parts(systems, Failures.none(), Windows(codes, start, end, count), unit)
        data._set_covariates(*_covariate_rows(covariates, codes, systems))
        return data

    @classmethod
    def from_parts(cls, *args: Any) -> Self:
        """For readers: the systems, failures, windows and unit."""
        data = object.__new__(cls)
        data._set(*args)
        return data

    @classmethod
    def _joined(cls, parts: Sequence[Self], scales: list[float], keys: list[Any] | None) -> Self:
        names = [part.systems for part in parts]
        if keys and len({name for own in names for name in own}) < sum(map(len, names)):
            names = [
                [f"{key}/{name}" for name in own] for key, own in zip(keys, names, strict=True)
            ]
        labels = [own[i] for own, part in zip(names, parts, strict=True) for i in part.system]
        codes, systems = system_codes(labels, len(labels), [])
        start, time = (
            np.concatenate([getattr(x, name) * k for x, k in zip(parts, scales, strict=True)])
            for name in ("start", "time")
        )
        exact = np.concatenate([part.exact for part in parts])
        counted = np.concatenate([part.failures * part.counted for part in parts])
        failures = Failures(codes[exact], time[exact], np.ones(exact.sum()), row_label)
        data = cls.from_parts(systems, failures, Windows(codes, start, time, counted, None), None)
        table = stacked([part.covariates.drop(columns="system") for part in parts])
        data._set_covariates(table, codes, row_label)
        data.changing |= {name: where for part in parts for name, where in part.changing.items()}
        return data

    def _set(
        self, systems: list[Any], failures: Failures, spans: Windows, unit: str | None
    ) -> None:
        self.systems, self.unit = systems, unit
        arrays = at_risk_intervals(systems, failures, spans)
        for name, array in zip(ARRAYS, arrays, strict=True):
            array.flags.writeable = False  # a fit keeps its data
            setattr(self, name, array)
        self.count = np.broadcast_to(1.0, len(self.time))

    def _set_covariates(self, table: pd.DataFrame, owner: np.ndarray, where: Where) -> None:
        """`owner` gives the system of each row of `table`. A system's rows may leave gaps."""
        grouped = table.groupby(owner)
        self.changing = {
            str(name): f"system {listing([self.systems[int(kinds.idxmax())]])}"
            for name, kinds in grouped.nunique().items()
            if kinds.max() > 1
        }
        by_system = grouped.first().reindex(range(len(self.systems)))
        if "system" not in by_system:
            by_system["system"] = self.systems
        self.covariates = by_system.iloc[self.system].reset_index(drop=True)
        self.bad_cells = text_among_numbers(table, where)

    @property
    def n_systems(self) -> int:
        """The number of systems, with failures or without."""
        return len(self.systems)

    @property
    def n_units(self) -> int:
        """The same as `n_systems`."""
        return self.n_systems

    @property
    def n_failures(self) -> int:
        """The number of failures of all systems."""
        return int(self.failures.sum())

    @property
    def counted(self) -> np.ndarray:
        """Whether each interval has failures whose ages are not known."""
        return (self.failures > 0) & ~self.exact

    @property
    def last_rows(self) -> np.ndarray:
        """The position of each system's last interval."""
        return last_of_each(self.system)

    @property
    def ends(self) -> np.ndarray:
        """The age up to which each of `systems` was observed."""
        return self.time[self.last_rows]

    @property
    def window(self) -> np.ndarray:
        """For each interval, the number of the observation window that it is part of."""
        goes_on = (self.system[1:] == self.system[:-1]) & (self.start[1:] == self.time[:-1])
        return np.append(0, np.cumsum(~goes_on))

    def subset(self, rows: Any) -> Self:
        """Some of the systems.

        Parameters
        ----------
        rows : array-like of bool or int
            A mask over the rows of `covariates`, or positions, that takes whole systems.

        Returns
        -------
        RepairData
        """
        taken = np.zeros(len(self), bool)
        taken[as_rows(rows)] = True
        kept = np.unique(self.system[taken])
        if not len(kept) or not np.array_equal(taken, np.isin(self.system, kept)):
            raise ValueError("a subset of repair data must take one or more whole systems")
        part = copy.copy(self)
        for name in (*ARRAYS, "count"):
            setattr(part, name, getattr(self, name)[taken])
        part.systems = [self.systems[i] for i in kept]
        part.system = np.searchsorted(kept, part.system)
        part.covariates = self.covariates[taken].reset_index(drop=True)
        return part

    def _time_on_test(self, beta: float, unit: float) -> tuple[float, bool]:
        total = ((self.time / unit) ** beta - (self.start / unit) ** beta).sum()
        at_failure = np.isin(self.ends, self.time[self.exact])
        return float(total), bool(at_failure.all() and self.exact[self.last_rows].any())

    def to_frame(self) -> pd.DataFrame:
        """The data as a table.

        Returns
        -------
        DataFrame
            A row for each at-risk interval, with the covariates.
        """
        names = pd.Series(self.systems).iloc[self.system].to_numpy()
        columns = {"system": names, "start": self.start, "time": self.time}
        columns |= {"failures": self.failures.astype(np.int64), "exact": self.exact}
        return pd.concat([pd.DataFrame(columns), self.covariates.drop(columns="system")], axis=1)

    def describe(self) -> str:
        """The numbers of systems and failures, and how the histories end.

        Returns
        -------
        str
        """
        text = f"{plural(self.n_systems, 'system')} with {plural(self.n_failures, 'failure')}"
        if self.counted.any():
            text += f" ({self.failures[self.counted].sum():.0f} counted by interval)"
        text += f", observed for {(self.time - self.start).sum():.6g} in all"
        if (windows := self.window[-1] + 1) > self.n_systems:
            text += f", in {windows} windows"
        text += f"; time in {self.unit}." if self.unit else "."
        cut = int(self.exact[self.last_rows].sum())
        if cut == self.n_systems:
            text += " Each history is taken to end at its last failure."
        elif cut:
            text += f" {cut} of the histories are taken to end at their last failure."
        if cut and self.n_systems > 1:
            text += " If they ran on, give their ends, or the rate comes out too high."
        return text

    def _report(self) -> list[str | pd.DataFrame]:
        changing = (
            f"{name!r} changes within {where}, so no model can use it."
            for name, where in self.changing.items()
        )
        return [self.describe(), *self._about(), *changing]


def as_repair_data(data: Any) -> RepairData:
    if not isinstance(data, RepairData):
        raise ValueError(
            f"this needs RepairData, not {type(data).__name__}; make it with "
            "RepairData(time, system=..., end=...) or read_repair_data(file or DataFrame)"
        )
    return data


def _by_system(given: Any) -> dict[Any, Any]:
    return dict(given.items()) if isinstance(given, Mapping | pd.Series) else {}


def system_codes(
    system: Any, n: int, named: Any, where: Where = row_label
) -> tuple[np.ndarray, list[Any]]:
    """The position of each row's system, and all systems: the rows', then those only `named`."""
    named = list(dict.fromkeys(named))
    if system is None:
        if len(named) > 1 and n:
            raise ValueError("several systems are named, so give system= for each failure")
        return np.zeros(n, np.intp), named or [1]
    codes, found = pd.factorize(plain_column(sized("system", system, n) if n else []))
    refuse(codes < 0, where, "the system is missing")
    systems = list(dict.fromkeys([*found.tolist(), *named]))
    if len({str(name) for name in systems}) < len(systems):
        raise ValueError("a system is named both by a number and by text, as 1 and '1'; use one")
    return codes, systems or [1]


def ages_by_system(name: str, given: Any, systems: list[Any]) -> np.ndarray:
    """One age for each system, or NaN for each if none is given."""
    if given is None:
        return np.full(len(systems), np.nan)
    if not isinstance(given, Mapping | pd.Series):
        if np.ndim(given):
            raise ValueError(f"{name} must be one age, or a dict of ages by system")
        return np.full(len(systems), numbers(name, given, 0))
    ages = _by_system(given)
    if len(ages) < len(given):
        raise ValueError(f"{name} names a system twice")
    if missing := [system for system in systems if system not in ages]:
        raise ValueError(f"{name} has no age for the system {listing(missing)}")
    return numbers(name, [ages[system] for system in systems], 0)


def ages_from_gaps(gaps: np.ndarray, codes: np.ndarray, where: Where) -> np.ndarray:
    refuse(~(gaps >= 0), where, "a time between failures is missing or negative")
    return pd.Series(gaps).groupby(codes).cumsum().to_numpy()


def _windows(given: Any, systems: list[Any]) -> Windows:
    by_system = _by_system(given) or dict.fromkeys(systems, given)
    if missing := [system for system in systems if system not in by_system]:
        raise ValueError(f"windows has none for the system {listing(missing)}")
    pairs = [np.atleast_2d(numbers("windows", by_system[system], 0)) for system in systems]
    if any(own.ndim != 2 or own.shape[1] != 2 for own in pairs):
        raise ValueError("windows must be pairs of ages, as in [(0, 100), (250, 400)]")
    owner = np.repeat(np.arange(len(systems)), [len(own) for own in pairs])
    start, end = np.vstack(pairs).T
    return Windows(owner, start, end, np.zeros(len(owner)), None)


def _covariate_rows(
    given: Any, codes: np.ndarray, systems: list[Any]
) -> tuple[pd.DataFrame, np.ndarray, Where]:
    """The covariates as a table, and the system of each of its rows."""
    if isinstance(given, Mapping) and any(isinstance(x, Mapping) for x in given.values()):
        given = pd.DataFrame(given).rename_axis("system")
    if isinstance(given, pd.Series):
        given = given.to_frame()
    labels = None
    if isinstance(given, pd.DataFrame):
        if "system" in given:
            labels, given = given["system"], given.drop(columns="system")
        elif given.index.name or len(given) != len(codes) or given.index.dtype.kind not in "iu":
            labels = given.index
    if labels is None:
        return covariate_frame(given, len(codes)), codes, row_label
    owner = pd.Index(systems, dtype=object).get_indexer(pd.Index(labels, dtype=object))
    if (owner < 0).any():
        raise ValueError(
            "covariates must have a row for each failure, or rows labelled by system; "
            f"{listing(np.asarray(labels)[owner < 0], 3)} is no system (give its end, if it is one)"
        )
    return covariate_frame(given, len(owner)), owner, row_label
