"""Run the engine that the user named."""

from __future__ import annotations

import numpy as np

from .engines import importance, mcmc
from .engines.hamiltonian import hamiltonian
from .engines.optimize import find_peaks, scattered_starts
from .engines.population import population
from .engines.target import Geometry, Peak, Sample, Settings, Target

CHAIN_METHODS = ("nuts", "hmc", "metropolis")
METHODS = ("auto", "independence", "population", "gradient", "sir", "laplace", *CHAIN_METHODS)
MOST_FOR_PROPOSALS = 30  # dimensions; no proposal is close enough beyond
_MOST_FOR_NEWTON = 60  # without a gradient
_MOST_FOR_GRADIENT = 400


def sample(target: Target, method: str, settings: Settings, rng: np.random.Generator) -> Sample:
    if method == "gradient" and not target.gradient:
        raise ValueError("method='gradient' is for models with a formula or groups; use 'auto'")
    if method in CHAIN_METHODS and is_too_large_to_optimise(target):
        geometry = Geometry(scattered_starts(target, 1)[0], target.basis / 4)
        return mcmc.run(method, target, geometry, settings, rng)
    peaks = peaks_for(target, method, settings)
    found = _from_peaks(target, peaks, method, settings, rng)
    found.peaks = peaks
    return found


def _from_peaks(
    target: Target, peaks: list[Peak], method: str, settings: Settings, rng: np.random.Generator
) -> Sample:
    if method == "laplace":
        return importance.laplace(target, peaks[0], settings, rng)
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
    if len(target.start) <= MOST_FOR_PROPOSALS and not target.cheap:
        adaptive.adapt()
    return mcmc.run(method, target, adaptive.geometry(), settings, rng)


def is_too_large_to_optimise(target: Target) -> bool:
    return len(target.start) > (_MOST_FOR_GRADIENT if target.gradient else _MOST_FOR_NEWTON)


def peaks_for(target: Target, method: str, settings: Settings) -> list[Peak]:
    settings.status("finding the mode")
    start = None
    if settings.starts and method in ("laplace", "sir"):  # they have no chain to start
        start = settings.starts(target.start)[0]
    peaks = find_peaks(target, tolerance=1e-4, optimizer=settings.optimizer, start=start)
    if method == "laplace" and not (peaks[0].converged and peaks[0].curved):
        raise ValueError("the posterior has no well-defined mode to approximate; use method='auto'")
    return peaks
