"""Reliability with no model: Kaplan-Meier, or Turnbull where failure times are intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ...core.checks import choice, positive, warn
from .data import LifeData, as_life_data


def empirical_reliability(
    data: LifeData, prob: float = 0.95, *, limits: str = "log-log"
) -> pd.DataFrame:
    """The Kaplan-Meier estimate, or Turnbull's for intervals, with late entry and counts.

    Parameters
    ----------
    data : LifeData
        Covariates are ignored.
    prob : float
        The confidence of the two-sided limits at each age.
    limits : {"log-log", "log", "plain"}
        The scale on which Greenwood's standard error is taken. The first stays between 0 and 1;
        R's default is the second, and Minitab's the third.

    Returns
    -------
    DataFrame
        Each row says that between `start` and `time` (equal for an exact failure) the estimate
        falls to `reliability`. ``attrs["method"]`` names the estimator. For Kaplan-Meier there are
        also the numbers `at_risk` and of `failures`, `se`, `lower` and `upper`.

    Examples
    --------
    >>> empirical_reliability(LifeData([3, 5], [1, 0]))["reliability"].tolist()
    [0.5]
    """
    data, _ = as_life_data(data).distinct()
    if data.is_truncated:
        raise ValueError(
            "right-truncated data do not show what share of the units fail at all, so they have "
            "no estimate without a model; fit one, and plot the fit"
        )
    exact = data.counts["left"] + data.counts["interval"] == 0
    z = special.ndtri((1 + positive("prob", prob, 1)) / 2)
    limits = choice("limits", limits, ("log-log", "log", "plain"))
    table = _kaplan_meier(data, z, limits) if exact else _turnbull(data)
    time, reliability = table["time"].to_numpy(), table["reliability"].to_numpy()
    if (data.entry >= time[reliability < 1e-9].min(initial=np.inf)).any():
        warn(
            "every unit at risk failed before others entered, "
            "so the non-parametric estimate stays at 0; it says nothing beyond that age"
        )
    table.attrs["method"] = "Kaplan-Meier" if exact else "Turnbull"
    return table


@np.errstate(all="ignore")
def _kaplan_meier(data: LifeData, z: float, limits: str) -> pd.DataFrame:
    times, index = np.unique(data.upper[data.failed], return_inverse=True)
    failures = np.bincount(index, data.count[data.failed], len(times))
    # A unit is at risk in (entry, time], and at least at its own failure.
    last = np.searchsorted(times, data.time, "right")
    first = np.minimum(np.searchsorted(times, data.entry, "right"), last - data.failed)
    at_risk = _covering(first, last, data.count, len(times))
    alive = np.cumprod(1 - failures / at_risk)
    se_of_log = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    se_of_log[alive == 0] = np.nan
    steps = np.outer([-z, z], se_of_log)
    if limits == "log-log":
        ends = alive ** np.exp(steps / np.log(alive))
    else:
        ends = np.clip(alive * (np.exp(steps) if limits == "log" else 1 + steps), 0, 1)
    columns = {"start": times, "time": times, "reliability": alive, "at_risk": at_risk}
    columns |= {"failures": failures, "se": alive * se_of_log, "lower": ends[0], "upper": ends[1]}
    return pd.DataFrame(columns)


def _covering(first: np.ndarray, last: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """For each of `size` cells, the total weight of the ranges [first, last) that hold it."""
    steps = np.bincount(first, weight, size + 1) - np.bincount(last, weight, size + 1)
    return np.cumsum(steps)[:size]


def _turnbull(data: LifeData) -> pd.DataFrame:
    """EM on the hazard of each cell in which mass may lie; late entry just delays being at risk."""
    lower = np.maximum(data.lower, data.entry)
    lower = np.where(lower == data.upper, np.nextafter(lower, 0), lower)
    entry = np.minimum(data.entry, lower)
    edges = np.unique(np.concatenate([lower, data.upper, entry]))
    opens, closes = np.isin(edges, lower), np.isin(edges, np.concatenate([data.upper, entry]))
    cells = opens[:-1] & closes[1:] & np.isfinite(edges[1:])
    start, end = edges[:-1][cells], edges[1:][cells]
    size, failed = len(end), data.failed
    entered, first, last = (np.searchsorted(end, t, "right") for t in (entry, lower, data.upper))
    known_alive = _covering(entered, first, data.count, size)
    first, last, count = first[failed], last[failed], data.count[failed]
    hazard = 1 / (size + 1 - np.arange(size))
    alive = np.ones(size + 1)
    for _ in range(20_000):
        before, alive = alive, np.cumprod(np.append(1.0, 1 - np.minimum(hazard, 1 - 1e-12)))
        if np.abs(alive - before).max() < 1e-9:
            break
        weight = count / np.maximum(alive[first] - alive[last], 1e-300)
        total = _covering(first, last, weight, size)
        at_risk = alive[:-1] * total - _covering(first, last, weight * alive[last], size)
        hazard = np.clip(-np.diff(alive) * total / np.maximum(known_alive + at_risk, 1e-300), 0, 1)
    else:
        if np.abs(alive - before).max() > 1e-6:
            warn("the Turnbull estimate had not settled; its steps are approximate")
    kept = -np.diff(alive) > 1e-7 * (1 - alive[-1])
    start = np.where(np.nextafter(start, np.inf) == end, end, start)
    return pd.DataFrame({"start": start[kept], "time": end[kept], "reliability": alive[1:][kept]})
