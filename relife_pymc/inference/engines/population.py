"""Many walkers in one batch, for a small posterior that no proposal covers: a ridge, or a funnel.

Each walker takes turns to jump by the learned mixture, which crosses between modes, and to step
nearby, which reaches where the mixture is thin. The mixture then learns from where they have been.
"""

from __future__ import annotations

import numpy as np

from .importance import Adaptive
from .proposal import learn
from .target import Sample

_WALKERS = 100  # so few that the checks fail if they do not mix
_COMPONENTS = 12
_LESSONS = 6  # rounds of warm-up, after each of which the mixture is fitted anew
_SHORTEST, _LONGEST = 0.05, 4.0  # steps, in sds of a component
_PEAK_JUMPS = 0.25  # of all jumps
_THINNINGS = (2, 4, 8, 16, 32)
_LEAST_ESS = 1000


class _Walkers:
    """They move in the whitened coordinates of `adaptive`."""

    def __init__(self, adaptive: Adaptive, z: np.ndarray) -> None:
        self.adaptive, self.rng, self.mixture = adaptive, adaptive.rng, adaptive.proposal
        self.z, self.density = z, adaptive.target.log_density(adaptive.points(z))
        self.parts = self.mixture.log_parts(z)

    @np.errstate(all="ignore")
    def move(self) -> float:
        """A jump and a step of every walker. Returns the share accepted."""
        is_to_peak = self.rng.random() < _PEAK_JUMPS
        return ((self._jump_to_peak() if is_to_peak else self._jump()) + self._step()) / 2

    def _jump_to_peak(self) -> float:
        """So that a narrow peak is still visited after the mixture has forgotten it."""
        around = self.adaptive.around_peaks
        z = around.draw(len(self.z), self.rng)
        return self._accept(z, self.mixture.log_parts(z), around.logpdf(self.z) - around.logpdf(z))

    def _jump(self) -> float:
        z = self.mixture.draw(len(self.z), self.rng)
        parts = self.mixture.log_parts(z)
        return self._accept(z, parts, _total(self.parts) - _total(parts))

    def _step(self) -> float:
        """In the shape of a component, picked by its share of the density at the walker."""
        each = np.arange(len(self.z))
        which = (self.parts + self.rng.gumbel(size=self.parts.shape)).argmax(axis=0)
        noise = self.rng.standard_normal(self.z.shape) / np.sqrt(self.z.shape[1])
        noise *= np.exp(self.rng.uniform(np.log(_SHORTEST), np.log(_LONGEST), (len(each), 1)))
        z = self.z + np.einsum("nij,nj->ni", self.mixture.roots[which], noise)
        parts = self.mixture.log_parts(z)
        there, here = (x[which, each] - _total(x) for x in (parts, self.parts))
        return self._accept(z, parts, there - here)

    def _accept(self, z: np.ndarray, parts: np.ndarray, log_back_over_forth: np.ndarray) -> float:
        density = self.adaptive.target.log_density(self.adaptive.points(z))
        gain = density - self.density + log_back_over_forth
        taken = gain + self.rng.standard_exponential(len(z)) > 0
        self.z = np.where(taken[:, None], z, self.z)
        self.density = np.where(taken, density, self.density)
        self.parts = np.where(taken, parts, self.parts)
        return float(taken.mean())

    def walk(self, length: int, thin: int) -> tuple[np.ndarray, float]:
        """(walkers, length, size) positions, and the share of moves accepted."""
        path, accepted = [], []
        for _ in range(length):
            accepted += [self.move() for _ in range(thin)]
            path.append(self.z)
        return np.stack(path, axis=1), float(np.mean(accepted))

    def learn_from(self, path: np.ndarray) -> None:
        points = path.reshape(-1, path.shape[-1])
        self.mixture = learn(points, np.zeros(len(points)), _COMPONENTS, self.rng)
        self.parts = self.mixture.log_parts(self.z)


def _total(parts: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(parts, axis=0)


def population(adaptive: Adaptive, start: Sample) -> tuple[Sample, bool]:
    """Carry on from a sample that failed its checks; and whether this one passed them."""
    settings, target = adaptive.settings, adaptive.target
    chains, draws = settings.chains, settings.checked_draws
    each = max(_WALKERS // chains, 1)  # a reported chain is several walkers, end to end
    known = start.points.reshape(-1, start.points.shape[-1])
    walkers = _Walkers(adaptive, adaptive.whiten(adaptive.rng.choice(known, chains * each)))
    settings.status("warming up a population of walkers")
    path = walkers.walk(30 if settings.tune is None else max(settings.tune, 1), 1)[0]
    for _ in range(_LESSONS):
        walkers.learn_from(path)
        path = walkers.walk(30, 2)[0]
    for thin in [settings.thin] if settings.thin else _THINNINGS:
        settings.status(f"walking, and keeping one move in {thin}")
        walkers.learn_from(path)
        path, acceptance = walkers.walk(-(-draws // each), thin)
        points = adaptive.points(path.reshape(chains, -1, path.shape[-1])[:, :draws])
        sample = Sample.of(target, points, "population", acceptance=acceptance, thin=thin)
        if not sample.faults() and sample.min_ess >= _LEAST_ESS:
            break
    return sample.shortened(target, settings.draws), not sample.faults()
