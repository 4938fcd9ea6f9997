"""The posterior of one quantity."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core import compat
from ..core.checks import listing, numbers, percent, positive, warn
from ..core.display import Report
from ..core.docs import documented
from ..core.origin import Origin, pair
from ..ops import Numbers
from .idata import sample_coords
from .losses import Loss, SquaredError

_HUGE = 1e300


def _operation(function: Callable[[Any, Any], Any], flip: bool = False) -> Callable[..., Posterior]:
    def method(self: Posterior, other: Any) -> Posterior:
        own, origin = self.draws, self._origin
        if isinstance(other, Posterior) and origin and other._origin:
            origin, picks = pair([origin, other._origin])
            own, other = self._take(picks[0], origin), other._take(picks[1], origin)
        elif isinstance(other, Posterior):
            origin, other = origin or other._origin, other.draws
        with xr.set_options(arithmetic_join="exact"):
            draws = function(other, own) if flip else function(own, other)
        return Posterior(draws.astype(float).rename("value"), origin=origin)

    return method


@documented
class Posterior(Report):
    """The draws of a parameter or a life function.

    Summaries reduce over chain and draw, and give a float or an array. A NaN draw means that the
    quantity does not exist there (the change point of a rising hazard); summaries are of the rest.
    Arithmetic and comparisons work draw by draw: ``(fit["beta"] > 1).mean()`` is a probability.
    Answers from one fit move together, and those from different fits are independent.

    Parameters
    ----------
    draws : DataArray
        By chain, draw and any further axes.
    notes : list of str
        What is printed beneath it, such as how far it lies outside the data.
    origin : optional
        A model's record of whose draws these are. Without it they are paired by position.
    """

    def __init__(
        self, draws: xr.DataArray, notes: Iterable[str] = (), *, origin: Origin | None = None
    ) -> None:
        self.draws, self._origin = draws, origin
        self.notes: Sequence[str] = list(notes)

    @property
    def _flat(self) -> np.ndarray:
        values = self.draws.values
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def _take(self, rows: np.ndarray, joint: Origin) -> xr.DataArray:
        """These of its draws, by the chains of `joint`."""
        if joint is self._origin:
            return self.draws
        axes = {str(dim): self.draws[dim].values for dim in self.draws.dims[2:]}
        return labelled(str(self.draws.name), self._flat[rows], joint.shape, axes)

    def _reduce(self, function: Callable[[np.ndarray], Any]) -> Any:
        """`function` of (draws, n) columns gives (n, ...)."""
        flat = self._flat
        columns = flat.reshape(len(flat), -1)
        with np.errstate(all="ignore"):
            if np.isnan(columns).any():
                kept = (c if np.isnan(c).all() else c[~np.isnan(c)] for c in columns.T)
                out = np.concatenate([function(c[:, None]) for c in kept])
            else:
                out = np.asarray(function(columns))
        out = out.reshape((*flat.shape[1:], *out.shape[1:]))
        return out if out.ndim else float(out)

    def mean(self) -> Numbers:
        """The posterior mean. With few failures a long tail can carry it; prefer the median.

        Returns
        -------
        float or ndarray
        """
        return self._reduce(lambda x: x.mean(axis=0))

    def sd(self) -> Numbers:
        """The posterior standard deviation.

        Returns
        -------
        float or ndarray
        """
        return self._reduce(standard_deviation)

    def median(self) -> Numbers:
        """The posterior median.

        Returns
        -------
        float or ndarray
        """
        return self.quantile(0.5)

    def quantile(self, p: Any) -> Numbers:
        """Quantiles of the draws. With several `p`, they are the last axis.

        Parameters
        ----------
        p : float or array-like
            Shares, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        p = numbers("p", p, 0, 1)
        return self._reduce(lambda x: _finite_only(lambda y: np.quantile(y, p, axis=0).T, x))

    def eti(self, prob: float = 0.95) -> np.ndarray:
        """The equal-tailed interval; the last axis is lower, upper.

        Parameters
        ----------
        {interval}

        Returns
        -------
        ndarray
        """
        prob = positive("prob", prob, 1)
        return np.asarray(self.quantile([(1 - prob) / 2, (1 + prob) / 2]))

    def lower_bound(self, prob: float = 0.95) -> Numbers:
        """The value that the quantity exceeds with probability `prob`.

        Parameters
        ----------
        prob : float
            The confidence of this one-sided bound.

        Returns
        -------
        float or ndarray
            The quantile at 1 - `prob`.
        """
        return self.quantile(1 - positive("prob", prob, 1))

    def upper_bound(self, prob: float = 0.95) -> Numbers:
        """The value that the quantity stays below with probability `prob`.

        Parameters
        ----------
        prob : float
            The confidence of this one-sided bound.

        Returns
        -------
        float or ndarray
            The quantile at `prob`.
        """
        return self.quantile(positive("prob", prob, 1))

    def hdi(self, prob: float = 0.95) -> np.ndarray:
        """The highest-density (HPD) interval; the last axis is lower, upper.

        Parameters
        ----------
        {interval}

        Returns
        -------
        ndarray
        """
        prob = positive("prob", prob, 1)
        return self._reduce(lambda x: shortest_intervals(x, prob))

    def estimate(self, loss: Loss | None = None) -> Numbers:
        """The Bayes estimate under a loss: `SquaredError()`, `Linex(c)` or `GeneralEntropy(c)`.

        Parameters
        ----------
        loss : loss, optional
            By default squared error, which gives the mean.

        Returns
        -------
        float or ndarray
        """
        if loss is not None and (isinstance(loss, type) or not hasattr(loss, "estimate")):
            raise ValueError(
                f"loss must be SquaredError(), Linex(c) or GeneralEntropy(c), not {loss!r}"
            )
        return self._reduce((loss or SquaredError()).estimate)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Mean, sd, median and HPD interval, with a row for each element.

        Parameters
        ----------
        {interval}

        Returns
        -------
        DataFrame
        """
        interval = np.reshape(self.hdi(prob), (-1, 2))
        columns = {"mean": self.mean(), "sd": self.sd(), "median": self.median()}
        columns |= {"hpd_lower": interval[:, 0], "hpd_upper": interval[:, 1]}
        for name, flags in (
            ("infinite", np.isinf(self._flat)),
            ("undefined", np.isnan(self._flat)),
        ):
            if flags.any():
                columns[f"share_{name}"] = flags.mean(axis=0)
        dims = self.draws.dims[2:]
        axes = [self.draws[dim].values for dim in dims]
        if len(dims) > 1:
            index = pd.MultiIndex.from_tuples(list(product(*axes)), names=dims)
        else:
            index = pd.Index(axes[0], name=dims[0]) if dims else pd.Index([self.draws.name])
        return pd.DataFrame({k: np.ravel(v) for k, v in columns.items()}, index=index)

    def _quotable(self) -> pd.DataFrame:
        """The table that is printed: median and 95% interval, then any mean that can be trusted."""
        table = self.summary().drop(columns=["hpd_lower", "hpd_upper"])
        return quotable(table, self._flat.reshape(len(self._flat), -1), self.eti().reshape(-1, 2))

    def _report(self) -> list[str | pd.DataFrame]:
        table = self._quotable()
        title = f"Posterior of {self.draws.name} ({len(self._flat)} draws)"
        return [title, table, *heavy_tail_note(table), *self.notes]

    def __bool__(self) -> bool:
        raise TypeError(
            "a Posterior is neither true nor false; .mean() of a comparison is its probability"
        )

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods below
    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, True)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _operation(operator.truediv, True)
    __pow__ = _operation(operator.pow)
    __lt__, __le__ = _operation(operator.lt), _operation(operator.le)
    __gt__, __ge__ = _operation(operator.gt), _operation(operator.ge)


def labelled(
    name: str, values: np.ndarray, shape: tuple[int, int], axes: dict[str, Any]
) -> xr.DataArray:
    """(draws, ...) values by chain and draw. `axes` has the names and labels of the others."""
    coords = sample_coords(shape) | {key: np.asarray(labels) for key, labels in axes.items()}
    return xr.DataArray(values.reshape(*shape, *values.shape[1:]), coords, list(coords), name=name)


def warn_of_odd_draws(name: str, values: np.ndarray) -> None:
    for flags, fact, advice in (
        (np.isinf(values), "is infinite", "its mean is too; use the median or an interval"),
        (np.isnan(values), "does not exist", "summaries are of the rest"),
    ):
        if flags.any():
            share = percent(flags.reshape(len(flags), -1).any(axis=1).mean())
            warn(f"{name} {fact} for {share} of the draws, so {advice}")


@np.errstate(all="ignore")
def quotable(summary: pd.DataFrame, draws: np.ndarray, interval: np.ndarray) -> pd.DataFrame:
    """`summary`, led by the median and equal-tailed limits, less means that few draws carry."""
    apart = np.sort(
        np.nan_to_num(np.abs(draws - summary["median"].to_numpy()), posinf=_HUGE), axis=0
    )
    by_few = apart[-(len(apart) // 100 or 1) :].sum(axis=0) > 0.2 * apart.sum(axis=0)
    # A rare event has a sound mean all the same: its probability.
    carried = (by_few & (interval[:, 1] > interval[:, 0])) | np.isinf(summary["mean"])
    table = summary.assign(**{"2.5%": interval[:, 0], "97.5%": interval[:, 1]})
    table.loc[carried, ["mean", "sd"]] = np.nan
    first = ["median", "2.5%", "97.5%"]
    return table[[*first, *(name for name in table if name not in first)]]


def heavy_tail_note(table: pd.DataFrame) -> list[str]:
    """A line for the rows of a `quotable` table that have no mean."""
    heavy = table.index[table["mean"].isna() & table["median"].notna()]
    text = f"A few draws would carry the mean and sd of {listing(heavy, 4)}; quote the median."
    return [text] if len(heavy) else []


def _finite_only(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Run an order statistic with huge numbers for infinities, whose differences are NaN."""
    if np.isfinite(x).all():
        return function(x)
    out = function(np.clip(x, -_HUGE, _HUGE))
    return np.where(np.abs(out) > _HUGE * 1e-10, out * np.inf, out)


def standard_deviation(x: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        size = np.abs(x).max(axis=0)  # squares of very long lives overflow
        sd = np.where(np.ptp(x, axis=0) == 0, 0.0, size * (x / size).std(axis=0, ddof=1))
    return np.where(np.isinf(size), np.inf, sd)


def shortest_intervals(x: np.ndarray, prob: float) -> np.ndarray:
    def each(y: np.ndarray) -> np.ndarray:
        return np.array([compat.hdi(c, prob) for c in np.ascontiguousarray(y.T)]).reshape(-1, 2)

    return _finite_only(each, x)
