"""Burn-in and replacement times by the failure-rate criterion."""

from __future__ import annotations

from typing import overload

import numpy as np

from ..core.checks import percent, positive, warn
from ..core.conditions import At
from ..core.docs import documented
from ..families import Family, LifeModel
from ..families.shape import hazard_crossing
from ..results import MLE, Fit, Posterior
from .subject import check_age, life_of, pass_on, present


@overload
def burn_in_time(model: Fit, max_hazard: float, at: At = None) -> Posterior: ...
@overload
def burn_in_time(model: MLE | Family, max_hazard: float, at: At = None) -> float: ...
@documented
def burn_in_time(model: LifeModel, max_hazard: float, at: At = None) -> Posterior | float:
    """The age at which a falling hazard comes down to `max_hazard`.

    It is 0 where the hazard starts below and never falls through the level, and inf, with a
    warning, where it is always above. A fit gives a `Posterior`.

    Parameters
    ----------
    {model}
    max_hazard : float
        The highest failure rate that is acceptable, per unit of time.
    {at}

    Returns
    -------
    Posterior or float
        An age.

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> round(burn_in_time(Weibull(beta=0.5, eta=100), max_hazard=0.01), 4)
    25.0
    """
    level = positive("max_hazard", max_hazard)
    age, ever_below = hazard_crossing(life_of(model, at), level, upward=False)
    _tell(~ever_below, f"the hazard never falls to {level:g}", "no burn-in is enough (inf)")
    return _present(model, "burn-in time", np.where(ever_below, np.nan_to_num(age), np.inf), at)


@overload
def replacement_time(model: Fit, max_hazard: float, at: At = None) -> Posterior: ...
@overload
def replacement_time(model: MLE | Family, max_hazard: float, at: At = None) -> float: ...
@documented
def replacement_time(model: LifeModel, max_hazard: float, at: At = None) -> Posterior | float:
    """The age at which a rising hazard passes `max_hazard`.

    With a warning, it is inf where the hazard never rises through the level, and NaN where it is
    always above. A fit gives a `Posterior`.

    Parameters
    ----------
    {model}
    max_hazard : float
        The highest failure rate that is acceptable, per unit of time.
    {at}

    Returns
    -------
    Posterior or float
        An age.

    Examples
    --------
    >>> from relife_pymc import Weibull
    >>> round(replacement_time(Weibull(beta=2, eta=100), max_hazard=0.01), 4)
    50.0
    """
    level = positive("max_hazard", max_hazard)
    age, ever_below = hazard_crossing(life_of(model, at), level, upward=True)
    never = ever_below & np.isnan(age)
    _tell(
        ~ever_below,
        f"the hazard never falls to {level:g}",
        "no age is acceptable (NaN, left out of summaries)",
    )
    _tell(never, f"the hazard never rises to {level:g}", "no replacement is due (inf)")
    return _present(model, "replacement time", np.where(never, np.inf, age), at)


def _present(model: LifeModel, name: str, ages: np.ndarray, at: At) -> Posterior | float:
    middle = np.sort(np.nan_to_num(ages, posinf=np.inf), axis=None)[ages.size // 2]
    notes = pass_on(model, at) + check_age(model, f"the {name}", middle, at)
    return present(model, name, ages, notes)


def _tell(flags: np.ndarray, fact: str, meaning: str) -> None:
    if flags.any():
        share = f" for {percent(flags.mean())} of the draws" if flags.size > 1 else ""
        warn(f"{fact}{share}, so {meaning}")
