"""How often is a one-sided 95% bound wrong, and wrong with no warning, where features join?

Every fit here is made by `rl.fit` itself. The last designs repeat headline cells of `bounds.py`.
"""

import argparse
import warnings
from functools import partial

import loky
import numpy as np
from common import hush, table
from lives import DESIGNS, like_weibull

import relife_pymc as rl

B1, B10, B50 = -np.log([0.99, 0.9, 0.5])


def fit(data, family, rng, **options):
    return rl.fit(data, family, random_seed=rng, progressbar=False, cores=1, **options)


# A design gives, by name, each answer with its true value.


def truncated(rng, failed=0.5, **options):
    """30 returns, with no count of the units that still run at the age 100."""
    eta = 100 / np.sqrt(-np.log1p(-failed))
    times = eta * np.sqrt(-np.log1p(-failed * rng.random(30)))
    found = fit(rl.LifeData(times, truncated_at=100), "weibull", rng, **options)
    return {
        "R(100)": (found.reliability(100), 1 - failed),
        "B10": (found.b_life(10), eta * B10**0.5),
    }


def series(rng, parts, failures, share=False):
    """Exponential parts with unequal times on test, and so many failures expected of each."""
    fits, total = [], 0.0
    for end in np.geomspace(1, 4, parts):
        rate = failures * rng.uniform(0.8, 1.2) / (200 * end)
        lives = rng.exponential(1 / rate, 200)
        fits.append(fit(rl.LifeData(np.minimum(lives, end), lives < end), "exponential", rng))
        total += rate
    system = rl.series(fits).share_prior() if share else rl.series(fits)
    return {"MTTF": (1 / system.hazard(1), 1 / total)}


def named_modes(rng, modes, failures):
    """400 units run to the age 1,000, with Weibull modes of shape 2 and equal scales."""
    eta = 1000 * np.sqrt(400 / failures)
    lives = eta * rng.weibull(2, (400, modes))
    first, names = lives.min(axis=1), np.array(list("abcdef"))[:modes]
    mode = np.where(first < 1000, names[lives.argmin(axis=1)], None)
    data = rl.LifeData(np.minimum(first, 1000), first < 1000, mode=mode)
    found = fit(data, rl.competing_risks(dict.fromkeys(names.tolist(), "weibull")), rng)
    return {"R(2000)": (found.reliability(2000), np.exp(-modes * (2000 / eta) ** 2))}


def threshold(rng, shape, start, units=15):
    found = fit(rl.LifeData(start + rng.weibull(shape, units)), "weibull3", rng)
    levels = {1: B1, 10: B10}
    return {f"B{p}": (found.b_life(p), start + h ** (1 / shape)) for p, h in levels.items()}


def step_stress(rng, shape=2.0, power=3.0, units=20, left=(0.8, 0.45, 0.05)):
    """Life goes as volts^-power. These shares are expected to be `left` after the steps."""
    volts = np.array([2.0, 3, 4.5])
    pace, used = volts**power / 1e4, -np.log([1, *left])
    used = np.abs(used) ** (1 / shape)
    ends = np.append(0, np.cumsum(np.diff(used) / pace))
    lives = rng.weibull(shape, units)
    profile = rl.Profile([*ends[1:3], np.inf], volts=volts)
    data = rl.LifeData(np.interp(lives, used, ends), lives < used[-1], profile=profile)
    found = fit(data, "weibull", rng, formula="log(volts)")
    return {"B10 in use": (found.b_life(10, {"volts": 0.8}), B10 ** (1 / shape) * 1e4 / 0.8**power)}


def late_entry(rng, units, shape=3.0, eta=40.0, youngest=20):
    """Units enter at ages up to 30, and are observed for 3."""
    entry = rng.uniform(youngest, 30, units)
    lives = eta * ((entry / eta) ** shape + rng.exponential(size=units)) ** (1 / shape)
    data = rl.LifeData(np.minimum(lives, entry + 3), lives < entry + 3, entry=entry)
    found = fit(data, "weibull", rng)
    levels = {10: B10, 50: B50}
    return {f"B{p}": (found.b_life(p), eta * h ** (1 / shape)) for p, h in levels.items()}


