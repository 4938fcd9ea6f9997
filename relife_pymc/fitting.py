"""The calls that go from data to results: `fit`, `mle`, `build_model` and `compare`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._checks import NoMLEError, choice, listing, positive, warn, whole
from ._display import progress
from .data import LifeData
from .families import FamilyLike, get_family
from .inference.bridge import target_of
from .inference.cross_entropy import cross_entropy
from .inference.maximum import Maximum, best_maximum, confirm
from .inference.neural_mle import neural_estimate
from .inference.optimize import OPTIMIZERS, climb
from .inference.sample import CHAIN_METHODS, METHODS, sample
from .inference.target import Settings, Target
from .model import Formula, Prior, Spec, build_spec
from .results import MLE, Fit, cautions, comparison
from .results.fit import Run

Priors = Mapping[str, Any] | str | None
Fixed = Mapping[str, float] | None
PRIOR_RECIPES = ("half_cauchy", "vague_gamma", "mle_gamma")
_MLE_OPTIONS = {
    "newton": (),
    "cross_entropy": ("population", "elite_fraction", "smoothing", "restarts"),
    "neural_network": ("hidden", "simulations"),
}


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
    rng = _generator(random_seed)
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
    with np.errstate(all="ignore"):
        values = {k: np.ascontiguousarray(v) for k, v in spec.constrain(points)[0].items()}
        doubts = cautions.about_sampling(found) + cautions.about_priors(spec, values, points)
    run = Run(
        method=found.method,
        shape=(chains, settings.draws),
        convergence=found.convergence,
        checks=found.checks,
        notes=found.notes,
        warnings=doubts,
        optimizer=settings.optimizer,
        new_group_z=rng.standard_normal(len(points)) if groups else None,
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
) -> Any:
    """The plain `pm.Model` that `fit` would sample, unfitted."""
    from .model.symbolic import pymc_model

    return pymc_model(
        model_spec(data, family, priors, formula=formula, effect=effect, groups=groups, fixed=fixed)
    )


def model_spec(data: LifeData, family: FamilyLike, priors: Priors, **model: Any) -> Spec:
    """`build_spec`, with priors that may be a recipe's name."""
    if isinstance(priors, str):
        priors = named_priors(priors, data, family, **model)
    return build_spec(data, family, priors=priors, **model)


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_seed must be a whole number, 0 or more, or a Generator, not {seed!r}"
        ) from None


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


def named_priors(name: str, data: LifeData, family: FamilyLike, **model: Any) -> dict[str, Prior]:
    """The papers' priors, as a dict to pass as `priors=` or to edit first.

    - `half_cauchy`: HalfCauchy(25) on positive parameters.
    - `vague_gamma`: Gamma(0.001, 0.001) on them, with `rate` standing for a scale.
    - `mle_gamma`: Gamma(50, 50 / MLE), likewise. It uses the data twice, so its intervals are
      too narrow.

    Each puts Normal(0, 1000) on real parameters and coefficients. `model` is as for `fit`.
    """
    name = choice("prior recipe", name, PRIOR_RECIPES)
    spec = build_spec(data, family, **model)
    wide = Prior("Normal", (0.0, 1000.0))
    priors = {predictor.name: wide for predictor in spec.all_predictors}
    estimates = mle(data, family, **model).params if name == "mle_gamma" else {}
    for p in spec.family.parameters:
        if p.name not in spec.source or p.role == "fraction":
            continue
        key = "rate" if name != "half_cauchy" and p.name == spec.rate_scale else p.name
        if p.bounds[0] < 0:
            priors[key] = wide
        elif name == "half_cauchy":
            priors[key] = Prior("HalfCauchy", (25.0,))
        elif name == "vague_gamma":
            priors[key] = Prior("Gamma", (0.001, 0.001))
        elif estimates[key] < np.inf:
            # An MLE of 0, of which `mle` has warned, gets a prior too close to 0 to matter.
            tiny = 1e-12 * next(v.guess for v in spec.variables if v.name == spec.source[p.name])
            priors[key] = Prior("Gamma", (50.0, 50 / (estimates[key] or tiny)))
        else:
            raise ValueError(
                f"{key!r} has no finite MLE to centre a prior on; use fixed=, or priors of your own"
            )
    return priors


