"""Engines that evaluate all their proposals in one batch: Laplace, SIR, independence Metropolis."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import compat
from .proposal import StudentMixture, efficiency, learn, normalised
from .target import MAX_PARETO_K, Geometry, Peak, Sample, Settings, Target

LAPLACE_EFFICIENCY = 0.99  # then the means are within 0.1 sd of the exact ones
_PLAINLY_POOR, _PLAINLY_GOOD = 0.98, 0.999
_PAIRS_TO_CENTRE, _FIRST_PAIRS, _PAIRS_TO_CHECK = 12, 40, 250
_MOST_PROPOSALS = 400_000
_FLATTENING = 0.65


class Adaptive:
    """A proposal that improves itself. It works in coordinates whitened at the highest peak."""

    def __init__(
        self, target: Target, peaks: list[Peak], settings: Settings, rng: np.random.Generator
    ) -> None:
        self.target, self.settings, self.rng = target, settings, rng
        self.origin, self.root = peaks[0].point, peaks[0].root
        # A search that stuck high up, as at a step in a prior, marks mass of an unknown shape.
        stuck = [p for p in peaks if not p.converged and p.value > peaks[0].value - 7][:6]
        peaks = [p for p in peaks if p is peaks[0] or (p.converged and p.curved)]
        peaks += [replace(p, root=target.basis / 3) for p in stuck]
        means = np.array([self.whiten(p.point) for p in peaks])
        roots = np.array([np.linalg.solve(self.root, p.root) for p in peaks])
        mass = normalised(np.array([p.value for p in peaks]) + np.linalg.slogdet(roots)[1])
        kept = mass > 1e-7
        self.around_peaks = StudentMixture.guarded(mass[kept] + 0.1, means[kept], 1.1 * roots[kept])
        self.proposal = self.around_peaks
        self.components = int(kept.sum())
        self.efficiency = 0.0
        self._recent: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def whiten(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self.root, (points - self.origin).T).T

    def points(self, z: np.ndarray) -> np.ndarray:
        return self.origin + z @ self.root.T

    def geometry(self) -> Geometry:
        """What is known of the density, for a sampler that runs chains."""
        if self.efficiency < 0.02:
            return Geometry(self.origin, self.root)
        mean, root = self.proposal.moments()
        z, density, proposed = self._recent[-1]
        typical = z[self.rng.choice(len(z), 64, p=normalised(density - proposed))]
        return Geometry(self.points(mean), self.root @ root, self.points(typical))

    def weigh(self, z: np.ndarray) -> np.ndarray:
        return self.target.log_density(self.points(z)) - self.proposal.logpdf(z)

    def draw(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Proposals and their log weights."""
        self.settings.status(f"weighing {n} proposals")
        z = self.proposal.draw(n, self.rng)
        density, proposed = self.target.log_density(self.points(z)), self.proposal.logpdf(z)
        self.efficiency = efficiency(density - proposed)
        if self.efficiency:
            self._recent = [*self._recent[-2:], (z, density, proposed)]
        return z, density - proposed

    def refit(self, more_components: int) -> None:
        """Learn from the last few batches, so that a region found once is not forgotten."""
        if not self._recent:
            return
        self.components = min(self.components + more_components, 16)
        # A mixture is fitted to a flattened density, so that it reaches along thin arms.
        power = 1.0 if self.components == 1 else _FLATTENING
        batches = [power * density - proposed for _, density, proposed in self._recent]
        with np.errstate(divide="ignore"):
            pooled = [np.log(normalised(w) * np.sqrt(efficiency(w)) * len(w)) for w in batches]
        points = np.vstack([batch[0] for batch in self._recent])
        self.proposal = learn(points, np.concatenate(pooled), self.components, self.rng)

    def adapt(self) -> None:
        size = len(self.origin)
        self.draw(max(1000, 150 * size))
        if self.efficiency > 0.55 and self.components == 1:
            self.refit(0)
            return
        for _ in range(6):
            self.refit(2)
            before = self.efficiency
            self.draw(max(2500, 500 * size))
            if self.efficiency > 0.55 or 0.3 < self.efficiency < 1.1 * before:
                break


def _metropolis(log_weights: list[float], thresholds: list[float], current: float) -> list[int]:
    """The proposal that the chain holds after each step; -1 for its start."""
    held, path = -1, []
    for i, (weight, threshold) in enumerate(zip(log_weights, thresholds, strict=True)):
        if weight + threshold > current:
            held, current = i, weight
        path.append(held)
    return path


def _run_chains(adaptive: Adaptive, chains: int, draws: int, thin: int) -> Sample:
    settings, rng = adaptive.settings, adaptive.rng
    tune = 50 if settings.tune is None else settings.tune
    length = tune + draws * thin
    z, log_weights = adaptive.draw(chains * length)
    if settings.starts:
        first = adaptive.whiten(np.resize(settings.starts(adaptive.origin), (chains, z.shape[1])))
    else:
        first = adaptive.proposal.draw(chains, rng)
    paths = [
        _metropolis(weights.tolist(), rng.standard_exponential(length).tolist(), current)
        for weights, current in zip(
            log_weights.reshape(chains, -1), adaptive.weigh(first).tolist(), strict=True
        )
    ]
    held = np.array(paths)
    states = np.concatenate([z.reshape(chains, length, -1), first[:, None]], axis=1)
    kept = states[np.arange(chains)[:, None], held[:, tune + thin - 1 :: thin]]
    return Sample.of(
        adaptive.target,
        adaptive.points(kept),
        "independence",
        pareto_k=compat.psis(log_weights)[1] if adaptive.efficiency else np.inf,
        acceptance=float((held == np.arange(length)).mean()),
        thin=thin,
    )


