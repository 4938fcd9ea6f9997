"""Choose an engine and run it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .engines import importance, mcmc
from .engines.hamiltonian import hamiltonian
from .engines.optimize import find_peaks, scattered_starts
from .engines.population import population
from .engines.target import Geometry, Peak, Sample, Settings, Target

CHAIN_METHODS = ("nuts", "hmc", "metropolis")
METHODS = ("auto", "independence", "population", "gradient", "sir", "laplace", *CHAIN_METHODS)
_MOST_FOR_PROPOSALS = 30  # dimensions; no proposal is close enough beyond
_MOST_FOR_NEWTON = 60  # without a gradient
_MOST_FOR_GRADIENT = 400
_MOST_FOR_WALKERS = 10
_PATIENCE = 32  # proposals for each draw; beyond that, walkers are cheaper
_FEWEST_FOR_GRADIENT = 11  # below this, a learned proposal does better


def sample(target: Target, method: str, settings: Settings, rng: np.random.Generator) -> Sample:
    size, settings = len(target.start), replace(settings, persist=method == "auto")
    if method == "gradient" and not target.gradient:
        raise ValueError("method='gradient' is for models with a formula or groups; use 'auto'")
    most = _MOST_FOR_GRADIENT if target.gradient else _MOST_FOR_NEWTON
    if size > most and method in ("auto", *CHAIN_METHODS):
        geometry = Geometry(scattered_starts(target, 1)[0], target.basis / 4)
        return mcmc.run("nuts" if method == "auto" else method, target, geometry, settings, rng)
    settings.status("finding the mode")
    peaks = _peaks(target, method, settings)
    found = _from_peaks(target, peaks, method, settings, rng)
    found.peaks = peaks
    return found


def _from_peaks(
    target: Target, peaks: list[Peak], method: str, settings: Settings, rng: np.random.Generator
) -> Sample:
    if method == "laplace":
        return importance.laplace(target, peaks[0], settings, rng)
    if method == "auto":
        return _auto(target, peaks, settings, rng)
    if method == "gradient":
        found = hamiltonian(target, peaks[0], settings, rng)
        assert found  # it has all the patience that it needs
        return found
    adaptive = importance.Adaptive(target, peaks, settings, rng)
    if method == "sir":
        return importance.sir(adaptive)
    if method == "independence":
        return importance.independence(adaptive)[0]
    if method == "population":
        start = importance.independence(adaptive, patience=0)[0]
        return population(adaptive, start)[0]
    if len(target.start) <= _MOST_FOR_PROPOSALS and not target.cheap:
        adaptive.adapt()
    return mcmc.run(method, target, adaptive.geometry(), settings, rng)


def _auto(
    target: Target, peaks: list[Peak], settings: Settings, rng: np.random.Generator
) -> Sample:
    """The cheapest engine that passes its checks."""
    notes: list[str] = []

    def noted(found: Sample, *more: str) -> Sample:
        found.notes = [*notes, *more]
        return found

    if target.cheap and not any(p.value > peaks[0].value - 15 for p in peaks[1:]):
        if found := importance.confirmed_laplace(target, peaks[0], settings, rng):
            return noted(
                found,
                "The data are large, and an importance check on the exact density confirmed it.",
            )
        notes.append("The Laplace approximation failed its importance check, so it was not used.")
    competing = [p for p in peaks[1:] if p.converged and p.value > peaks[0].value - 15]
    if target.gradient and len(target.start) >= _FEWEST_FOR_GRADIENT and not competing:
        # It gives way soon where a learned proposal could take over, and later to NUTS.
        patience = 4 if len(target.start) <= _MOST_FOR_PROPOSALS else 64
        found = hamiltonian(target, peaks[0], settings, rng, patience)
        if found and not found.faults():
            return noted(found)
        if found:
            notes.append(f"The gradient sampler failed its checks ({'; '.join(found.faults())}).")
    adaptive = importance.Adaptive(target, peaks, settings, rng)
    if len(target.start) > _MOST_FOR_PROPOSALS:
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


def _peaks(target: Target, method: str, settings: Settings) -> list[Peak]:
    start = None
    if settings.starts and method in ("laplace", "sir"):  # they have no chain to start
        start = settings.starts(target.start)[0]
    peaks = find_peaks(target, tolerance=1e-4, optimizer=settings.optimizer, start=start)
    if method == "laplace" and not (peaks[0].converged and peaks[0].curved):
        raise ValueError("the posterior has no well-defined mode to approximate; use method='auto'")
    return peaks
