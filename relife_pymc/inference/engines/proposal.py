"""A mixture of Student-t distributions that learns a density from weighted draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

_GUARD_SHARE, _GUARD_WIDTH, _GUARD_DF = 0.04, 2.5, 3.0


def normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def efficiency(log_weights: np.ndarray) -> float:
    """The effective share of importance draws."""
    if not np.isfinite(log_weights.max()):
        return 0.0
    return float(1 / (normalised(log_weights) ** 2).sum() / len(log_weights))


@dataclass(frozen=True)
class StudentMixture:
    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    df: np.ndarray

    @classmethod
    def guarded(cls, shares: np.ndarray, means: np.ndarray, roots: np.ndarray) -> StudentMixture:
        """These components, and one wide one that keeps the weights bounded in the tails."""
        size = means.shape[1]
        mean, cov = _pooled(shares / shares.sum(), means, roots)
        return cls(
            np.append((1 - _GUARD_SHARE) * shares / shares.sum(), _GUARD_SHARE),
            np.vstack([means, mean]),
            np.concatenate([roots, _GUARD_WIDTH * _cholesky(cov)[None]]),
            np.append(np.full(len(shares), 4.0 + 1.5 * size), _GUARD_DF),
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the root of the scale matrix, without the guard."""
        mean, cov = _pooled(self.shares[:-1] / (1 - _GUARD_SHARE), self.means[:-1], self.roots[:-1])
        return mean, _cholesky(cov)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        which = rng.choice(len(self.shares), n, p=self.shares)
        df = self.df[which]
        points = (
            rng.standard_normal((n, self.means.shape[1])) / np.sqrt(rng.chisquare(df) / df)[:, None]
        )
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            own = np.flatnonzero(which == k)
            points[own] = mean + points[own] @ root.T
        return points

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Each component's part of the density, (components, points)."""
        size, df = points.shape[1], self.df[:, None]
        scale = (
            special.gammaln((df + size) / 2)
            - special.gammaln(df / 2)
            - size / 2 * np.log(df * np.pi)
        )
        scale += (np.log(self.shares) - np.linalg.slogdet(self.roots)[1])[:, None]
        return scale - (df + size) / 2 * np.log1p(_distances(points, self.means, self.roots) / df)

    def logpdf(self, points: np.ndarray) -> np.ndarray:
        parts = self.log_parts(points)
        top = parts.max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))


def _pooled(
    shares: np.ndarray, means: np.ndarray, roots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mean = shares @ means
    apart = means - mean
    return mean, np.tensordot(shares, roots @ roots.mT, 1) + (apart.T * shares) @ apart


def _cholesky(cov: np.ndarray) -> np.ndarray:
    ridge = 1e-10 * np.diagonal(cov, axis1=-2, axis2=-1)[..., None] + 1e-24
    return np.linalg.cholesky(cov + ridge * np.eye(cov.shape[-1]))


def _distances(points: np.ndarray, means: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Squared Mahalanobis distances, (components, points)."""
    columns = np.ascontiguousarray(points.T)
    return np.array(
        [
            np.square(inverse @ (columns - mean[:, None])).sum(axis=0)
            for mean, inverse in zip(means, np.linalg.inv(roots), strict=True)
        ]
    )


def learn(
    points: np.ndarray, log_weights: np.ndarray, components: int, rng: np.random.Generator
) -> StudentMixture:
    """Fit a mixture to weighted draws by EM."""
    size = points.shape[1]
    # A few dominant weights are flattened: they then pull the proposal their way without
    # collapsing it onto them.
    wanted = min(12 * size + 40, np.isfinite(log_weights).sum() / 2)
    while efficiency(log_weights) * len(points) < wanted:
        log_weights = 0.7 * log_weights
    weights = normalised(log_weights)
    effective = 1 / (weights**2).sum()
    mean = weights @ points
    cov = ((points - mean).T * weights) @ (points - mean)
    components = int(np.clip(effective // (4 * size + 10), 1, components))
    if components == 1:
        return StudentMixture.guarded(np.ones(1), mean[None], _cholesky(cov)[None])

    # Systematic resampling keeps the draws that matter, and makes EM cheap.
    picks = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(3000)) / 3000)
    index, times = np.unique(np.minimum(picks, len(points) - 1), return_counts=True)
    points, weights = points[index], times / 3000
    root = _cholesky(cov)[None]
    gaps = np.ones((1, len(points)))
    for _ in range(components):  # k-means++ seeds
        odds = weights * (gaps[1:].min(axis=0) if len(gaps) > 1 else 1)
        seed = points[rng.choice(len(points), p=odds / odds.sum())]
        gaps = np.vstack([gaps, _distances(points, seed[None], root)])
    member = (gaps[1:] == gaps[1:].min(axis=0)).astype(float)
    for _ in range(12):
        mass = member * weights
        mass = mass[mass.sum(axis=1) > 1e-4]
        shares = mass.sum(axis=1)
        means = mass @ points / shares[:, None]
        apart = points.T - means[..., None]
        covs = (apart * mass[:, None]) @ apart.mT / shares[:, None, None]
        # A component that rests on few draws borrows its width from the whole.
        borrow = (1 / (1 + (shares**2 / (mass**2).sum(axis=1) / size) ** 2))[:, None, None]
        roots = _cholesky((1 - borrow) * covs + borrow * cov)
        score = (np.log(shares) - np.linalg.slogdet(roots)[1])[:, None] - _distances(
            points, means, roots
        ) / 2
        member = np.exp(score - score.max(axis=0))
        member /= member.sum(axis=0)
    # Small components get more than their share: they are the tails.
    return StudentMixture.guarded(shares + 0.15 / len(shares), means, roots)
