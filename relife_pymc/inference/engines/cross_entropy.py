"""The cross-entropy method: refit a normal to the best of each generation."""

from __future__ import annotations

import numpy as np

from ...core.checks import positive, whole
from .target import Target


def cross_entropy(
    target: Target,
    rng: np.random.Generator,
    population: int = 1000,
    elite_fraction: float = 0.05,
    smoothing: float = 0.7,
    restarts: int = 4,
) -> np.ndarray:
    """The best point of each of several runs."""
    population, size = whole("population", population), len(target.start)
    elites = int(np.ceil(positive("elite_fraction", elite_fraction, 1) * population))
    if elites <= size:
        raise ValueError(f"population x elite_fraction must exceed the {size} parameters")
    if positive("smoothing", smoothing) > 1:
        raise ValueError(f"smoothing must lie in (0, 1], not {smoothing}")
    found = []
    for _ in range(whole("restarts", restarts)):
        mean, cov = np.zeros(size), 1.5**2 * np.eye(size)
        for _ in range(150):
            steps = rng.multivariate_normal(
                mean, cov, population, method="eigh", check_valid="ignore"
            )
            values = target.log_density(target.start + steps @ target.basis.T)
            best = np.argsort(-values)[:elites]
            # Spread about the old mean, which keeps the search wide while it still travels.
            apart = steps[best] - mean
            mean = mean + smoothing * apart.mean(axis=0)
            cov = cov + smoothing * (apart.T @ apart / elites - cov)
            if values[best[-1]] > values[best[0]] - 1e-8:
                break
        found.append(target.start + target.basis @ steps[best[0]])
    return np.array(found)
