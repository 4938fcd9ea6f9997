"""PyMC's step methods and nutpie, run in coordinates where the posterior is nearly round."""

from __future__ import annotations

import dataclasses
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .target import Geometry, Sample, Settings, Target

_MOST_THIN = 9
_STATS = ("diverging", "energy", "step_size", "n_steps", "depth", "accepted")


@contextmanager
def _hushed() -> Iterator[None]:
    """PyMC would report on a variable `z` that the user has never heard of."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def run(
    method: str,
    target: Target,
    geometry: Geometry,
    settings: Settings,
    rng: np.random.Generator,
) -> Sample:
    """Sample by `nuts`, `hmc` or `metropolis`."""
    import pymc as pm

    centre, root, size = geometry.centre, geometry.root, len(geometry.centre)
    settings.status(f"compiling and running {method}")
    starts = _starts(target, geometry, settings, rng)
    tune = 1000 if settings.tune is None else settings.tune
    thin = settings.thin or {"nuts": 1, "hmc": 2, "metropolis": 5}[method]

    def collect(traces: list[Any], thin: int, **checks: float) -> Sample:
        def joined(group: str, name: str) -> np.ndarray:
            return np.concatenate([trace[group][name].values for trace in traces])

        points = centre + joined("posterior", "z")[:, thin - 1 :: thin] @ root.T
        sample = Sample.of(target, points, method, thin=thin, **checks)
        for name in _STATS:
            if (
                name in traces[0]["sample_stats"]
                and (stat := joined("sample_stats", name)).ndim == 2
            ):
                sample.stats[name] = stat[:, thin - 1 :: thin]
                if name == "diverging":
                    sample.checks["divergences"] = int(stat.sum())
        return sample

    with _hushed(), pm.Model(model=None) as model:
        z = pm.Flat("z", shape=size)
        pm.Potential("density", target.log_density(centre + pm.math.dot(root, z)))
        if method != "nuts":
            step = (
                pm.HamiltonianMC(target_accept=settings.target_accept or 0.9, step_rand=_jitter)
                if method == "hmc"
                else pm.Metropolis(scaling=2.4)
            )
            trace = pm.sample(
                settings.draws * thin,
                tune=tune,
                chains=settings.chains,
                cores=settings.cores or 1,
                step=step,
                initvals=[{"z": start} for start in starts[: settings.chains]],
                random_seed=rng,
                progressbar=settings.progressbar,
                compute_convergence_checks=False,
            )
            return collect([trace], thin)

        import nutpie

        compiled = nutpie.compile_pymc_model(model)
        accept = settings.target_accept or 0.9
        for _ in range(4):
            # nutpie asks for a start by seed, not by chain, so chosen starts need a run each.
            runs = [start[None] for start in starts] if settings.starts else [starts]
            traces = [
                nutpie.sample(
                    dataclasses.replace(compiled, initial_point_func=_picker(own)),
                    draws=settings.draws * thin,
                    tune=max(tune, 1),
                    chains=settings.chains // len(runs),
                    cores=settings.cores,
                    seed=int(rng.integers(2**31)),
                    target_accept=accept,
                    save_warmup=False,
                    progress_bar=settings.progressbar,
                )
                for own in runs
            ]
            sample = collect(traces, thin, target_accept=accept)
            if sample.checks["divergences"] and accept < 0.99 and not settings.target_accept:
                accept = 0.99
            elif thin < _MOST_THIN and settings.would_gain_from_more(sample):
                thin *= 3
            else:
                break
        return sample


def _jitter(step: float, rng: np.random.Generator) -> float:
    """A fixed path can resonate with a round posterior."""
    return step * rng.uniform(0.7, 1.3)


def _picker(starts: np.ndarray) -> Any:
    def pick(seed: int | None = None) -> np.ndarray:
        return starts[np.random.default_rng(seed).integers(len(starts))].copy()

    return pick


def _starts(
    target: Target, geometry: Geometry, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """At least one whitened starting point for each chain."""
    centre, root = geometry.centre, geometry.root
    known = settings.starts(centre) if settings.starts else geometry.typical
    if known is not None and len(known) >= settings.chains:
        return np.linalg.solve(root, (known - centre).T).T
    starts = rng.uniform(-1.5, 1.5, (settings.chains, len(centre)))
    floor = target.log_density(centre[None])[0] - 50 - 2 * len(centre)
    for _ in range(30):
        # A start far up a wall can trap a chain in steps too small to leave it.
        low = ~(target.log_density(centre + starts @ root.T) > floor)
        if not low.any():
            break
        starts[low] /= 2
    return starts
