"""Does a sum of two hazards ever miss a mode of its posterior, or its likelihood, in silence?

The reference is a grid over both steepnesses and the first term's share of the failures. Its
likelihood and prior are written here, from the manual, and not by the package.
"""

import argparse
import warnings
from functools import partial

import loky
import numpy as np
from common import hush, table
from scipy import ndimage, optimize, special

import relife_pymc as rl

WEIBULL_SLOPES = np.linspace(np.log(0.04), np.log(300), 54)  # logs
SHARE = np.linspace(-12, 12, 73)  # logits
END = 100.0
# family: for each term its form, and the median of its steepness's prior (None if that is 1)
FAMILIES = {
    "weibull+lognormal": (("weibull", 1), ("lognormal", 1)),
    "additive_weibull": (("weibull", 1), ("weibull", 1)),
    "nlfr": (("weibull", None), ("weibull", 2)),
}


def simulate(rng):
    """Early failures and wear-out, in any proportion. Half of the sets have rounded times."""
    while True:
        n = int(np.exp(rng.uniform(np.log(40), np.log(2000))))
        shares = np.minimum(rng.uniform(4, 90, 2) / n, 0.6)
        sigma, beta = rng.uniform(0.4, 2), np.exp(rng.uniform(np.log(2), np.log(25)))
        early = END * np.exp(sigma * (rng.normal(size=n) - special.ndtri(shares[0])))
        t = np.minimum(early, END * (rng.exponential(size=n) / shares[1]) ** (1 / beta))
        t = np.ceil(t) if rng.random() < 0.5 else t
        if (t <= END).sum() >= 10:
            return t[t <= END], int((t > END).sum())


def term(form, steepness, place, x):
    """log h and H at the log times x, for a term whose z is `place` at the end."""
    z = place + steepness * (x - np.log(END))
    if form == "weibull":
        return np.log(steepness) - x + z, np.exp(z)
    log_alive = special.log_ndtr(-z)
    return np.log(steepness / np.sqrt(2 * np.pi)) - x - z**2 / 2 - log_alive, -log_alive


class Reference:
    def __init__(self, family, failures, running):
        times, self.ties = np.unique(failures, return_counts=True)
        self.x, self.count = np.log([*times, END]), np.append(self.ties, running)
        self.blend = 0 if times[-1] == END else running / self.count.sum()
        self.terms = FAMILIES[family]
        self.axes = [WEIBULL_SLOPES if median else np.zeros(1) for _, median in self.terms] + [
            SHARE
        ]
        # The expected total is nearly Gamma(failures + 1), so three nodes cover it.
        r = len(failures) + 1
        totals = r * np.exp(np.array([-1, 0, 1]) * np.sqrt(3 / r))
        weights = np.log([1, 4, 1]) + np.array([1.5, 0, 1.5])
        parts = [self.on_grid(total) + w for total, w in zip(totals, weights, strict=True)]
        self.density = special.logsumexp(parts, axis=0)
        if family == "additive_weibull":
            self.density += np.log(np.triu(np.ones((54, 54)), 1) + np.eye(54) / 2)[..., None]
        self.basin = self.basins()

    def place_for(self, form, steepness, expected):
        low, width = np.full(np.broadcast_shapes(steepness.shape, expected.shape), -40.0), 60.0
        for _ in range(20):
            width /= 2
            found = term(form, steepness, low + width, self.x)[1] @ self.count[:, None]
            low = low + width * (found < expected)
        return low

    def first_prior(self, log_steepness, place, expected):
        """The density of the log of the failures expected from the first term, a Weibull."""
        worn = expected / self.count.sum() / 3
        jeffreys = np.log(worn / (1 + worn) / np.sqrt(np.log1p(worn)) / (1 + np.log1p(worn)))
        life = self.count @ np.exp(self.x) / self.ties.sum()
        log_scale = np.log(END) - place / np.exp(log_steepness)[:, None]
        sd = 10 + 5 * np.log(self.count.sum() / self.ties.sum())
        flat = -(((log_scale - np.log(life)) / sd) ** 2) / 2 - log_steepness[:, None]
        return self.blend * jeffreys + (1 - self.blend) * flat

    def on_grid(self, total):
        hazards, priors = [], []
        for (form, median), axis, sign in zip(self.terms, self.axes, (1, -1), strict=False):
            steepness = np.exp(axis)[:, None, None]
            expected = total * special.expit(sign * SHARE)[:, None]
            place = self.place_for(form, steepness, expected)
            hazards.append(np.exp(term(form, steepness, place, self.x[:-1])[0]))
            shape_prior = -((axis[:, None] - np.log(median or 1)) ** 2) / 2
            if sign == 1:
                priors.append(shape_prior + self.first_prior(axis, place[..., 0], expected[:, 0]))
            else:  # the second term's failures over the first's are BetaPrime
                tail = 0.6 - self.blend / 2
                shape_prior -= (1 - self.blend) * axis[:, None]
                priors.append(shape_prior - 0.6 * SHARE - (0.6 + tail) * np.logaddexp(0, -SHARE))
        likelihood = np.array([np.log(one + hazards[1]) @ self.ties for one in hazards[0]]) - total
        return likelihood + priors[0][:, None] + priors[1]

    def basins(self):
        """Label cells by the peak that they rise to. A dip of under 1 parts no two peaks."""
        cells = np.arange(self.density.size).reshape(self.density.shape)
        height, uphill = self.density.ravel(), cells.ravel()
        padded = np.pad(cells, 1, mode="edge")
        for near in np.lib.stride_tricks.sliding_window_view(padded, cells.shape).reshape(27, -1):
            uphill = np.where(height[near] > height[uphill], near, uphill)
        for _ in range(10):
            uphill = uphill[uphill]
        for top in np.flatnonzero(np.bincount(uphill, special.softmax(height)) > 1e-3):
            region = ndimage.label(self.density > height[top] - 1, np.ones((3, 3, 3)))[0].ravel()
            uphill[uphill == top] = np.argmax(np.where(region == region[top], height, -np.inf))
        return uphill[uphill].reshape(cells.shape)

    def modes(self):
        mass = np.bincount(self.basin.ravel(), special.softmax(self.density).ravel())
        return {top: mass[top] for top in np.flatnonzero(mass > 0.05)}

    def basin_of(self, pairs):
        """For draws given as (steepness, place) of each term."""
        expected = [
            term(form, s[:, None], place[:, None], self.x)[1] @ self.count
            for (form, _), (s, place) in zip(self.terms, pairs, strict=True)
        ]
        point = [np.log(pairs[0][0]), np.log(pairs[1][0]), np.log(expected[0] / expected[1])]
        nearest = [np.abs(x[:, None] - a).argmin(1) for x, a in zip(point, self.axes, strict=True)]
        return self.basin[tuple(nearest)]

    def best_likelihood(self):
        """The highest regular maximum that SciPy reaches from the posterior's modes."""

        def loss(v):
            (h1, used1), (h2, used2) = (
                term(form, np.exp(s if median else 0), place, self.x)
                for (form, median), s, place in zip(self.terms, v[:2], v[2:], strict=True)
            )
            return (used1 + used2) @ self.count - np.logaddexp(h1, h2)[:-1] @ self.ties

        best = -np.inf
        for top in self.modes():
            cell = np.unravel_index(top, self.density.shape)
            *logs, share = (axis[i] for axis, i in zip(self.axes, cell, strict=True))
            expected = self.ties.sum() * special.expit([[share], [-share]])
            places = [
                self.place_for(form, np.exp([s]), part)[0]
                for (form, _), s, part in zip(self.terms, logs, expected, strict=True)
            ]
            limits = [(-5, WEIBULL_SLOPES[-1])] * 2 + [(-40, 20)] * 2
            found = optimize.minimize(loss, [*logs, *places], bounds=limits)
            if found.x[:2].max() < WEIBULL_SLOPES[-1] - 0.01:
                best = max(best, -found.fun)
        return best


