"""Rank fits of the same data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .fit import Fit
from .loo import standard_error

_COLUMNS = [
    "elpd_loo",
    "se",
    "p_loo",
    "elpd_diff",
    "dse",
    "loglik",
    "aic",
    "bic",
    "aicc",
    "dic",
    "note",
]


def rank(fits: Mapping[str, Fit], failures: Mapping[str, str]) -> pd.DataFrame:
    """Best LOO first; models that could not be fitted come last, with the reason."""
    rows: dict[str, dict] = {}
    by_unit = {}
    keys = _aligned_keys(fits)
    all_rounded = all(fit.spec.observations.rounds_failures for fit in fits.values())
    for name, fit in fits.items():
        loo = fit.loo()
        rows[name] = {"elpd_loo": loo.elpd, "se": loo.se, "p_loo": loo.p, **fit.criteria()}
        remarks = []
        if fit.warnings:
            remarks.append("see fit.warnings")
        if loo.doubtful_rows:
            remarks.append("high Pareto k")
        if rows[name]["dic"] < -2 * rows[name]["loglik"]:
            remarks.append("AIC, BIC and DIC mislead")
        if fit.spec.observations.rounds_failures and not all_rounded:
            remarks.append("takes times as rounded, unlike some others")
        rows[name]["note"] = "; ".join(remarks)
        by_unit[name] = np.bincount(
            keys[name], (fit.data.count * loo.pointwise)[fit.data.count > 0]
        )
    order = sorted(rows, key=lambda name: -rows[name]["elpd_loo"])
    for name in order:
        count = fits[name].data.count
        count = np.bincount(keys[name], count[count > 0])
        rows[name]["elpd_diff"] = rows[order[0]]["elpd_loo"] - rows[name]["elpd_loo"]
        rows[name]["dse"] = standard_error((by_unit[order[0]] - by_unit[name]) / count, count)
    table = {name: rows[name] for name in order} | {
        n: {"note": f"failed: {e}"} for n, e in failures.items()
    }
    ranking = pd.DataFrame(list(table.values()), index=list(table), columns=_COLUMNS)
    ranking.attrs["leaves_out"] = fits[order[0]].spec.observations.leaves_out
    return ranking


def _aligned_keys(fits: Mapping[str, Fit]) -> dict[str, np.ndarray]:
    """Number the rows of each fit so that equal rows get equal numbers. Refuses different data."""
    if not fits:
        return {}
    used = dict.fromkeys(name for fit in fits.values() for name in fit.spec.columns)
    shared = [name for name in used if all(name in fit.data.covariates for fit in fits.values())]
    frames = {}
    for name, fit in fits.items():
        data = fit.data
        columns = fit.spec.observations.identity()
        columns += [data.covariates[column].to_numpy() for column in shared]
        keyed = {f"{fit.spec.kind.name} {j}": column for j, column in enumerate(columns)}
        frames[name] = pd.DataFrame(keyed, pd.RangeIndex(len(data)))[data.count > 0]
    together = pd.concat(frames.values())
    codes = together.groupby(list(together.columns), dropna=False, sort=False).ngroup().to_numpy()
    ends = np.cumsum([len(frame) for frame in frames.values()])
    keys = dict(zip(frames, np.split(codes, ends[:-1]), strict=True))
    totals = {
        name: np.bincount(keys[name], fit.data.count[fit.data.count > 0], codes.max() + 1)
        for name, fit in fits.items()
    }
    first = next(iter(fits))
    for name in fits:
        if not np.array_equal(totals[name], totals[first]):
            raise ValueError(
                f"{first!r} and {name!r} were fitted to different data (other rows, "
                "another unit, or "
                "failure modes that only one uses), so their likelihoods cannot be compared"
            )
    return keys
