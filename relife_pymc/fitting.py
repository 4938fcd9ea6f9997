"""The calls that go from data to a posterior: `fit`, `build_model` and `compare`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ._script import arguments_as_source, known_seed
from .core.checks import ReliabilityWarning, Seed, choice, generator, positive, warn, whole
from .core.dataset import Dataset
from .core.display import progress
from .core.kind import kind_of, to_data
from .core.threads import one_blas_thread
from .families import FamilyLike, get_family
from .inference.auto import sample_posterior
from .inference.engines.optimize import OPTIMIZERS
from .inference.engines.target import Settings
from .inference.sample import CHAIN_METHODS, METHODS
from .inputs import Data, data_and_warnings, naming_bad_cells
from .model import Formula, Spec, build_spec
from .model.build import columns_used
from .prior_recipes import named_priors
from .results import MLE, Fit, cautions, comparison
from .results.fit import Run
from .results.misfit import MISFIT
from .results.two_modes import about_peaks

if TYPE_CHECKING:
    import pymc as pm

Priors = Mapping[str, Any] | str | None
Fixed = Mapping[str, float] | None

_MOST_DRAWS, _MOST_STEPS = 20_000_000, 200_000_000  # over all chains


@one_blas_thread()
def fit(
    data: Data,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Fixed = None,
    priors: Priors = None,
    repair: str | None = None,
    method: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    thin: int | None = None,
    initvals: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    optimizer: str = "newton",
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    **options: Any,
) -> Fit:
    """The posterior of a lifetime model. Its warnings, if any, stay in `fit.warnings`.

    Parameters
    ----------
    data : LifeData, RepairData, path or DataFrame
        A file or a table is read as `read_life_data` would read it.
    family : str or Family class
        A name such as "weibull": see `FAMILIES` and `get_family`.
    formula : str or dict, optional
        Covariates, such as "log(voltage)"; or a formula for each of several parameters.
    effect : {"time", "hazard"}
        Whether the formula and the groups stretch every life or multiply the hazard.
    groups : str, optional
        A covariate, such as a lot, over whose levels to pool partially.
    fixed : dict, optional
        Values for parameters that are not estimated.
    priors : dict or str, optional
        By parameter, `pm.X.dist(...)` or `between(low, high)`; or a name that `named_priors`
        takes. Other parameters get weak defaults that match the test's design.
    repair : {"minimal", "perfect", "kijima1", "kijima2"}, optional
        For `RepairData`: a repair leaves the system as bad as old (the default), makes it as good
        as new, or leaves a share `q` of the age gained since the last repair, or of all its age.
    method : str
        "auto" takes the cheapest engine that passes its checks. The engines are "independence",
        "population", "gradient", "nuts", "laplace", "sir", "metropolis" and "hmc".
    draws, chains : int
        The draws kept for each chain, and the number of chains.
    tune, thin : int, optional
        Burn-in steps, and steps for each draw kept.
    initvals : dict or list of dict, optional
        Starting values, for all chains or for each.
    optimizer : {"newton", "Nelder-Mead", "BFGS", "L-BFGS"}
        How the posterior's peak is found.
    target_accept : float, optional
        For NUTS and HMC.
    cores : int, optional
        For the methods that run PyMC or nutpie.
    random_seed : int or Generator, optional
        The same seed gives the same draws. By default one is picked, which `report` prints.
    progressbar : bool
        Whether work that lasts over two seconds shows its progress.
    **options
        Any further arguments that the kind of data takes.

    Returns
    -------
    Fit

    Warns
    -----
    ReliabilityWarning
        For each warning: about the reading, the sampling, the priors or the family.

    References
    ----------
    Tierney (1994), Markov chains for exploring posterior distributions, Annals of Statistics 22.
    Vehtari et al. (2021), Rank-normalization, folding, and localization, Bayesian Analysis 16.

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> data = LifeData([310, 560, 790, 900], failed=[1, 1, 1, 0], count=[1, 1, 1, 40])
    >>> bool(500 < fit(data, "weibull", random_seed=1).b_life(10).lower_bound(0.95) < 800)
    True
    """
    random_seed = known_seed(random_seed)
    # So far the only local names are the arguments.
    given = {name: value for name, value in locals().items() if name not in ("data", "progressbar")}
    given |= given.pop("options")
    method = choice("method", method, METHODS)
    chains = whole("chains", chains)
    rng = generator(random_seed)
    draws = whole("draws", draws, 20)
    tune = None if tune is None else whole("tune", tune, 0)
    thin = None if thin is None else whole("thin", thin)
    if chains * draws > _MOST_DRAWS or chains * ((tune or 0) + draws * (thin or 1)) > _MOST_STEPS:
        raise ValueError(
            f"chains x draws may be at most {_MOST_DRAWS:,}, and the steps with tune= and thin= at "
            f"most {_MOST_STEPS:,}; a few thousand draws are enough for most answers"
        )
    optimizer = choice("optimizer", "L-BFGS" if optimizer == "L-BFGS-B" else optimizer, OPTIMIZERS)
    if target_accept is not None:
        target_accept = positive("target_accept", target_accept, 1)
    lives, about_data = data_and_warnings(data, formula, groups)
    with progress("Fitting", progressbar and method not in CHAIN_METHODS) as status:
        spec = model_spec(
            lives,
            family,
            priors,
            formula=formula,
            effect=effect,
            groups=groups,
            fixed=fixed,
            repair=repair,
            **options,
        )
        settings = Settings(
            draws=draws,
            chains=chains,
            tune=tune,
            thin=thin,
            optimizer=optimizer,
            target_accept=target_accept,
            cores=None if cores is None else whole("cores", cores),
            progressbar=progressbar and method != "auto",
            status=status,
            starts=_starts(spec, initvals, chains),
        )
        found = sample_posterior(spec, method, settings, rng)
    points = found.points.reshape(-1, spec.size)
    values = {name: np.ascontiguousarray(x) for name, x in spec.values_at(points).items()}
    about_priors, notes = cautions.about_priors(spec, values)
    if lives is not data:  # the user has not seen how the table was read
        notes += lives.notes
    checks = spec.kind.checks(spec)
    messages = [
        *about_data,
        *spec.warnings(),
        *cautions.about_sampling(found),
        *about_peaks(spec, found),
        *about_priors,
        *checks.assumptions(values),
        *checks.misfit(values),
    ]
    run = Run(
        method=found.method,
        shape=(chains, settings.draws),
        convergence=found.convergence,
        checks=found.checks,
        notes=found.notes + notes,
        warnings=messages,
        optimizer=settings.optimizer,
        unseen=spec.draw_unseen(len(points), rng),
        stats=found.stats,
        arguments=arguments_as_source(fit, given),
    )
    for text in messages:
        warn(text)
    return spec.kind.fit(spec, values, run)


def build_model(
    data: Data,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Fixed = None,
    priors: Priors = None,
    repair: str | None = None,
    censoring: str = "observed",
    **options: Any,
) -> pm.Model:
    """The posterior that `fit` would find, as a plain, unfitted PyMC model.

    Parameters
    ----------
    data, family, formula, effect, groups, fixed, priors, repair
        As for `fit`.
    censoring : {"observed", "potential"}
        With "observed", the variable `life` has one element for each row of the data, so that
        ArviZ's pointwise tools see every unit. With "potential", `life` is a `pm.CustomDist` of the
        exact failures, and the rest of the likelihood is the `pm.Potential` `life_censored`. Both
        have the same density.
    **options
        As for `fit`.

    Returns
    -------
    pymc.Model
    """
    from .symbolic.model import pymc_model

    censoring = choice("censoring", censoring, ("observed", "potential"))
    lives, messages = data_and_warnings(data, formula, groups)
    spec = model_spec(
        lives,
        family,
        priors,
        formula=formula,
        effect=effect,
        groups=groups,
        fixed=fixed,
        repair=repair,
        **options,
    )
    for text in messages + spec.warnings():
        warn(text)
    return pymc_model(spec, censoring)


def model_spec(data: Dataset, family: FamilyLike, priors: Priors, **model: Any) -> Spec:
    """`build_spec`, with priors that may be a recipe's name."""
    with naming_bad_cells(data):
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
    models: Sequence[Fit | FamilyLike] | Mapping[str, Fit | FamilyLike] | Data | None = None,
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
        A row for each model. A family that cannot be fitted warns, and comes last with the reason.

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
