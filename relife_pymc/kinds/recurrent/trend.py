"""Repairs with no model: the mean cumulative function, and tests of a trend."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ...core.checks import positive, warn
from ...core.dataset import resolution
from .data import RepairData, as_repair_data
from .intervals import last_of_each


def mean_cumulative(log: RepairData, prob: float = 0.95) -> pd.DataFrame:
    """The mean number of failures of a system by each age, with no model (Nelson's estimate).

    Parameters
    ----------
    log : RepairData
        Failures that are counted by interval stand at its end.
    prob : float
        The confidence of the pointwise limits, which are taken on the log scale.

    Returns
    -------
    DataFrame
        By `time`: `mcf`, `se`, `lower`, `upper`, and the number of systems `at_risk`. The `se` is
        Lawless and Nadeau's, which allows for differences between systems. For one system it is
        that of a Poisson process. `attrs["method"]` says which.

    References
    ----------
    Lawless and Nadeau (1995), Some simple robust methods for the analysis of recurrent events,
    Technometrics 37.

    Examples
    --------
    >>> log = RepairData([2, 9, 4], system=["A", "A", "B"], end={"A": 10, "B": 5})
    >>> mean_cumulative(log)["mcf"].tolist()
    [0.5, 1.0, 2.0]
    """
    log, z = as_repair_data(log), special.ndtri((1 + positive("prob", prob, 1)) / 2)
    times = np.unique(log.time[log.failures > 0])
    _, first, last, failures = _at_risk(log, times)
    at_risk = _while_at_risk(first, last, np.ones(len(first)), len(times))
    failed = failures > 0
    rise = np.bincount(last[failed] - 1, failures[failed], len(times)) / at_risk
    if at_risk.max(initial=0) > 1:
        method, variance = "Lawless-Nadeau", _robust_variance(log, times, at_risk, rise)
    else:
        method, variance = "Poisson", np.cumsum(rise)
    mcf, se = np.cumsum(rise), np.sqrt(np.maximum(variance, 0))
    factor = np.exp(z * se / mcf)
    columns = {"mcf": mcf, "se": se, "lower": mcf / factor, "upper": mcf * factor}
    table = pd.DataFrame(columns | {"at_risk": at_risk.astype(int)}, pd.Index(times, name="time"))
    table.attrs["method"] = method
    if unobserved := unobserved_share(log):
        warn(
            f"no system was observed during {100 * unobserved:.3g}% of the ages, so the mean "
            "cumulative function lacks the failures of those ages"
        )
    return table


def unobserved_share(log: RepairData) -> float:
    """The share of the ages, up to the oldest, at which no system was observed."""
    order = np.argsort(log.start)
    reached = np.append(0.0, np.maximum.accumulate(log.time[order])[:-1])
    return float(np.maximum(log.start[order] - reached, 0).sum() / log.time.max())


def _at_risk(log: RepairData, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """Intervals, with a system's ties merged, as ranges [first, last) of `times`."""
    is_new = np.append(True, (np.diff(log.system) != 0) | (np.diff(log.time) != 0))
    failures = np.bincount(np.cumsum(is_new) - 1, log.failures)
    last = np.searchsorted(times, log.time[is_new], "right")
    # A system is at risk at its own failure, even if its window opens at that age.
    first = np.minimum(np.searchsorted(times, log.start[is_new], "right"), last - (failures > 0))
    return log.system[is_new], first, last, failures


def _while_at_risk(first: np.ndarray, last: np.ndarray, x: np.ndarray, size: int) -> np.ndarray:
    return np.cumsum(np.bincount(first, x, size + 1) - np.bincount(last, x, size + 1))[:size]


def _robust_variance(
    log: RepairData, times: np.ndarray, at_risk: np.ndarray, rise: np.ndarray
) -> np.ndarray:
    """The sum over systems of their squared residuals so far, with no systems x times table.

    At each time, the residual of each system at risk gains (its failures - rise) / at_risk.
    """
    system, first, last, failures = _at_risk(log, times)
    size, loss = len(times), rise / at_risk
    lost = np.append(0.0, np.cumsum(loss))
    own = failures / np.append(1.0, at_risk)[last]
    change = own - (lost[last] - lost[first])
    before = pd.Series(change).groupby(system).cumsum().to_numpy() - change
    # Within an interval, a residual is this constant less all that has been lost since age 0.
    constant = before + lost[first]
    total = _while_at_risk(first, last, constant, size) - at_risk * lost[:-1]
    failed = failures > 0
    place, own = last[failed] - 1, own[failed]
    jumps = np.bincount(place, own * (2 * (constant[failed] - lost[place]) + own), size)
    return np.cumsum(jumps - 2 * loss * total - loss * rise)


@np.errstate(all="ignore")
def trend_test(log: RepairData) -> pd.DataFrame:
    """Do failures come at a steady rate? Three classical tests, with two-sided p-values.

    Each system may have its own rate, and its clock runs only while it is observed. The failure at
    which a history ends is not counted.

    Parameters
    ----------
    log : RepairData

    Returns
    -------
    DataFrame
        The `statistic`, `pvalue` and direction of `trend` for each test. Laplace's and
        MIL-HDBK-189's (a chi-square) assume a Poisson process, and Lewis and Robinson's any
        renewal process. The last two need the failures' ages, and are NaN for counts by interval.
        The `note` says where a test cannot be relied on.

    References
    ----------
    Ascher and Feingold (1984), Repairable Systems Reliability.

    Examples
    --------
    >>> table = trend_test(RepairData([400, 700, 850, 930, 970, 990], end=1000))
    >>> table.loc["Laplace", "trend"]
    'worsening'
    """
    log = as_repair_data(log)
    lengths = log.time - log.start
    clock = pd.Series(lengths).groupby(log.system).cumsum().to_numpy()
    whole = clock[log.last_rows][log.system]
    failures = log.failures * (whole > 0)
    failures[log.last_rows[log.exact[log.last_rows]]] = 0
    if not failures.any():
        raise ValueError("a test of trend needs a failure other than those that end the histories")

    variance = whole**2 / 12
    if log.counted.any():  # the spread within each interval is not seen
        variance = variance - np.bincount(log.system, lengths**3)[log.system] / (12 * whole)
    ages = np.where(log.counted, clock - lengths / 2, clock)
    laplace = failures @ (ages - whole / 2) / np.sqrt(np.nansum(failures * variance))
    chi_square = robust = np.nan
    if not log.counted.any():
        ages = np.where(ages > 0, ages, resolution(log.time) / 2)
        chi_square = 2 * np.log(whole / ages)[failures > 0].sum()
        robust = laplace / _variation(clock[log.exact], log.system[log.exact])

    freedom = 2 * failures.sum()
    tail = min(special.chdtr(freedom, chi_square), special.chdtrc(freedom, chi_square))
    rows = {
        "Laplace": (laplace, 2 * special.ndtr(-abs(laplace)), _direction(laplace)),
        "MIL-HDBK-189": (chi_square, 2 * tail, _direction(freedom - chi_square)),
        "Lewis-Robinson": (robust, 2 * special.ndtr(-abs(robust)), _direction(robust)),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["statistic", "pvalue", "trend"])
    table["note"] = ""
    if log.counted.any():
        table.iloc[1:, -1] = "needs the failures' ages"
    elif log.n_failures < max(10, 4 * log.n_systems):
        table.iloc[2, -1] = "p is too small with so few failures for each system"
    return table.rename_axis("test")


def _variation(clock: np.ndarray, system: np.ndarray) -> float:
    """The coefficient of variation of the times between failures."""
    gaps = np.diff(clock, prepend=0.0)
    firsts = last_of_each(system)[:-1] + 1
    gaps[firsts] = clock[firsts]
    return float(gaps.std(ddof=1) / gaps.mean()) if len(gaps) > 1 else np.nan


def _direction(score: float) -> str:
    return "worsening" if score > 0 else "improving" if score < 0 else ""
