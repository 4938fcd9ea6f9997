"""Several families for one data set: `compare` ranks them, and `average` joins them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, cast

import numpy as np
import pandas as pd

from .core.checks import (
    ReliabilityWarning,
    listing,
    numbers,
    warn,
)
from .core.dataset import Dataset
from .core.kind import kind_of, to_data
from .core.origin import new_identity
from .families import FamilyLike, get_family
from .fitting import fit
from .inputs import Data, data_and_warnings
from .model.build import columns_used
from .results import MLE, Fit, comparison
from .results.average import Average
from .results.misfit import MISFIT

# The prior weights of families in an average; any other has 1. They are set so that lower bounds
# hold when the truth is the Weibull, whose lives reach least far at both ends.
_PRIOR_WEIGHTS = {"weibull": 5.0, "lognormal": 3.0}
_AVERAGED = ("weibull", "lognormal", "loglogistic")
Models = Sequence[Fit | FamilyLike] | Mapping[str, Fit | FamilyLike]


def compare(
    models: Models | Data | None = None,
    data: Data | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Rank models of the same data by LOO, best first, with AIC, BIC, AICc and DIC beside it.

    Parameters
    ----------
    models : list or dict, optional
        Fits; or, with `data`, families to fit. By default the Weibull, lognormal, log-logistic,
        exponential, exponential power and NLFR; for repairs, the log-linear rate takes the place
        of the lognormal and log-logistic. The data may stand here if they are all you give.
    data : LifeData, RepairData, path or DataFrame, optional
        As for `fit`.
    **options
        For `fit`, such as `formula` and `random_seed`.

    Returns
    -------
    DataFrame
        A row for each model, with the median `b10` life for typical covariates. It prints a
        one-line verdict, which is ``attrs["verdict"]``. A family that cannot be fitted warns, and
        comes last with the reason.

    References
    ----------
    Vehtari, Gelman and Gabry (2017), Practical Bayesian model evaluation using leave-one-out cross-
    validation and WAIC, Statistics and Computing 27.

    Examples
    --------
    >>> from relife_pymc import datasets
    >>> compare(["weibull", "nlfr"], datasets.load("windshields"), random_seed=1).index[0]
    'nlfr'
    """
    is_file = isinstance(models, str | PathLike) and os.path.isfile(models)
    if data is None and (is_file or isinstance(models, Dataset) or hasattr(models, "columns")):
        models, data = None, cast(Data, models)
    if models is None and data is not None:
        data = to_data(data, columns_used(options.get("formula"), options.get("groups")))
        models = kind_of(data).families
    return rank_models(_by_name(models, "compare"), data, **options)[0]


def average(
    data: Data | Sequence[Fit] | Mapping[str, Fit],
    families: Models | None = None,
    *,
    weights: Mapping[str, float] | Sequence[float] | None = None,
    **options: Any,
) -> Average:
    """One posterior over several families, whose bounds allow for not knowing which is right.

    A family's weight is its prior weight times exp(-AIC / 4), where the AIC is taken from its
    posterior mean deviance. The prior weights are 5 for the Weibull, 3 for the lognormal, and 1
    for any other.

    Parameters
    ----------
    data : LifeData, path or DataFrame; or a list or dict of fits
        Fits must be of the same data, with the same covariates.
    families : list or dict, optional
        Those to fit. By default the Weibull, the lognormal and the log-logistic.
    weights : dict or list, optional
        Your own final weights, by name or in order, in place of those above.
    **options
        For `fit`, such as `formula` and `random_seed`.

    Returns
    -------
    Average
        A life model, which decisions, systems, plots and `report` take.

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> blend = average(LifeData([310, 420, 560, 640, 790, 900, 1210]), random_seed=1)
    >>> bool(blend.b_life(1).lower_bound() < blend.fits["lognormal"].b_life(1).lower_bound())
    True
    """
    if isinstance(data, Mapping | list | tuple):
        if families is not None or options:
            raise ValueError("families= and the options of fit are for data, and these are fits")
        fits = _fit_each(_by_name(data, "average"), None)[0]
    else:
        lives = data_and_warnings(cast(Data, data), options.get("formula"), options.get("groups"))[
            0
        ]
        named = _by_name(_AVERAGED if families is None else families, "average")
        for model in named.values():
            if not isinstance(model, Fit):
                get_family(model)  # a slip in a name is an error, and no family that failed
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # those that matter are given below
            fits, failures = _fit_each(named, lives, **options)
        for name, cause in failures.items():
            warn(f"{name} could not be fitted, and is left out: {cause}")
    comparison.aligned_keys(fits)  # it refuses different data
    first = next(iter(fits.values()))
    if first._repair:
        raise ValueError("an average is for units that fail once; for repairs, see rl.compare")
    for name, own in fits.items():
        # Forecasts take the units in service from each fit, which must list them alike.
        same_rows = np.array_equal(own._places(), first._places()) and np.array_equal(
            own.data.count, first.data.count
        )
        if set(own.spec.needs) != set(first.spec.needs) or set(own.spec.columns) != set(
            first.spec.columns
        ):
            raise ValueError(f"{name!r} uses other covariates or groups than the first fit")
        if not same_rows or not np.array_equal(
            own.spec.observations.ages, first.spec.observations.ages
        ):
            raise ValueError(f"{name!r} has the same units in other rows; fit all to one data set")
    shares = _weights(fits) if weights is None else _given_weights(weights, list(fits))
    found = Average(fits, dict(zip(fits, shares / shares.sum(), strict=True)), new_identity())
    for text in found.warnings:
        warn(text)
    return found


