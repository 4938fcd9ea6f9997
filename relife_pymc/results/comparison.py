"""Rank fits of the same data."""

from __future__ import annotations

import html
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.display import number_text, table_text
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
    "b10",
]
MARGIN = (4.0, 10.0)  # the limits on the two standard errors by which a model is ruled out


class Ranking(pd.DataFrame):
    """The table of `compare`, which prints its verdict. Any part of it is a plain DataFrame."""

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    @property
    def verdict(self) -> str:
        """Which models the data allow, and how much that matters."""
        return str(self.attrs.get("verdict", ""))

    def __repr__(self) -> str:
        return f"{table_text(pd.DataFrame(self))}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{pd.DataFrame(self)._repr_html_()}<p>{html.escape(self.verdict)}</p>"


def allowed(ranking: pd.DataFrame) -> list[str]:
    """The models that the data do not rule out."""
    return list(ranking.index[ranking["elpd_diff"] <= np.clip(2 * ranking["dse"], *MARGIN)])


def _verdict(ranking: pd.DataFrame, can_average: bool) -> str:
    best, *others = allowed(ranking)
    if ranking["elpd_loo"].count() == 1:
        return f"Only {best} was fitted."
    if not others:
        return f"The data prefer {best}, and rule out the others."
    b10 = ranking.loc[[best, *others], "b10"]
    text = f"{best} predicts best, but the data also allow {', '.join(map(str, others))}"
    text += f"; among them B10 runs from {number_text(b10.min())} to {number_text(b10.max())}."
    return text + " rl.average carries that doubt into the answers." * can_average


@np.errstate(all="ignore")
def _b10(fit: Fit) -> float:
    """Its median, for typical covariates."""
    return float(np.median(fit.life(fit._typical_covariates()).b_life(10)))


def rank(fits: Mapping[str, Fit], failures: Mapping[str, str]) -> pd.DataFrame:
    """Best LOO first; models that could not be fitted come last, with the reason."""
    rows: dict[str, dict] = {}
    by_unit = {}
    keys = aligned_keys(fits)
    all_rounded = all(fit.spec.observations.rounds_failures for fit in fits.values())
    for name, fit in fits.items():
        loo = fit.loo()
        rows[name] = {"elpd_loo": loo.elpd, "se": loo.se, "p_loo": loo.p, **fit.criteria()}
        rows[name]["b10"] = _b10(fit)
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
    ranking = Ranking(list(table.values()), index=list(table), columns=_COLUMNS)
    ranking.attrs["leaves_out"] = fits[order[0]].spec.observations.leaves_out
    ranking.attrs["verdict"] = _verdict(ranking, not fits[order[0]]._repair)
    return ranking


def aligned_keys(fits: Mapping[str, Fit]) -> dict[str, np.ndarray]:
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