def pairs_of(fit):
    p = {name: fit[name].draws.values.ravel() for name in fit.summary().index}
    if "k" in p:
        return (1 + 0 * p["a"], np.log(p["a"] * END)), (p["k"], p["k"] * np.log(p["b"] * END))
    first = p["beta_1"], p["beta_1"] * np.log(END / p["eta_1"])
    if "mu_2" in p:
        return first, (1 / p["sigma_2"], (np.log(END) - p["mu_2"]) / p["sigma_2"])
    return first, (p["beta_2"], p["beta_2"] * np.log(END / p["eta_2"]))


def one_set(seed, index):
    family = ["weibull+lognormal", "additive_weibull", "weibull+lognormal", "nlfr"][index % 4]
    rng = np.random.default_rng([seed, index])
    failures, running = simulate(rng)
    flags = np.arange(len(failures) + 1) < len(failures)
    data = rl.LifeData([*failures, END], flags, count=np.where(flags, 1, running))
    reference = Reference(family, failures, running)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.ReliabilityWarning)
        fit = rl.fit(data, family, random_seed=rng, progressbar=False, cores=1)
        try:
            loglik = rl.mle(data, family).loglik
        except rl.NoMLEError:
            loglik = -np.inf
    basins, modes = reference.basin_of(pairs_of(fit)), reference.modes()
    drawn = {top: (basins == top).mean() for top in modes}
    missed = any(drawn[top] < mass / 2 for top, mass in modes.items())
    return {
        "family": family,
        "several": len(modes) > 1,
        "said": len(modes) > 1 and any("two modes" in text for text in fit.warnings),
        "missed": missed,
        "silent": missed and not fit.warnings,
        "mle": loglik < reference.best_likelihood() - 0.01,
        "error": max(abs(drawn[top] - mass) for top, mass in modes.items()),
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
    rows = []
    for family in FAMILIES:
        own = [found for found in results if found["family"] == family]
        counts = [
            sum(r[key] for r in own) for key in ("several", "said", "missed", "silent", "mle")
        ]
        rows.append([family, len(own), *counts, f"{max(r['error'] for r in own):.3f}"])
    header = ["Family", "Sets", "With several modes", "Of those, said", "A mode missed"]
    header += ["In silence", "MLE too low", "Largest error of a mode's mass"]
    table("Modes with over 5% of the mass", header, rows)
