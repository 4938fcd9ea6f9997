"""The calls that go from data to a posterior: `fit`, `build_model` and `compare`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._checks import ReliabilityWarning, choice, generator, positive, warn, whole
from ._display import progress
from .data import LifeData
from .estimation.target import target_of
from .families import FamilyLike, get_family
from .inference.optimize import OPTIMIZERS
from .inference.sample import CHAIN_METHODS, METHODS, sample
from .inference.target import Settings
from .model import Formula, Spec, build_spec
from .prior_recipes import named_priors
from .results import MLE, Fit, cautions, comparison
from .results.fit import Run
from .results.misfit import MISFIT, about_misfit

if TYPE_CHECKING:
    import pymc as pm

Priors = Mapping[str, Any] | str | None
Fixed = Mapping[str, float] | None


def fit(
    data: LifeData,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Fixed = None,
    priors: Priors = None,
    method: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    thin: int | None = None,
    initvals: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    optimizer: str = "newton",
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> Fit:
    """The posterior of a lifetime model. A doubtful one warns, and keeps why in `fit.warnings`.

    Parameters
    ----------
    family : a name such as "weibull", or a `Family` class.
    formula : covariates that stretch time (or, with `effect="hazard"`, multiply the hazard);
        or a dict with a formula for each of several parameters.
    groups : a covariate, such as a lot, over whose levels to pool partially.
    fixed : values for parameters that are not estimated.
    priors : by parameter, `pm.X.dist(...)` or `between(low, high)`; or a name from
        `named_priors`. Other parameters get weak defaults.
    method : "auto", "independence", "nuts", "laplace", "sir", "metropolis" or "hmc".
    draws, chains : the draws kept for each chain, and the number of chains.
    tune, thin, initvals : burn-in steps, steps for each draw kept, and starting values (a dict,
        or one for each chain).
    optimizer : how the mode is found: "newton", "Nelder-Mead", "BFGS" or "L-BFGS".
    target_accept, cores : for the methods that run PyMC or nutpie.
    random_seed : the same seed gives the same draws.
    """
    method = choice("method", method, METHODS)
    chains = whole("chains", chains)
    rng = generator(random_seed)
    with progress("Fitting", progressbar and method not in CHAIN_METHODS) as status:
        spec = model_spec(
            data, family, priors, formula=formula, effect=effect, groups=groups, fixed=fixed
        )
        settings = Settings(
            draws=whole("draws", draws, 20),
            chains=chains,
            tune=None if tune is None else whole("tune", tune, 0),
            thin=None if thin is None else whole("thin", thin),
            optimizer=choice(
                "optimizer", "L-BFGS" if optimizer == "L-BFGS-B" else optimizer, OPTIMIZERS
            ),
            target_accept=None
            if target_accept is None
            else positive("target_accept", target_accept, 1),
            cores=None if cores is None else whole("cores", cores),
            progressbar=progressbar and method != "auto",
            status=status,
            starts=_starts(spec, initvals, chains),
        )
        found = sample(target_of(spec), method, settings, rng)
    points = found.points.reshape(-1, spec.size)
    values = {name: np.ascontiguousarray(x) for name, x in spec.values_at(points).items()}
    about_priors, notes = cautions.about_priors(spec, values)
    doubts = [
        *cautions.about_sampling(found),
        *cautions.about_peaks(spec, found),
        *about_priors,
        *about_misfit(spec, values),
    ]
    run = Run(
        method=found.method,
        shape=(chains, settings.draws),
        convergence=found.convergence,
        checks=found.checks,
        notes=found.notes + notes,
        warnings=doubts,
        optimizer=settings.optimizer,
        unseen=spec.draw_unseen(len(points), rng),
        stats=found.stats,
    )
    for text in doubts:
        warn(text)
    return Fit(spec, values, run)


def build_model(
    data: LifeData,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Fixed = None,
    priors: Priors = None,
) -> pm.Model:
    """The plain `pm.Model` that `fit` would sample, unfitted."""
    from .symbolic.model import pymc_model

    return pymc_model(
        model_spec(data, family, priors, formula=formula, effect=effect, groups=groups, fixed=fixed)
    )


def model_spec(data: LifeData, family: FamilyLike, priors: Priors, **model: Any) -> Spec:
    """`build_spec`, with priors that may be a recipe's name."""
    if isinstance(priors, str):
        priors = named_priors(priors, data, family, **model)
    return build_spec(data, family, priors=priors, **model)


def _starts(spec: Spec, initvals: Any, chains: int) -> Any:
    if initvals is None:
        return None
    each = [initvals] * chains if isinstance(initvals, Mapping) else list(initvals)
    if len(each) != chains or not all(isinstance(given, Mapping) for given in each):
        raise ValueError(
            f"initvals must be a dict, or a list of one dict for each of the {chains} chains"
        )

    def starts(mode: np.ndarray) -> np.ndarray:
        points = np.array([spec.start(given, mode) for given in each])
        if not np.isfinite(spec.log_density(points)).all():
            raise ValueError("the data have zero probability at the starting values; choose others")
        return points

    return starts


def compare(
    models: Sequence[Fit | FamilyLike] | Mapping[str, Fit | FamilyLike],
    data: LifeData | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Rank models of the same data by LOO, best first, with AIC, BIC, AICc and DIC beside it.

    `models` are fits; or, with `data`, families to fit with the `options` of `fit`. A family
    that cannot be fitted warns, and comes last with the reason.
    """
    if not isinstance(models, Mapping | list | tuple) or not len(models):
        raise ValueError("compare takes a list or a dict of fits, or of families with data=")
    named = dict(models) if isinstance(models, Mapping) else {}
    for model in [] if named else models:
        name = stem = model.spec.describe()[0] if isinstance(model, Fit) else _family_name(model)
        while name in named:
            name = f"{stem} ({sum(key.startswith(stem) for key in named) + 1})"
        named[name] = model
    return rank_models(named, data, **options)[0]


def rank_models(
    models: Mapping[str, Fit | FamilyLike], data: LifeData | None, **options: Any
) -> tuple[pd.DataFrame, dict[str, Fit]]:
    """The table of `compare`, and the fits behind it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        fits, failures = _fit_each(models, data, **options)
    table = comparison.rank(fits, failures)
    doubts = {name: f.warnings for name, f in fits.items() if f is not models[name]}
    for other in caught:
        if not any(str(other.message) in texts for texts in doubts.values()):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    for name, texts in doubts.items():
        for text in texts:
            # That a loser misfits is what the table is there to say.
            if name == table.index[0] or not text.startswith(MISFIT):
                warn(f"{name}: {text}")
    return table, fits


def _fit_each(
    models: Mapping[str, Fit | FamilyLike], data: LifeData | None, **options: Any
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
