"""How often does a fit of a true model to 20 or more failures warn, and what do the checks cost?"""

import argparse
import time
from collections import Counter
from functools import partial

import loky
import numpy as np
from common import hush, table

import relife_pymc as rl
from relife_pymc.results import cautions

TRUTHS = {
    "exponential": rl.Exponential(0.01),
    "weibull": rl.Weibull(2, 100),
    "lognormal": rl.LogNormal(4.6, 0.7),
    "loglogistic": rl.LogLogistic(4.6, 0.4),
    "gamma": rl.Gamma(3, 30),
    "gompertz": rl.Gompertz(0.002, 0.03),
    "exponential_power": rl.ExponentialPower(0.8, 100),
    "lfr": rl.LFR(0.004, 1e-4),
    "nlfr": rl.NLFR(0.004, 0.01, 3),
    "log_burr": rl.LogBurr(4.6, 0.5, 2),
    "additive_weibull": rl.AdditiveWeibull(0.6, 400, 4, 100),
    "defective_weibull": rl.defective("weibull")(2, 100, 0.2),
}
KINDS = {
    "Do not trust": "sampling",
    "two modes": "two modes",
    "does not fit": "misfit",
    "conflict": "conflict",
    "prior": "prior",
}


def simulate(family, scheme, rng):
    """20 to 100 failures: complete, stopped at a set time, of staggered ages, or inspected."""
    life = TRUTHS[family]
    ever = life.cdf(np.inf)
    while True:
        # A fraction shows only once its failures have levelled off.
        share = ever * (0.999 if ever < 1 or scheme == 0 else rng.uniform(0.3, 0.9))
        t = life.rvs(int(np.exp(rng.uniform(np.log(20), np.log(100))) / share), rng)
        end = life.quantile(share)
        if scheme == 3:
            looks = np.linspace(0, end, 9)
            count = np.bincount(np.searchsorted(looks[1:], t), minlength=9)
            data = rl.LifeData.from_intervals(looks, [*looks[1:], np.inf], count=count)
        else:
            ends = end * rng.integers(5, 16, len(t)) / 10 if scheme == 2 else end
            data = rl.LifeData(np.minimum(t, ends), t < ends)
        if data.n_failures >= 20:
            return data


def row(samples, seed, family):
    warned, kinds = 0, Counter()
    for i in range(samples):
        rng = np.random.default_rng([seed, list(TRUTHS).index(family), i])
        data = simulate(family, i % 4, rng)
        warnings = rl.fit(data, family, random_seed=rng, progressbar=False, cores=1).warnings
        warned += bool(warnings)
        kinds.update(next(name for key, name in KINDS.items() if key in text) for text in warnings)
    causes = ", ".join(f"{name} {count}" for name, count in kinds.most_common())
    return [family, samples, f"{warned / samples:.1%}", causes]


def cost_of_checks(family):
    data, fitting, checking = rl.datasets.load("windshields"), [], []
    for seed in range(11):
        start = time.perf_counter()
        fit = rl.fit(data, family, random_seed=seed)
        middle = time.perf_counter()
        cautions.about_priors(fit.spec, fit.values)
        fit.spec.kind.checks(fit.spec).misfit(fit.values)
        fitting.append(middle - start)
        checking.append(time.perf_counter() - middle)
    return [family, f"{np.median(checking) / (np.median(fitting) - np.median(checking)):.0%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200, help="for each family")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--families", nargs="+", default=list(TRUTHS))
    args = parser.parse_args()
    hush()
    options = {"initializer": hush, "env": {"OPENBLAS_NUM_THREADS": "1"}}
    with loky.ProcessPoolExecutor(args.workers, **options) as pool:
        rows = pool.map(partial(row, args.samples, args.seed), args.families)
        table("Fits of a true model that warn", ["Family", "Fits", "Warned", "Causes"], rows)
    costs = map(cost_of_checks, ("weibull", "exponential_power", "nlfr"))
    table("What the checks add to a fit of the windshields", ["Family", "Added"], costs)
