"""An approximate MLE from a network trained on simulated samples."""

from __future__ import annotations

import numpy as np

from ..core.checks import whole
from ..model import Spec
from .engines.network import train
from .engines.optimize import newton
from .engines.target import Target

MOST_UNITS = 1000


@np.errstate(all="ignore")
def neural_estimate(
    spec: Spec, target: Target, rng: np.random.Generator, hidden: int = 16, simulations: int = 2000
) -> np.ndarray:
    """The network maps a sample's log quantiles to its MLE. The optimiser never sees the data."""
    data = spec.observations.exposure
    n = int(data.count.sum())
    is_plain = spec.observations.is_complete and not spec.columns and spec.size == 2
    if not is_plain or len(data.count) < 3 or not 5 <= n <= MOST_UNITS:
        raise ValueError(
            f"method='neural_network' needs a complete sample of 5 to {MOST_UNITS} units with at "
            "least 3 distinct times, two free parameters and no formula; use the default method"
        )
    observed = np.log(np.repeat(data.upper, data.count.astype(int)))
    truths = _similar_parameters(
        spec, target, observed, whole("simulations", simulations, 200), rng
    )
    levels = np.log(rng.standard_exponential((len(truths), n)))
    samples = spec.life(spec.values_at(truths), {}).log_time_for(levels)

    def log_likelihoods(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        life = spec.life(spec.values_at(points), {})
        return np.fmax(life.log_pdf_at(samples[which, None]).sum(axis=-1), -np.inf)

    peaks = newton(log_likelihoods, truths, target.basis, 1e-4)
    good = np.array([p.converged and p.curved for p in peaks])
    if good.sum() < 100:
        raise ValueError(
            "samples like this one rarely have an interior MLE; use the default method"
        )
    # Denser towards the ends, where the shape shows.
    shares = (1 - np.cos(np.linspace(0, np.pi, min(n, 32)))) / 2
    estimates = np.array([p.point for p in peaks])[good]
    predict = train(
        np.quantile(samples[good], shares, axis=1).T, estimates, whole("hidden", hidden), rng
    )
    return predict(np.quantile(observed, shares)[None])[0]


def _similar_parameters(
    spec: Spec, target: Target, observed: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Parameters whose 10%, 50% and 90% points are within sampling error of the sample's."""
    shares = np.array([0.1, 0.5, 0.9])
    wanted = np.quantile(observed, shares)
    tolerance = 6 * observed.std() / np.sqrt(len(observed))
    mean, cov = target.start, 4 * target.basis @ target.basis.T
    for _ in range(30):
        cloud = rng.multivariate_normal(mean, cov, 8 * count)
        quantiles = spec.life(spec.values_at(cloud), {}).log_time_for(np.log(-np.log1p(-shares)))
        gaps = np.abs(quantiles - wanted).max(axis=1)
        closest = np.argsort(gaps)[:count]
        if gaps[closest[-1]] < tolerance:
            break
        mean, cov = cloud[closest].mean(axis=0), 3 * np.cov(cloud[closest].T)
    return cloud[closest]
