"""Hamiltonian Monte Carlo for a nearly normal density, with many short chains in one batch.

In whitened coordinates the normal part of the motion is a rotation, which is done exactly. Only
the rest needs leapfrog steps, so a quarter turn takes one or two gradients; or none, where
the rotation alone is accepted often enough.
"""

from __future__ import annotations

import numpy as np

from .target import Peak, Sample, Settings, Target

_WALKERS = 100  # chains in the batch; each reported chain is several of them, end to end
_ACCEPTANCE = 0.72
_MOST_STEPS = 32
_LEAST_ESS = 1000


class _HamiltonianChains:
    def __init__(self, target: Target, peak: Peak, count: int, rng: np.random.Generator) -> None:
        assert target.gradient
        self.density, self.gradient, self.rng = target.log_density, target.gradient, rng
        self.centre, self.root, self.steps = peak.point, peak.root, 0
        self.place(rng.standard_normal((count, len(peak.point))))

    def place(self, x: np.ndarray) -> None:
        """Put the walkers at these whitened points."""
        self.x = x
        self.value, self.force = self._evaluate(x)

    @property
    def points(self) -> np.ndarray:
        return self.centre + self.x @ self.root.T

    def _evaluate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density, and the part of its gradient that a standard normal lacks."""
        value, gradient = self.gradient(self.centre + x @ self.root.T, False)
        return value, gradient @ self.root + x

    @np.errstate(all="ignore")
    def move(self) -> float:
        """One transition of every walker. Returns the share accepted."""
        angle = self.rng.uniform(0.85, 1.15, (len(self.x), 1)) * np.pi / 2 / max(self.steps, 1)
        momentum = self.rng.standard_normal(self.x.shape)
        before = self.value - (momentum**2).sum(axis=1) / 2
        x, value, force = self.x, self.value, self.force
        if not self.steps:
            x, momentum = _rotated(x, momentum, angle)
            value = self.density(self.centre + x @ self.root.T)
        for _ in range(self.steps):
            x, momentum = _rotated(x, momentum + angle / 2 * force, angle)
            value, force = self._evaluate(x)
            momentum = momentum + angle / 2 * force
        after = value - (momentum**2).sum(axis=1) / 2
        taken = after + self.rng.standard_exponential(len(x)) > before
        self.x[taken], self.value[taken], self.force[taken] = x[taken], value[taken], force[taken]
        return float(taken.mean())

    def recentre(self) -> None:
        """Move the rotation's centre to where the mean force vanishes, which is nearly the mean."""
        if not self.steps:
            self.force = self._evaluate(self.x)[1]
        shift = np.clip(self.force, -5, 5).mean(axis=0)
        self.centre, self.x, self.force = (
            self.centre + self.root @ shift,
            self.x - shift,
            self.force - shift,
        )

    def warm_up(self, moves: int, most_steps: int) -> bool:
        """Take more steps until enough moves are accepted. False if that needs too many."""
        self.recentre()
        settled = 0
        while settled < moves:
            accepted = (self.move() + self.move()) / 2
            settled += 2
            if self.steps or accepted < _ACCEPTANCE:
                self.recentre()
            if accepted < _ACCEPTANCE and self.steps < _MOST_STEPS:
                self.steps, settled = max(self.steps + 1, round(1.5 * self.steps)), 0
            if self.steps > most_steps:
                return False
        return True


def _rotated(x: np.ndarray, momentum: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, ...]:
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * x + sin * momentum, cos * momentum - sin * x


def hamiltonian(
    target: Target,
    peak: Peak,
    settings: Settings,
    rng: np.random.Generator,
    patience: int | None = None,
) -> Sample | None:
    """It thins more until the checks pass, or until a draw would take over `patience` gradients.

    None if the density is so far from normal that the first draws would.
    """
    chains, draws = settings.chains, settings.checked_draws
    each = max(_WALKERS // chains, 1)
    length = -(-draws // each)
    settings.status("warming up the gradient sampler")
    walkers = _HamiltonianChains(target, peak, chains * each, rng)
    if settings.starts:
        first = np.repeat(settings.starts(peak.point), each, axis=0)
        walkers.place(np.linalg.solve(peak.root, (first - peak.point).T).T)
    patience = patience or 1000
    if not walkers.warm_up(6 if settings.tune is None else settings.tune, patience):
        return None
    kept: list[np.ndarray] = []
    accepted: list[float] = []
    for thin in [settings.thin] if settings.thin else (1, 2, 4, 8):
        kept = kept[::-2][::-1]  # every other draw so far, up to the last, is thinned enough
        for step in range(len(kept), length):
            settings.status(f"draw {step * each} of {draws} in each chain")
            accepted += [walkers.move() for _ in range(thin)]
            kept.append(walkers.points)
        points = np.stack(kept, axis=1).reshape(chains, each * length, -1)[:, :draws]
        checks = {"acceptance": float(np.mean(accepted)), "steps": walkers.steps, "thin": thin}
        sample = Sample.of(target, points, "gradient", **checks)
        if not sample.faults() and sample.convergence[:, 0].min() >= _LEAST_ESS:
            break
        if 2 * thin * max(walkers.steps, 1) > patience:
            break
    return sample.shortened(target, settings.draws)
