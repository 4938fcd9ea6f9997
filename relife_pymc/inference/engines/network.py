"""A regression network with one hidden layer of sigmoid units."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, special


def train(
    inputs: np.ndarray, outputs: np.ndarray, hidden: int, rng: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """Fit by least squares and L-BFGS, and return the predictor."""
    centre = inputs.mean(axis=0)
    # Quantiles of one sample are strongly correlated; whitened, they train many times faster.
    _, spread, turn = np.linalg.svd(inputs - centre, full_matrices=False)
    kept = spread > 1e-8 * spread[0]
    whiten = turn[kept].T / np.sqrt(spread[kept] * spread[0] / len(inputs))
    level, scale = outputs.mean(axis=0), outputs.std(axis=0)
    wanted = (outputs - level) / scale

    def biased(x: np.ndarray) -> np.ndarray:
        return np.column_stack([x, np.ones(len(x))])

    x = biased((inputs - centre) @ whiten)
    cut = x.shape[1] * hidden

    def layers(weights: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        units = biased(special.expit(x @ weights[:cut].reshape(-1, hidden)))
        return units, weights[cut:].reshape(hidden + 1, -1)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        units, second = layers(weights, x)
        error = units @ second - wanted
        back = ((error @ second.T) * units * (1 - units))[:, :-1]
        return (error**2).sum() / 2, np.concatenate(
            [(x.T @ back).ravel(), (units.T @ error).ravel()]
        )

    start = rng.normal(0, 0.3, cut + (hidden + 1) * outputs.shape[1])
    weights = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 800}
    ).x

    def predict(new: np.ndarray) -> np.ndarray:
        units, second = layers(weights, biased((new - centre) @ whiten))
        return level + scale * (units @ second)

    return predict