def independence(adaptive: Adaptive, patience: float = np.inf) -> tuple[Sample, bool]:
    """Independence Metropolis that works harder until its checks pass; and whether they did.

    While they fail, it gives up once a draw would take over `patience` proposals.
    """
    settings = adaptive.settings
    chains, draws = settings.chains, settings.checked_draws
    most = max(_MOST_PROPOSALS // (chains * draws), 8)
    adaptive.adapt()
    # Effort is the number of effective proposals for each draw that is kept.
    effort, ample_ess = (0.8, 1000) if adaptive.target.costly else (1.7, 2000)
    thin, sound = 0, False
    for attempt in range(5):
        if attempt:
            adaptive.refit(3)
            adaptive.draw(8000)
            adaptive.refit(0)
        needed = round(effort / max(adaptive.efficiency, 0.01))
        thin = min(max(needed, round(effort), 2 * thin), most)
        too_costly = thin > patience and not sound
        if too_costly and attempt:
            break
        if too_costly or needed > 1.5 * most:  # bound to fail, so learn from a short run
            thin = 8
        sample = _run_chains(adaptive, chains, draws, settings.thin or thin)
        sound = not sample.faults()
        least = ample_ess * (0.5 if attempt else 0.75)
        ample = sample.convergence[:, 0].min() >= ample_ess and sample.min_ess >= least
        if sound and (ample or settings.thin or thin == most):
            break
        if not sound and attempt and adaptive.efficiency < 0.02:  # more rounds will not mend it
            break
    return sample.shortened(adaptive.target, settings.draws), sound


def sir(adaptive: Adaptive) -> Sample:
    """Sampling importance resampling, from a pool so large that few draws repeat."""
    settings = adaptive.settings
    wanted = settings.chains * settings.draws
    adaptive.adapt()
    for attempt in range(3):
        if attempt:
            adaptive.refit(3)
        z, log_weights = adaptive.draw(int(wanted * 8 / max(adaptive.efficiency, 0.1)))
        smooth, k = compat.psis(log_weights)
        if k <= MAX_PARETO_K:
            break
    picked = adaptive.rng.choice(len(z), (settings.chains, settings.draws), p=normalised(smooth))
    sample = Sample.of(adaptive.target, adaptive.points(z[picked]), "sir", pareto_k=k)
    # Shuffled repeats look independent to an autocorrelation, but add nothing to the pool.
    pool = adaptive.efficiency * len(z)
    with np.errstate(divide="ignore"):
        sample.convergence[:, :2] = 1 / (1 / sample.convergence[:, :2] + 1 / pool)
    return sample


def laplace(target: Target, peak: Peak, settings: Settings, rng: np.random.Generator) -> Sample:
    """Draws from the normal at the peak, weighed against the exact density as a check."""
    settings.status("checking the normal approximation")
    share = efficiency(_log_weights(target, peak, _PAIRS_TO_CHECK, rng))
    return _normal_draws(target, peak, share, settings, rng)


def confirmed_laplace(
    target: Target, peak: Peak, settings: Settings, rng: np.random.Generator
) -> Sample | None:
    """The same if it passes the check. That ends early where its verdict is far from close.

    With many coefficients most of the error is that the mean is not at the peak. So the normal is
    moved to where the gradient vanishes on average.
    """
    settings.status("checking the normal approximation")
    if target.gradient:
        z = _mirrored(_PAIRS_TO_CENTRE, len(peak.point), rng)
        gradients = target.gradient(peak.point + z @ peak.root.T, False)[1]
        peak = replace(peak, point=peak.point + peak.root @ (gradients @ peak.root).mean(axis=0))
    log_weights = _log_weights(target, peak, _FIRST_PAIRS, rng)
    if _PLAINLY_POOR < efficiency(log_weights) < _PLAINLY_GOOD:
        more = _log_weights(target, peak, _PAIRS_TO_CHECK - _FIRST_PAIRS, rng)
        log_weights = np.append(log_weights, more)
    if (share := efficiency(log_weights)) < LAPLACE_EFFICIENCY:
        return None
    return _normal_draws(target, peak, share, settings, rng)


def _log_weights(target: Target, peak: Peak, pairs: int, rng: np.random.Generator) -> np.ndarray:
    z = _mirrored(pairs, len(peak.point), rng)
    return target.log_density(peak.point + z @ peak.root.T) + (z**2).sum(axis=1) / 2


def _normal_draws(
    target: Target, peak: Peak, share: float, settings: Settings, rng: np.random.Generator
) -> Sample:
    z = rng.standard_normal((settings.chains, settings.draws, len(peak.point)))
    return Sample.of(target, peak.point + z @ peak.root.T, "laplace", importance_efficiency=share)


def _mirrored(pairs: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal draws in mirrored pairs, which show skew best."""
    z = rng.standard_normal((pairs, size))
    return np.vstack([z, -z])