def headline(rng, design, shape, family=0):
    life = like_weibull(shape)[family]
    found = fit(DESIGNS[design](life, rng)[0], life.family, rng)
    return {"B10": (found.b_life(10), life.age(B10))}


STUDIES = {
    "truncated, half failed": truncated,
    "the same, shape from 1.5 to 3": partial(truncated, priors={"beta": rl.between(1.5, 3)}),
    "truncated, 95% failed": partial(truncated, failed=0.95),
    "20 parts, 1 failure each": partial(series, parts=20, failures=1),
    "the same, prior shared": partial(series, parts=20, failures=1, share=True),
    "10 parts, 4 failures each": partial(series, parts=10, failures=4),
    "the same, with prior shared": partial(series, parts=10, failures=4, share=True),
    "3 parts, 6 failures each": partial(series, parts=3, failures=6),
    "4 modes, 2 failures each": partial(named_modes, modes=4, failures=2),
    "4 modes, 8 failures each": partial(named_modes, modes=4, failures=8),
    "2 modes, 5 failures each": partial(named_modes, modes=2, failures=5),
    "threshold 0, shape 4": partial(threshold, shape=4, start=0),
    "threshold 0.2, shape 4": partial(threshold, shape=4, start=0.2),
    "threshold 0, shape 1.5": partial(threshold, shape=1.5, start=0),
    "threshold 1, shape 1.5": partial(threshold, shape=1.5, start=1),
    "threshold 1, shape 3": partial(threshold, shape=3, start=1),
    "three steps, shape 2": step_stress,
    "three steps, shape 1": partial(step_stress, shape=1),
    "three steps, shape 4": partial(step_stress, shape=4),
    "three steps, 30% left": partial(step_stress, left=(0.85, 0.6, 0.3)),
    "entry from 20, 100 units": partial(late_entry, units=100),
    "entry from 20, 1,000 units": partial(late_entry, units=1000),
    "entry from 0, 400 units": partial(late_entry, units=400, youngest=0),
    "set time, 20, shape 3": partial(headline, design="set time, 20", shape=3),
    "set time, 1000, shape 3": partial(headline, design="set time, 1000", shape=3),
    "staggered, shape 30": partial(headline, design="staggered", shape=30),
    "staggered, lognormal like 30": partial(headline, design="staggered", shape=30, family=1),
}


def one_sample(name, seed, index):
    """By answer: whether its lower, and its upper, bound was wrong, and whether anything warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rl.ReliabilityWarning)
        answers = STUDIES[name](np.random.default_rng([seed, index]))
    warned = any(issubclass(each.category, rl.ReliabilityWarning) for each in caught)
    return {
        key: (answer.lower_bound(0.95) > truth, answer.upper_bound(0.95) < truth, warned)
        for key, (answer, truth) in answers.items()
    }


def rows(pool, names, samples, seed):
    for name in names:
        found = list(pool.map(partial(one_sample, name, seed), range(samples), chunksize=10))
        for key in found[0]:
            low, high, warned = np.array([each[key] for each in found]).T
            pairs = (low, high), (low & ~warned, high & ~warned), (warned,)
            yield [name, key, *(", ".join(f"{100 * x.mean():.1f}" for x in xs) for xs in pairs)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400, help="for each design")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--designs", nargs="+", default=[""], help="parts of their names")
    args = parser.parse_args()
    wanted = [name for name in STUDIES if any(part in name for part in args.designs)]
    options = {"initializer": hush, "env": {"OPENBLAS_NUM_THREADS": "1"}}
    with loky.ProcessPoolExecutor(args.workers, **options) as pool:
        table(
            "Per cent of lower, and upper, 95% bounds that were wrong",
            ["Design", "Answer", "Wrong", "Wrong and unwarned", "Warned"],
            rows(pool, wanted, args.samples, args.seed),
        )
