"""What method="auto" does. It tries these in order, and keeps the first that passes its checks.

1. Many rows and no covariates: condense the rows to a few weighted ages, and go on from step 3.
2. Groups, and few other variables: integrate the groups' effects out.
3. Large data: the Laplace approximation, confirmed by importance sampling.
4. Many coefficients: batched HMC.
5. Independence Metropolis, from a learned proposal.
6. A population of Metropolis walkers.
7. NUTS.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Spec
from .collapse import sample_collapsed
from .engines import importance, mcmc
from .engines.hamiltonian import hamiltonian
from .engines.population import population
from .engines.target import Peak, Sample, Settings, Target
from .sample import MOST_FOR_PROPOSALS, is_too_large_to_optimise, peaks_for, sample
from .targets import target_of

_CONDENSED_ERROR = 0.01  # sd of the error in log density, which bounds that of a mean, in sds
_MOST_BESIDE_GROUPS = 12  # variables
_FEWEST_FOR_GRADIENT = 11  # dimensions; below this, a learned proposal does better
_MOST_FOR_WALKERS = 10
_PATIENCE = 32  # proposals for each draw; beyond that, walkers are cheaper
_NEGLIGIBLE = 15.0  # of log density: a peak so far below the highest holds no mass


def sample_posterior(
    spec: Spec, method: str, settings: Settings, rng: np.random.Generator
) -> Sample:
    if method != "auto":
        return sample(target_of(spec), method, settings, rng)
    return (
        _with_condensed_rows(spec, settings, rng)
        or _with_groups_collapsed(spec, settings, rng)
        or sample_auto(target_of(spec), settings, rng)
    )


def _with_condensed_rows(spec: Spec, settings: Settings, rng: np.random.Generator) -> Sample | None:
    condensed = spec.evidence.condensed()
    if condensed.n_rows > spec.evidence.n_rows / 2:
        return None
    found = sample_auto(target_of(spec, likelihood=condensed), settings, rng)
    values = spec.values_at(found.evenly_spaced(30))
    error = float(np.std(condensed.total(values) - spec.evidence.total(values)))
    if not error < _CONDENSED_ERROR:
        return None
    found.checks["condensing_error"] = error
    found.notes.append(f"{condensed.n_rows} weighted ages stood for {spec.evidence.n_rows}.")
    return found


def _with_groups_collapsed(
    spec: Spec, settings: Settings, rng: np.random.Generator
) -> Sample | None:
    pooled = [v.size or 1 for v in spec.prior.variables if v.pooled]
    if len(pooled) != 1 or spec.size - pooled[0] > _MOST_BESIDE_GROUPS:
        return None
    return sample_collapsed(spec, settings, rng)


def sample_auto(target: Target, settings: Settings, rng: np.random.Generator) -> Sample:
    """Steps 3 to 7, which need nothing but a density."""
    settings = replace(settings, persist=True)
    if is_too_large_to_optimise(target):
        return sample(target, "nuts", settings, rng)
    peaks = peaks_for(target, "auto", settings)
    found = _cheapest_engine(target, peaks, settings, rng)
    found.peaks = peaks
    return found


def _cheapest_engine(
    target: Target, peaks: list[Peak], settings: Settings, rng: np.random.Generator
) -> Sample:
    notes: list[str] = []

    def noted(found: Sample, *more: str) -> Sample:
        found.notes = [*notes, *more]
        return found

    if target.cheap and not any(p.value > peaks[0].value - _NEGLIGIBLE for p in peaks[1:]):
        if found := importance.confirmed_laplace(target, peaks[0], settings, rng):
            return noted(
                found,
                "The data are large, and an importance check on the exact density confirmed it.",
            )
        notes.append("The Laplace approximation failed its importance check, so it was not used.")
    competing = [p for p in peaks[1:] if p.converged and p.value > peaks[0].value - _NEGLIGIBLE]
    if target.gradient and len(target.start) >= _FEWEST_FOR_GRADIENT and not competing:
        # It gives way soon where a learned proposal could take over, and later to NUTS.
        patience = 4 if len(target.start) <= MOST_FOR_PROPOSALS else 64
        found = hamiltonian(target, peaks[0], settings, rng, patience)
        if found and not found.faults():
            return noted(found)
        if found:
            notes.append(f"The gradient sampler failed its checks ({'; '.join(found.faults())}).")
    adaptive = importance.Adaptive(target, peaks, settings, rng)
    if len(target.start) > MOST_FOR_PROPOSALS:
        return noted(mcmc.run("nuts", target, adaptive.geometry(), settings, rng))
    can_walk = len(target.start) <= _MOST_FOR_WALKERS and not target.cheap
    best, sound = importance.independence(adaptive, _PATIENCE if can_walk else np.inf)
    if sound:
        return noted(best)
    notes.append(f"Independence Metropolis failed its checks ({'; '.join(best.faults())}).")
    if can_walk:
        walked, sound = population(adaptive, best)
        if sound:
            return noted(walked)
        notes.append(f"A population of walkers failed too ({'; '.join(walked.faults())}).")
        best = max(best, walked, key=lambda found: found.min_ess)
        # What defeats the walkers seldom yields to NUTS, so it gets one careful run.
        settings = replace(settings, persist=False, target_accept=settings.target_accept or 0.99)
    last = mcmc.run("nuts", target, adaptive.geometry(), settings, rng)
    if last.faults() and last.min_ess < best.min_ess:
        return noted(best, f"NUTS was tried too, and did worse ({'; '.join(last.faults())}).")
    return noted(last)
