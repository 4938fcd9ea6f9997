"""How often is a one-sided 95% bound wrong, under the default priors?

To save time, quadrature of the package's own density stands in for its sampler. The last table
shows that the two agree.
"""

import argparse
from functools import partial

import loky
import numpy as np
import pandas as pd
from common import hush, table
from lives import DESIGNS, LOG_BURR, NLFR, like_weibull
from scipy import special, stats

import relife_pymc as rl
from relife_pymc.inference.engines.importance import Adaptive
from relife_pymc.inference.engines.optimize import find_peaks
from relife_pymc.inference.engines.target import Settings
from relife_pymc.inference.targets import target_of
from relife_pymc.model import build_spec

SHAPES = (0.7, 3, 10, 30)
LIVES = {(life.family, beta): life for beta in SHAPES for life in like_weibull(beta)}
LIVES |= {("nlfr", ""): NLFR, ("log_burr", ""): LOG_BURR}
QUANTITIES = ("B10", "R(oldest)", "shape", "forecast")
NET = stats.qmc.Sobol(2, scramble=False).random_base2(12) + 2.0**-13
B10 = -np.log(0.9)


def plane_quadrature(spec):
    """Nodes and weights for two parameters: a net that is drawn in around the mass."""
    low, high = spec.start() + np.array([[-8, -40], [8, 40]])
    for _ in range(10):
        size = high - low
        points = low + size * NET[:512]
        density = spec.log_density(points)
        inside = points[density >= min(density.max() - 10, np.sort(density)[-20])]
        low, high = inside.min(axis=0) - size / 30, inside.max(axis=0) + size / 30
        if np.prod((high - low) / size) > 0.4:
            break
    points = low + (high - low) * NET
    return points, special.softmax(spec.log_density(points))


def weighted_proposals(spec, rng):
    """For more parameters: draws from the sampler's proposal, with their importance weights."""
    target = target_of(spec)
    peaks = find_peaks(target, 1 if spec.needs else None, 1e-2)
    adaptive = Adaptive(target, peaks, Settings(), rng)
    adaptive.draw(1500)
    adaptive.refit(0 if spec.needs else 3)
    z, log_weights = adaptive.draw(4000)
    return adaptive.points(z), special.softmax(log_weights)


def chances(spec, values, weights, life, rng):
    """For each quantity, the posterior chances that it is at most, and at least, the truth."""
    data = spec.observations.data
    fitted = spec.life(values, spec.design_matrices(data.covariates[:1]))
    oldest = data.time[:3].max() if spec.needs else data.time.max()
    below = {
        "B10": weights @ (fitted.cumulative_hazard(life.age(B10)) > B10).ravel(),
        "R(oldest)": weights @ (fitted.cumulative_hazard(oldest) > life.cumhaz(oldest)).ravel(),
    }
    if life.shape:
        below["shape"] = weights @ (values[life.shape] < life.params[life.shape]).ravel()
    found = {name: (chance, 1 - chance) for name, chance in below.items()}
    running = data.subset(~data.failed & (data.count > 0))
    if len(running):
        # Far enough ahead that the oldest unit's cumulative hazard triples.
        ages, count = running.time, running.count.astype(int)
        horizon = life.age(3 * life.cumhaz(oldest)) - oldest
        real = rng.binomial(count, -np.expm1(life.cumhaz(ages) - life.cumhaz(ages + horizon))).sum()
        picked = rng.choice(len(weights), 2000 if len(ages) == 1 else 500, p=weights)
        some = spec.life({name: value[picked] for name, value in values.items()}, {})
        future = rng.binomial(count, 1 - some.conditional_reliability(horizon, ages)).sum(axis=1)
        found["forecast"] = (future <= real).mean(), (future >= real).mean()
    return found


def one_sample(design, key, seed, index, by_sampler=False):
    life = LIVES[key]
    rng = np.random.default_rng([seed, list(DESIGNS).index(design), list(LIVES).index(key), index])
    data, options = DESIGNS[design](life, rng)
    spec = build_spec(data, life.family, **options)
    if by_sampler:
        values = rl.fit(data, life.family, random_seed=index, progressbar=False, **options).values
        weights = np.full(4000, 1 / 4000)
    else:
        own = np.random.default_rng(index)
        points, weights = (
            plane_quadrature(spec) if spec.size == 2 else weighted_proposals(spec, own)
        )
        kept = weights > 1e-7
        values, weights = spec.values_at(points[kept]), weights[kept] / weights[kept].sum()
    return chances(spec, values, weights, life, rng)


def errors(design, key, samples, seed):
    """By quantity, the shares of samples in which the lower, and the upper, bound was wrong."""
    found = pd.DataFrame([one_sample(design, key, seed, i) for i in range(samples)])
    return {name: (np.stack(pairs.dropna()) < 0.05).mean(axis=0) for name, pairs in found.items()}


def allowed(family, quantity):
    """The least and the most that an error should be."""
    if family in ("nlfr", "log_burr"):
        return (0, 0.075) if quantity == "B10" else (0, 1)
    return {"shape": (0, 0.1), "forecast": (0, 0.075)}.get(quantity, (0.025, 0.075))


def row(samples, seed, cell):
    design, key = cell
    found, texts = errors(design, key, samples, seed), []
    for name in QUANTITIES:
        low, high = allowed(key[0], name)
        marks = [f"{100 * x:.1f}" + ("" if low <= x <= high else "*") for x in found.get(name, ())]
        texts.append(", ".join(marks))
    return [design, *key, *texts]


def agreement(seed, design):
    gaps = []
    for index, key in enumerate(LIVES):
        ours, theirs = (one_sample(design, key, seed, index, by) for by in (False, True))
        gaps += [ours[name][0] - theirs[name][0] for name in ours if name != "forecast"]
    return [design, len(gaps), f"{np.std(gaps):.3f}", f"{np.abs(gaps).max():.3f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="for each cell")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--designs", nargs="+", default=list(DESIGNS))
    args = parser.parse_args()
    wanted = [(d, k) for d in args.designs for k in LIVES if k[1] or not d.startswith("cells")]
    options = {"initializer": hush, "env": {"OPENBLAS_NUM_THREADS": "1"}}
    with loky.ProcessPoolExecutor(args.workers, **options) as pool:
        table(
            "Per cent of lower, and upper, 95% bounds that were wrong (* is out of range)",
            ["Design", "Family", "Like Weibull shape", *QUANTITIES],
            pool.map(partial(row, args.samples, args.seed), wanted),
        )
        table(
            "Quadrature less sampler, in the posterior chance of being below the truth",
            ["Design", "Comparisons", "Sd", "Largest"],
            pool.map(partial(agreement, args.seed), args.designs),
        )
