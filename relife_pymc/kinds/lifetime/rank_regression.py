"""The straight line through median ranks on probability paper."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ...core.checks import choice, warn
from ...core.conditions import At, Conditions
from ...core.rows import DesignMatrices
from ...families import Family, FamilyLike, get_family
from ...families.slope import slope_powers
from ...inputs import Data, data_and_warnings
from ...ops import Numbers
from ...results.drawn import DrawnModel
from ...results.mle import ByParameter
from .data import LifeData, as_life_data

_MOST_FAILURES = 20_000_000


class RankRegression(DrawnModel[Numbers]):
    """What `rank_regression` returns: a life model whose functions give plain numbers.

    Attributes
    ----------
    params : dict
        The family's parameters.
    r_squared : float
        The squared correlation of the points on the family's paper.
    ranks : DataFrame
        Each failure's `time`, adjusted `rank` and `median_rank`.
    lives : LifeData
        What it was fitted to.
    """

    def __init__(
        self, lives: LifeData, life: Family, ranks: pd.DataFrame, r_squared: float, on: str
    ) -> None:
        self.lives, self.unit, self._life = lives, lives.unit, life
        self.ranks, self.r_squared, self.on = ranks, r_squared, on
        self.params = ByParameter({p.name: float(life.params[p.name]) for p in life.parameters})
        self.params.extra = {}

    def __getitem__(self, name: str) -> float:
        return self.params[name]

    def distribution(self) -> Family:
        """The fitted life, as a plain distribution.

        Returns
        -------
        Family
        """
        return self._life

    def _conditions(self, at: At | Conditions) -> Conditions:
        return self._life._conditions(at)

    def _lives(self, matrices: DesignMatrices) -> Family:
        return self._life._lives(matrices)

    @property
    def _label(self) -> str:
        return f"{self._life.name}, rank regression"

    def _report(self) -> list[str | pd.DataFrame]:
        return [
            f"Rank regression on {self.on} of {self._life.name}",
            self.lives.describe(),
            pd.DataFrame({"estimate": dict(self.params)}),
            f"R squared {self.r_squared:.4f}",
            *(f"WARNING: {text}" for text in self.warnings),
        ]


def rank_regression(
    data: Data, family: FamilyLike = "weibull", *, on: str = "x", ranks: str = "exact"
) -> RankRegression:
    """Fit a line to the failures' median ranks, which survivors adjust by Johnson's method.

    Survivors after the last failure count only by their number, so with many of them prefer
    `mle` or `fit`.

    Parameters
    ----------
    data : LifeData, path or DataFrame
        Exact failures and survivors, observed from new. Covariates are ignored.
    family : str or Family class
        One that is a straight line against log time: "weibull", "lognormal" or "loglogistic".
    on : {"x", "y"}
        Whether the squared errors are those of log time (RRX), or of the ranks (RRY).
    ranks : {"exact", "benard"}
        The median of the beta distribution, or Benard's (rank - 0.3) / (n + 0.4).

    Returns
    -------
    RankRegression

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> round(rank_regression(LifeData([16, 34, 53, 75, 93, 120]))["beta"], 3)
    1.443
    """
    on, ranks = choice("on", on, ("x", "y")), choice("ranks", ranks, ("exact", "benard"))
    chosen = get_family(family)
    given, messages = data_and_warnings(data)
    lives = as_life_data(given)
    table = _median_ranks(lives, ranks)
    log_cumhaz = np.log(-np.log1p(-table["median_rank"].to_numpy()))
    x, y = np.log(table["time"].to_numpy()), _line(chosen, 0.0, 1.0).log_time_for(log_cumhaz)
    (of_x, both), (_, of_y) = np.cov(x, y)
    spread = both / of_y if on == "x" else of_x / both
    life = _line(chosen, x.mean() - spread * y.mean(), spread)
    found = RankRegression(lives, life, table, float(both**2 / (of_x * of_y)), on)
    found.warnings = messages
    for text in messages:
        warn(text)
    return found


def _median_ranks(data: LifeData, ranks: str) -> pd.DataFrame:
    if data.counts["left"] + data.counts["interval"] or data.entry.any() or data.is_truncated:
        raise ValueError(
            "ranks need exact failure times of units that were observed from new; for intervals, "
            "late entry or truncation use rl.mle"
        )
    if data.n_failures > _MOST_FAILURES:
        raise ValueError(f"over {_MOST_FAILURES:,} failures are too many to rank; use rl.mle")
    order = np.lexsort([~data.failed, data.time])  # at one age, the failures come first
    time, failed, count = data.time[order], data.failed[order], data.count[order].astype(np.int64)
    row = np.repeat(np.flatnonzero(failed), count[failed])
    if len(np.unique(time[row])) < 2:
        raise ValueError("a line needs failures at two different ages; see rl.chi_square_bounds")
    n = data.n_units
    at_risk = (
        n - (np.cumsum(count) - count)[row] - (np.arange(len(row)) - np.searchsorted(row, row))
    )
    rank = (n + 1) * -np.expm1(-np.cumsum(np.log1p(1 / at_risk)))
    exact = special.betaincinv(rank, n + 1 - rank, 0.5)
    median = exact if ranks == "exact" else (rank - 0.3) / (n + 0.4)
    return pd.DataFrame({"time": time[row], "rank": rank, "median_rank": median})


def _line(family: type[Family], location: float, spread: float) -> Family:
    """The life whose log is `location` + `spread` times that of the family's standard member."""
    scale, powers, unit = family.sole_scale(), slope_powers(family), family.unit_params()
    if scale and len(family.parameters) == 2 and len(powers) == 1:
        ((shape, power),) = powers.items()
        own = {
            scale.name: scale.stretched(unit[scale.name], location),
            shape: spread ** (-1 / power),
        }
        life, levels = family.unchecked(**own), np.array([-4.0, 1.0])
        wider = family.unchecked(**unit | {shape: np.float64(2) ** (-1 / power)})
        if np.allclose(
            wider.log_time_for(levels), 2 * family.unchecked(**unit).log_time_for(levels)
        ):
            return life.map(np.float64)
    raise ValueError(
        f"{family.name} has no probability paper with a free slope; use 'weibull', 'lognormal' or "
        "'loglogistic', or rl.mle"
    )
