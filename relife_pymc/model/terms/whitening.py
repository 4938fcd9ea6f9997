"""Covariates made orthonormal, so that one prior suits any coding of them."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ...core.checks import listing

_BLOCK = 8192  # rows at a time


def moments_root(matrix: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The triangular R for which R'R holds the weighted second moments about `centre`."""
    blocks = [
        triangle((matrix[i : i + _BLOCK] - centre) * np.sqrt(weights[i : i + _BLOCK, None]))
        for i in range(0, len(matrix), _BLOCK)
    ]
    return triangle(np.vstack(blocks))


def triangle(matrix: np.ndarray) -> np.ndarray:
    """The R of a QR decomposition, made unique by a positive diagonal."""
    r = np.linalg.qr(matrix, mode="r")
    r = np.vstack([r, np.zeros((matrix.shape[1] - len(r), matrix.shape[1]))])
    return r * np.where(np.diag(r) < 0, -1, 1)[:, None]


def whitening(root: np.ndarray, columns: list[int]) -> np.ndarray:
    """The map from coefficients of these columns, made orthonormal, to those of all columns."""
    mapping = np.zeros((len(columns), len(root)))
    mapping[:, columns] = np.linalg.inv(triangle(root[:, columns])).T
    return mapping


def refuse_redundant(
    matrix: np.ndarray, centre: np.ndarray, root: np.ndarray, names: list[str]
) -> None:
    """Refuse a column that adds nothing, since a prior would hide it."""
    sd = np.linalg.norm(root, axis=0)
    for j, name in enumerate(names):
        if sd[j] <= 1e-13 * abs(centre[j]) or (np.ptp(matrix[:, j]) == 0 and centre[j]):
            raise ValueError(
                f"{name!r} is constant, so its effect cannot be estimated; drop it, or say what "
                f"is known of it with fixed= or priors=, under the key {name!r}"
            )
        if root[j, j] <= 1e-7 * sd[j]:
            share = np.abs(linalg.solve_triangular(root[:j, :j], root[:j, j])) * sd[:j] / sd[j]
            others = [other for other, s in zip(names, share, strict=False) if s > 1e-6]
            raise ValueError(
                f"{name!r} is a linear combination of {listing(others)}, so their effects cannot "
                "be told apart; drop one"
            )
