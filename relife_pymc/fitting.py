"""The calls that go from data to a posterior: `fit` and `build_model`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._script import arguments_as_source, known_seed
from .core.checks import Seed, choice, generator, positive, warn, whole
from .core.dataset import Dataset
from .core.display import progress
from .core.threads import one_blas_thread
from .families import FamilyLike, LifeModel
from .inference.auto import sample_posterior
from .inference.engines.optimize import OPTIMIZERS
from .inference.engines.target import Settings
from .inference.sample import CHAIN_METHODS, METHODS
from .inputs import Data, data_and_warnings, naming_bad_cells
from .model import Formula, Spec, build_spec
from .prior_recipes import named_priors
from .results import Fit, cautions
from .results.earlier import EarlierFit, conflict_warning
from .results.fit import Run
from .results.two_modes import about_peaks

if TYPE_CHECKING:
    import pymc as pm

Priors = Mapping[str, Any] | str | Fit | EarlierFit | None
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
        Values for parameters, or for terms of the formula, that are not estimated.
    priors : dict, str or Fit, optional
        By parameter, `pm.X.dist(...)` or `between(low, high)`; or a name that `named_priors`
        takes. Other parameters get weak defaults that match the test's design. An earlier fit is
        a prior for all of them: see `Fit.as_prior`.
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
    lives, about_data = _data_for(data, formula, groups, priors)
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
    about_priors, notes = cautions.about_priors(spec.richest, values)
    if lives is not data:  # the user has not seen how the table was read
        notes += lives.notes
    checks = spec.kind.checks(spec)
    messages = [
        *about_data,
        *spec.warnings(),
        *cautions.about_sampling(found),
        *about_peaks(spec, found),
        *about_priors,
        *conflict_warning(spec, values),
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
    lives, messages = _data_for(data, formula, groups, priors)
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


def _data_for(
    data: Data, formula: Formula, groups: str | None, priors: Priors
) -> tuple[Dataset, list[str]]:
    """An earlier fit brings its formula and groups, and the warnings of how its data were read."""
    if not isinstance(priors, Fit | EarlierFit):
        return data_and_warnings(data, formula, groups)
    own = priors.spec.arguments()
    model = own["formula"] or None, own.get("groups")
    found, messages = data_and_warnings(data, *model)
    earlier = data_and_warnings(priors.spec.observations.data, *model)[1]
    return found, [*messages, *(f"In the earlier data: {text}" for text in earlier)]


def model_spec(data: Dataset, family: FamilyLike, priors: Priors, **model: Any) -> Spec:
    """`build_spec`, with priors that may be a recipe's name or an earlier fit."""
    if isinstance(priors, LifeModel) and not isinstance(priors, Fit):
        raise ValueError(f"only a fit from rl.fit can be a prior, and not {type(priors).__name__}")
    with naming_bad_cells(data):
        if isinstance(priors, Fit | EarlierFit):
            earlier = priors.as_prior() if isinstance(priors, Fit) else priors
            return earlier.spec_for(data, family, **model)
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