def mle(
    data: LifeData,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    fixed: Fixed = None,
    method: str = "newton",
    random_seed: Any = None,
    **options: Any,
) -> MLE:
    """The maximum-likelihood fit. One on a boundary warns; if none exists, `NoMLEError`.

    `method` is "newton"; "cross_entropy", with the options `population`, `elite_fraction`,
    `smoothing` and `restarts`; or "neural_network", with `hidden` and `simulations`.
    """
    method = choice("method", "newton" if method == "auto" else method, _MLE_OPTIONS)
    if options.pop("groups", None):
        raise ValueError(
            "partial pooling needs a posterior: use rl.fit, or put the column in the formula"
        )
    if unknown := [name for name in options if name not in _MLE_OPTIONS[method]]:
        raise ValueError(
            f"method {method!r} has no option {listing(unknown)}; "
            f"it has {listing(_MLE_OPTIONS[method])}"
        )
    with progress("Maximising the likelihood"):
        spec = build_spec(data, family, formula=formula, effect=effect, fixed=fixed)
        if not data.n_failures:
            raise NoMLEError("no MLE exists without a failure; use rl.fit with a prior")
        target = target_of(spec, "likelihood")
        found, shortfall = _maximise(spec, target, method, _generator(random_seed), options)
    doubts = []
    if found.edges:
        where = ", ".join(f"{name} = {value:g}" for name, value in found.edges.items())
        idle = f", where {listing(found.idle)} has no effect" if found.idle else ""
        doubts.append(
            f"The MLE lies on the boundary ({where}){idle}; standard errors hold that fixed."
        )
    if found.beaten:
        doubts.append("The likelihood is higher elsewhere, where it has no maximum; use rl.fit.")
    if shortfall > 0.5:
        doubts.append(
            f"{method} stopped about {shortfall:.1f} standard errors short; use method='newton'."
        )
    for text in doubts:
        warn(text)
    return MLE(spec, found, method, doubts)


def _maximise(
    spec: Spec, target: Target, method: str, rng: np.random.Generator, options: dict[str, Any]
) -> tuple[Maximum, float]:
    """The estimate, and how many standard errors it seems to be from the exact one."""
    if method == "neural_network":
        point = neural_estimate(spec, target, rng, **options)
        peak = climb(target.log_density, point, target.basis, move=False)[0]
        if not peak.curved:
            raise ValueError("the network's estimate is not near a maximum; use method='newton'")
        return Maximum(point, peak.value, peak.root), peak.shortfall
    if method == "cross_entropy":
        points = cross_entropy(target, rng, **options)
        values = target.log_density(points)
        # Newton only vouches that a run ended at a true maximum, and measures its curvature.
        tops = [
            confirm(spec, target, peak) for peak in climb(target.log_density, points, target.basis)
        ]
        for i in np.argsort(-values):
            if top := tops[i]:
                own = top if top.edges else replace(top, point=points[i], value=float(values[i]))
                return own, float(np.sqrt(2 * max(top.value - own.value, 0)))
    found = best_maximum(spec, target)
    if found is None:
        raise NoMLEError(
            f"no MLE exists for {spec.family.name} on these data: the likelihood keeps rising as a "
            "parameter runs off (too few distinct failures, or a level with none). "
            "Use rl.fit, or fixed="
        )
    if method == "cross_entropy":
        raise ValueError(
            "every cross-entropy run left for an endless spike; raise restarts, "
            "or use method='newton'"
        )
    return found, 0.0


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
    return comparison.rank(*fit_each(named, data, **options))


def fit_each(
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
