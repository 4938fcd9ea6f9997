"""The probability that one life is longer than another."""

from __future__ import annotations

import numpy as np

from .. import ops
from ..families import Family
from ..families.numerics import FAR, for_each
from ..results import Posterior
from .arrangements import Member, as_member
from .subject import pass_on, present
from .system import System

# Levels of log H, from a share failed of 1e-20 to a reliability of 1e-24.
_LEVELS = np.concatenate([np.linspace(-46, -8.5, 26), np.linspace(-8, 4, 49)])


def prob_outlasts(a: Member, b: Member) -> Posterior | float:
    """The probability that a unit of `a` lasts longer than an independent unit of `b`.

    With `a` a strength and `b` a stress, it is the reliability of stress against strength.

    Parameters
    ----------
    a, b : Fit, MLE, Family, System or tuple
        Give a fit with a formula its covariates, as in ``(fit, {"design": "New"})``. One fit on
        both sides shares its draws; different fits are independent.

    Returns
    -------
    Posterior or float
        A `Posterior` if either holds a fit. Its mean is the probability for the next two units.

    Examples
    --------
    >>> from relife_pymc import Exponential
    >>> round(prob_outlasts(Exponential(1), Exponential(3)), 5)
    0.75
    """
    pair = System(1, [as_member(a), as_member(b)])
    both = Family.unchecked(**dict(zip("ab", pair.member_lives(), strict=True)))
    return present(
        pair, "probability of outlasting", for_each(_integrate, both), pass_on(pair, None)
    )


def _integrate(both: Family) -> np.ndarray:
    """The integral of R_a dF_b, over cells that are short for both lives."""
    a, b = both.inner_lives()
    column = np.zeros(both.batch_shape)
    edges = [_ages(life) + column for life in (a, b)] + [x + column for x in both.breaks()]
    x = np.sort(np.clip(np.hstack([column - FAR, *edges, column + FAR]), -FAR, FAR), axis=1)
    quarters = x[:, :-1, None] + np.diff(x)[..., None] * np.arange(4) / 4
    x = np.hstack([quarters.reshape(len(x), -1), x[:, -1:]])
    used_a, used_b = a.cumhaz_at(x), np.fmin(b.cumhaz_at(x), 1e300)

    def extrapolated(height: np.ndarray) -> np.ndarray:
        """Romberg's rule, which needs no density, and so bears one that is infinite."""
        sums = []
        for step in (1, 2, 4):
            y, used = height[:, ::step], used_b[:, ::step]
            mass = np.exp(-used[:, :-1]) * -np.expm1(-np.diff(used))
            sums.append((mass * (y[:, 1:] + y[:, :-1]) / 2).sum(axis=1))
        return (64 * sums[0] - 20 * sums[1] + sums[2]) / 45

    # Whichever of the two is small keeps its digits.
    wins, losses = extrapolated(np.exp(-used_a)), extrapolated(-np.expm1(-used_a))
    return np.clip(np.where(wins < 0.5, wins, -np.expm1(-used_b[:, -1]) - losses), 0, 1)


def _ages(life: Family) -> np.ndarray:
    ever = ops.log_cdf(life.log_cumhaz_at(FAR))  # the levels are of the units that fail at all
    levels = np.where(ever < 0, ops.log_cumhaz(ops.log_cdf(_LEVELS) + ever), _LEVELS)
    return life.log_time_for(levels)
