"""A few weighted ages that stand for many, in any sum that is smooth in log age."""

from __future__ import annotations

import numpy as np

_NODES = 4  # in each bin
_FINEST, _WIDEST = 0.004, 0.5  # of a bin, in log age


def condense(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule for each bin of log ages. Bins narrow towards the oldest, where H is steep."""
    depth = x.max() - x
    doublings = np.floor(np.log2(np.clip(depth, _FINEST / 2, 2 * _WIDEST) / _FINEST) + 1)
    bins = (doublings + np.floor(np.maximum(depth - 2 * _WIDEST, 0) / _WIDEST)).astype(np.intp)
    order = np.argsort(bins, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(bins[order])) + 1)
    rules = [_gauss_rule(x[rows], weights[rows]) for rows in parts]
    return np.concatenate([rule[0] for rule in rules]), np.concatenate([rule[1] for rule in rules])


def _gauss_rule(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with the same first eight moments, by Lanczos' method."""
    if len(x) <= 2 * _NODES:
        return x, weights
    centre, total = x.mean(), weights.sum()
    vector, before = np.sqrt(weights / total), np.zeros(len(x))
    diagonal, beside = [], [0.0]
    for _ in range(_NODES):
        product = (x - centre) * vector - beside[-1] * before
        diagonal.append(vector @ product)
        product -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(product)))
        if beside[-1] < 1e-9:  # there are no more distinct ages than this
            break
        before, vector = vector, product / beside[-1]
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return centre + nodes, total * vectors[0] ** 2
