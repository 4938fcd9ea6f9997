"""Does a mixture of two Weibulls ever miss a part of its posterior, or its MLE, in silence?

Five parameters are too many for a grid. The reference is a population of particles that is tempered
from the prior to the posterior. Its likelihood and prior are written here, from the manual.
"""

import argparse
import warnings
from functools import partial

import loky
import numpy as np
from common import hush, table
from scipy import cluster, optimize, special

import relife_pymc as rl

PARTICLES, MOVES, REGIONS = 3000, 8, 10


def simulate(rng):
    """A weak and a strong population, near or far apart. Half of the sets have rounded times."""
    while True:
        n = int(np.exp(rng.uniform(np.log(20), np.log(150))))
        shapes = np.exp(rng.uniform(np.log([0.6, 1.5]), np.log([6, 12])))
        scales = np.array([np.exp(rng.uniform(np.log(5), np.log(80))), 100])
        member = (rng.random(n) > rng.uniform(0.08, 0.7)).astype(int)
        t, end = scales[member] * rng.weibull(shapes[member]), np.ceil(rng.uniform(70, 160))
        step = 1.0 if rng.random() < 0.5 else 0.0
        t = np.ceil(t) if step else t
        if (t <= end).sum() >= 10:
            return t[t <= end], end, int((t > end).sum()), step


class Reference:
    """A point is log beta and log eta of each member, and the logit of the first weight."""

    def __init__(self, failures, end, running, step, rng):
        self.times, self.ties = np.unique(failures, return_counts=True)
        self.end, self.running, self.step = end, running, step
        self.centre = np.log([2, failures.max() / 2] * 2)
        self.spread = np.array([1.25, 2.5] * 2)
        self.points = in_order(self.temper(rng))
        self.sd = self.points.std(axis=0)
        self.middles = cluster.vq.kmeans2(self.points / self.sd, REGIONS, minit="++", seed=rng)[0]

    def log_prior(self, v):
        normal = (((v[:, :4] - self.centre) / self.spread) ** 2).sum(axis=1) / 2
        return special.log_expit(v[:, 4]) + special.log_expit(-v[:, 4]) - normal

    def log_likelihood(self, v, step):
        failing = lasting = 0.0
        for j, sign in ((0, 1), (2, -1)):
            beta, weight = np.exp(v[:, [j]]), special.expit(sign * v[:, [4]])

            def used(t, j=j, beta=beta):
                return np.exp(np.minimum(beta * (np.log(t) - v[:, [j + 1]]), 700))

            if step:
                low, high = used(self.times - step / 2), used(self.times + step / 2)
                failing = failing + weight * np.exp(-low) * -np.expm1(low - high)
            else:
                now = used(self.times)
                failing = failing + weight * np.exp(-now) * now * beta / self.times
            lasting = lasting + weight * np.exp(-used(self.end))
        return np.log(failing + 1e-300) @ self.ties + self.running * np.log(lasting[:, 0] + 1e-300)

    def temper(self, rng):
        v = self.centre + self.spread * rng.normal(size=(PARTICLES, 4))
        v = np.column_stack([v, rng.logistic(size=PARTICLES)])
        fit, heat = self.log_likelihood(v, self.step), 0.0
        while heat < 1:
            rises = (1 - heat) * 0.7 ** np.arange(60)
            weights = special.softmax(rises[:, None] * fit, axis=1)
            best = int((1 / (weights**2).sum(axis=1) > 0.7 * PARTICLES).argmax())
            heat = 1.0 if best == 0 else heat + rises[best]
            kept = np.searchsorted(np.cumsum(weights[best]), np.arange(0.5, PARTICLES) / PARTICLES)
            v, fit = in_order(v[kept]), fit[kept]
            for _ in range(MOVES * (3 if heat == 1 else 1)):  # by differences between particles
                size = rng.choice([0.05, 0.2, 0.5, 1.0], (PARTICLES, 1))
                new = v + size * (rng.permutation(v) - rng.permutation(v))
                new_fit = self.log_likelihood(new, self.step)
                gain = heat * (new_fit - fit) + self.log_prior(new) - self.log_prior(v)
                taken = (gain + rng.standard_exponential(PARTICLES) > 0) & (new[:, 1] < new[:, 3])
                v[taken], fit[taken] = new[taken], new_fit[taken]
        return v

    def shares(self, points):
        return np.bincount(cluster.vq.vq(points / self.sd, self.middles)[0], None, REGIONS) / len(
            points
        )

    def peaks(self, with_prior):
        """The heights of the maxima that SciPy reaches from regions with over 5% of the mass."""

        def loss(v):
            if with_prior:
                return -(self.log_likelihood(v[None], self.step) + self.log_prior(v[None]))[0]
            return -self.log_likelihood(v[None], 0)[0]

        limits = [(-4, 4), (-10, 15)] * 2 + [(-12, 12)]
        starts = (self.middles * self.sd)[self.shares(self.points) > 0.05]
        ends = [optimize.minimize(loss, start, bounds=limits) for start in starts]
        regular = [end for end in ends if max(end.x[[0, 2]]) < 3.99 and abs(end.x[4]) < 6]
        return np.sort([-end.fun for end in regular])


def in_order(v):
    swapped = v[:, [2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1]
    return np.where(v[:, [1]] < v[:, [3]], v, swapped)


def one_set(seed, index):
    rng = np.random.default_rng([seed, index])
    failures, end, running, step = simulate(rng)
    flags = np.arange(len(failures) + 1) < len(failures)
    data = rl.LifeData([*failures, end], flags, count=np.where(flags, 1, running))
    reference = Reference(failures, end, running, step, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.ReliabilityWarning)
        fit = rl.fit(data, "weibull/weibull", random_seed=rng, progressbar=False, cores=1)
        try:
            loglik = rl.mle(data, "weibull/weibull").loglik
        except rl.NoMLEError:
            loglik = np.nan
    *others, weight = (fit[name].draws.values.ravel() for name in fit.summary().index)
    drawn = reference.shares(np.column_stack([*np.log(others), special.logit(weight)]))
    mass = reference.shares(reference.points)
    missed = bool(((mass > 0.05) & (drawn < mass / 2)).any())
    several = bool((np.diff(reference.peaks(with_prior=True)) > 0.02).any())
    return {
        "several": several,
        "said": several and any("two modes" in text for text in fit.warnings),
        "missed": missed,
        "silent": missed and not fit.warnings,
        "mle": loglik < reference.peaks(with_prior=False).max(initial=-np.inf) - 0.01,
        "none": np.isnan(loglik),
        "nuts": fit.method == "nuts",
        "error": np.abs(drawn - mass).max(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    options = {"initializer": hush, "env": {"OPENBLAS_NUM_THREADS": "1"}}
    with loky.ProcessPoolExecutor(args.workers, **options) as pool:
        results = list(pool.map(partial(one_set, args.seed), range(args.sets)))
    keys = ("several", "said", "missed", "silent", "mle", "none", "nuts")
    counts = [sum(found[key] for found in results) for key in keys]
    header = ["Sets", "With several peaks", "Of those, said", "A region missed", "In silence"]
    header += ["MLE too low", "No MLE", "Fell to NUTS", "Largest error of a region's mass"]
    error = max(found["error"] for found in results)
    table("Mixtures of two Weibulls", header, [[len(results), *counts, f"{error:.3f}"]])