def _weights(fits: Mapping[str, Fit]) -> np.ndarray:
    scores = []
    for each in fits.values():
        some = {name: x[:: max(each.n_draws // 1000, 1)] for name, x in each.values.items()}
        size = sum(v.size or 1 for v in each.spec.prior.variables if not v.pooled)
        aic = -2 * each.spec.likelihood.total(some).mean() + size
        scores.append(np.log(_PRIOR_WEIGHTS.get(each.family.name, 1.0)) - aic / 4)
    return np.exp(scores - np.max(scores))


def _given_weights(given: Any, names: list[str]) -> np.ndarray:
    if isinstance(given, Mapping | pd.Series):
        given = [given[name] for name in names] if set(dict(given)) == set(names) else []
    found = numbers("weights", given, 0)
    if found.shape != (len(names),) or not 0 < found.sum() < np.inf:
        raise ValueError(
            f"weights must have one finite number for each of {listing(names)}, not all 0"
        )
    return found


def _by_name(models: Any, call: str) -> dict[str, Fit | FamilyLike]:
    if not isinstance(models, Mapping | list | tuple) or not len(models):
        raise ValueError(
            f"{call} takes a list or a dict of fits, or of families with data=; put a single one "
            "in a list"
        )
    named = dict(models) if isinstance(models, Mapping) else {}
    for model in [] if named else models:
        name = stem = model.spec.describe()[0] if isinstance(model, Fit) else _family_name(model)
        while name in named:
            name = f"{stem} ({sum(key.startswith(stem) for key in named) + 1})"
        named[name] = model
    return named


def rank_models(
    models: Mapping[str, Fit | FamilyLike], data: Any, **options: Any
) -> tuple[pd.DataFrame, dict[str, Fit]]:
    """The table of `compare`, and the fits behind it."""
    about_data: list[str] = []
    if data is not None:
        data, about_data = data_and_warnings(data, options.get("formula"), options.get("groups"))
    for text in about_data:
        warn(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        fits, failures = _fit_each(models, data, **options)
    table = comparison.rank(fits, failures)
    messages = {name: f.warnings for name, f in fits.items() if f is not models[name]}
    for other in caught:
        if not any(str(other.message) in texts for texts in messages.values()):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    for name, texts in messages.items():
        for text in texts:
            # That a loser misfits is what the table is there to say.
            if text not in about_data and (name == table.index[0] or not text.startswith(MISFIT)):
                warn(f"{name}: {text}")
    return table, fits


def _fit_each(
    models: Mapping[str, Fit | FamilyLike], data: Data | None, **options: Any
) -> tuple[dict[str, Fit], dict[str, str]]:
    """Fit the models that are still families. Returns the fits, and why the others failed."""
    fits, failures = {}, {}
    for name, model in models.items():
        if isinstance(model, Fit):
            fits[name] = model
        elif data is None or isinstance(model, MLE):
            raise ValueError(
                f"{name!r} is not a posterior fit; give fits from rl.fit, or families with data="
            )
        else:
            try:
                fits[name] = fit(data, model, **options)
            except ValueError as error:
                failures[name] = str(error)
    if not fits:
        raise ValueError(f"no model could be fitted: {next(iter(failures.values()))}")
    for name, cause in failures.items():
        warn(f"{name} could not be fitted: {cause}")
    return fits, failures


def _family_name(family: Any) -> str:
    if isinstance(family, MLE):
        return family.family.name
    return family if isinstance(family, str) else get_family(family).name
