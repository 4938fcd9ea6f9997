"""From data to a maximum-likelihood fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .core.checks import NoMLEError, Seed, choice, generator, listing, warn
from .core.display import progress
from .core.kind import kind_of
from .core.threads import one_blas_thread
from .families import FamilyLike
from .inference.engines.cross_entropy import cross_entropy
from .inference.engines.optimize import optimise
from .inference.engines.target import Target
from .inference.maximum import Maximum, best_maximum, confirm
from .inference.neural_mle import neural_estimate
from .inference.targets import target_of
from .inputs import Data, data_and_warnings, naming_bad_cells
from .model import Formula, Spec, build_spec
from .results import MLE

_MLE_OPTIONS = {
    "newton": (),
    "cross_entropy": ("population", "elite_fraction", "smoothing", "restarts"),
    "neural_network": ("hidden", "simulations"),
}


@one_blas_thread()
def mle(
    data: Data,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    fixed: Mapping[str, float] | None = None,
    repair: str | None = None,
    method: str = "newton",
    random_seed: Seed = None,
    **options: Any,
) -> MLE:
    """The maximum-likelihood fit. One on a boundary warns.

    Parameters
    ----------
    data, family, formula, effect, fixed, repair
        As for `fit`.
    method : {"newton", "cross_entropy", "neural_network"}
        How the maximum is found.
    random_seed : int or Generator, optional
        For the last two methods.
    **options
        For "cross_entropy": `population`, `elite_fraction`, `smoothing` and `restarts`. For
        "neural_network": `hidden` and `simulations`.

    Returns
    -------
    MLE

    Raises
    ------
    NoMLEError
        If the likelihood has no maximum.

    Examples
    --------
    >>> from relife_pymc import LifeData
    >>> round(mle(LifeData([10, 30, 60], failed=[1, 1, 0]), "exponential")["rate"], 6)
    0.02
    """
    method = choice("method", "newton" if method == "auto" else method, _MLE_OPTIONS)
    if options.pop("groups", None):
        raise ValueError(
            "partial pooling needs a posterior: use rl.fit, or put the column in the formula"
        )
    lives, messages = data_and_warnings(data, formula)
    of_kind = {name: options.pop(name) for name in kind_of(lives).options if name in options}
    if unknown := [name for name in options if name not in _MLE_OPTIONS[method]]:
        raise ValueError(
            f"method {method!r} has no option {listing(unknown)}; "
            f"it has {listing(_MLE_OPTIONS[method])}"
        )
    with progress("Maximising the likelihood"), naming_bad_cells(lives):
        spec = build_spec(
            lives,
            family,
            formula=formula,
            effect=effect,
            fixed=fixed,
            repair=repair,
            for_likelihood=True,
            **of_kind,
        )
        if lives.n_failures == 0:
            raise NoMLEError("no MLE exists without a failure; use rl.fit with a prior")
        target = target_of(spec, "likelihood")
        found, shortfall = _maximise(spec, target, method, generator(random_seed), options)
    messages += spec.warnings()
    if found.edges:
        where = ", ".join(f"{name} = {value:g}" for name, value in found.edges.items())
        idle = f", where {listing(found.idle)} has no effect" if found.idle else ""
        messages.append(
            f"The MLE lies on the boundary ({where}){idle}; standard errors hold that fixed."
        )
    messages += spec.kind.checks(spec).assumptions(spec.values_at(found.point[None]))
    if found.beaten:
        messages.append("The likelihood is higher elsewhere, where it has no maximum; use rl.fit.")
    if shortfall > 0.5:
        messages.append(
            f"{method} stopped about {shortfall:.1f} standard errors short; use method='newton'."
        )
    for text in messages:
        warn(text)
    return spec.kind.mle(spec, found, method, messages, notes=() if lives is data else lives.notes)


def _maximise(
    spec: Spec, target: Target, method: str, rng: np.random.Generator, options: dict[str, Any]
) -> tuple[Maximum, float]:
    """The estimate, and how many standard errors it seems to be from the exact one."""
    if method == "neural_network":
        point = neural_estimate(spec, target, rng, **options)
        peak = optimise(target.log_density, point, target.basis, move=False)[0]
        if not peak.curved:
            raise ValueError("the network's estimate is not near a maximum; use method='newton'")
        return Maximum(point, peak.value, peak.root), peak.shortfall
    if method == "cross_entropy":
        points = cross_entropy(target, rng, **options)
        values = target.log_density(points)
        # Newton only vouches that a run ended at a true maximum, and measures its curvature.
        tops = [
            confirm(spec, target, peak)
            for peak in optimise(target.log_density, points, target.basis)
        ]
        for i in np.argsort(-values):
            if top := tops[i]:
                own = top if top.edges else replace(top, point=points[i], value=float(values[i]))
                return own, float(np.sqrt(2 * max(top.value - own.value, 0)))
    found = best_maximum(spec, target)
    if found and _has_run_off(spec, found):
        found = None
    if found is None and spec.family.can_spike:
        raise NoMLEError(
            f"no regular MLE exists for {spec.family.name} on these data: the likelihood keeps "
            "rising as a threshold nears the first failure or a member narrows to one, or levels "
            "off as a parameter runs away. Use rl.fit, fixed= or a simpler family"
        )
    if found is None:
        raise NoMLEError(
            f"no MLE exists for {spec.family.name} on these data: the likelihood keeps rising as a "
            "parameter runs off (too few distinct failures, or a level with none), or its "
            "maximum lies beyond the range of floating point. "
            "Use rl.fit, or fixed="
        )
    if method == "cross_entropy":
        raise ValueError(
            "every cross-entropy run left for an endless spike; raise restarts, "
            "or use method='newton'"
        )
    return found, 0.0


@np.errstate(all="ignore")
def _has_run_off(spec: Spec, found: Maximum) -> bool:
    """Where a scale leaves the range of floats, a likelihood that still rises seems to peak."""
    if not (scale := spec.rate_scale) or scale in (*found.edges, *found.idle, *spec.fixed):
        return False
    value = spec.report(spec.values_at(found.point[None]))[scale]
    return not np.abs(np.log(value) - spec.observations.time_scale.log_age).max() < 300
