"""Choose an engine and run it."""

from __future__ import annotations

import numpy as np

from . import importance, mcmc
from .optimize import Peak, find_peaks, scattered_starts
from .target import Sample, Settings, Target

METHODS = ("auto", "independence", "nuts", "laplace", "sir", "metropolis", "hmc")
_MOST_FOR_PROPOSALS = 30  # dimensions; no proposal is close enough beyond
_MOST_FOR_NEWTON = 60


def sample(target: Target, method: str, settings: Settings, rng: np.random.Generator) -> Sample:
    size = len(target.start)
    by_chains = method in ("nuts", "hmc", "metropolis")
    if size > _MOST_FOR_NEWTON and (by_chains or method == "auto"):
        centre = scattered_starts(target, 1)[0]
        return mcmc.run(
            method if by_chains else "nuts", target, centre, target.basis / 4, settings, rng
        )

    settings.status("finding the mode")
    peaks = _peaks(target, method, settings)
    notes = []
    if method == "laplace" or (method == "auto" and target.cheap):
        found = importance.laplace(target, peaks[0], settings, rng)
        if method == "laplace":
            return found
        rivals = [p for p in peaks[1:] if p.value > peaks[0].value - 15]
        if found.checks["importance_efficiency"] >= importance.LAPLACE_EFFICIENCY and not rivals:
            found.notes.append(
                "The data are large, and an importance check on the exact density confirmed it."
            )
            return found
        notes.append("The Laplace approximation failed its importance check, so it was not used.")

    adaptive = importance.Adaptive(target, peaks, settings, rng)
    if method == "sir":
        return importance.sir(adaptive)
    first = None
    if method == "independence" or (method == "auto" and size <= _MOST_FOR_PROPOSALS):
        first, sound = importance.independence(adaptive)
        first.notes = notes
        if sound or method == "independence":
            return first
        notes = [
            *notes,
            f"Independence Metropolis failed its checks ({'; '.join(first.faults())}), so NUTS ran.",
        ]
    elif size <= _MOST_FOR_PROPOSALS and not target.cheap:
        adaptive.adapt()
    found = mcmc.run(method if by_chains else "nuts", target, *adaptive.geometry(), settings, rng)
    found.notes = notes
    return found


def _peaks(target: Target, method: str, settings: Settings) -> list[Peak]:
    start = None
    if settings.starts and method in ("laplace", "sir"):  # they have no chain to start
        start = settings.starts(target.start)[0]
    peaks = find_peaks(target, tolerance=1e-4, optimizer=settings.optimizer, start=start)
    if method == "laplace" and not (peaks[0].converged and peaks[0].curved):
        raise ValueError("the posterior has no well-defined mode to approximate; use method='auto'")
    return peaks
