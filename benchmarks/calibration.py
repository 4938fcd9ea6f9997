"""Simulation-based calibration of the default engine.

Lives are simulated here from the formulas, not by the package.
"""

import argparse
from functools import partial

import loky
import numpy as np
import pandas as pd
import pymc as pm
from common import hush, table
from scipy import stats

import relife_pymc as rl

# For each parameter the median and log-sd of a lognormal prior; for mu, a normal's mean and sd.
PRIORS = {
    "exponential_power": {"gamma": (0.8, 0.5), "alpha": (100, 1)},
    "nlfr": {"a": (0.004, 0.7), "b": (0.01, 0.7), "k": (3, 0.5)},
    "log_burr": {"mu": (4.6, 1), "sigma": (0.5, 0.5), "k": (2, 0.7)},
    "weibull": {"beta": (1.8, 0.5), "eta": (100, 1)},
    "weibull, lots": {"beta": (1.8, 0.5), "eta": (100, 1), "group_sd": (0.4, 0.7)},
}
SCALES = {"exponential_power": "alpha", "log_burr": "mu", "weibull": "eta"}
SLOPE = (0.5, 0.5)
SCHEMES = ("right-censored", "intervals", "late entry", "regression")
RANKS, BINS = 199, 10


def lives(family, p, rng, n):
    used = rng.standard_exponential(n)
    if family == "weibull":
        return p["eta"] * used ** (1 / p["beta"])
    if family == "exponential_power":
        return p["alpha"] * np.log1p(used) ** (1 / p["gamma"])
    if family == "log_burr":
        return np.exp(p["mu"]) * (p["k"] * np.expm1(used / p["k"])) ** p["sigma"]
    return np.minimum(used ** (1 / p["k"]) / p["b"], rng.exponential(1 / p["a"], n))


def simulate(family, truth, scheme, rng):
    """10 to 50 units, stopped at the failure that leaves up to 80% running.

    The stopping rule and the inspections depend on the data alone, so they can be ignored.
    """
    n = int(rng.integers(10, 51))
    x = rng.normal(size=n) if scheme == "regression" else np.zeros(n)
    t = lives(family, truth, rng, n) * np.exp(truth.get("slope", 0) * x)
    entry = rng.uniform(0, 10, n) * (scheme == "late entry") * (rng.random(n) < 0.7)
    while (
        unseen := t <= entry
    ).any():  # such a unit is never heard of, and another takes its place
        t[unseen] = lives(family, truth, rng, unseen.sum())
        entry[unseen] *= 0.999  # so that the search ends, however short the lives
    failures = int(np.ceil(n * rng.uniform(0.2, 1)))
    if scheme == "intervals":
        inspections = np.append(0, 10 * 1.5 ** np.arange(200.0))
        found = np.searchsorted(inspections, t)
        last = np.sort(found)[failures - 1]
        lower = inspections[np.minimum(found - 1, last)]
        return rl.LifeData.from_intervals(
            lower, np.where(found <= last, inspections[found], np.inf)
        )
    end = entry + np.sort(t - entry)[failures - 1] * (1 + 1e-12)
    return rl.LifeData(np.minimum(t, end), t <= end, entry=entry, covariates={"x": x})


def simulate_lots(truth, rng):
    """3 to 12 lots of 2 to 8 units, stopped at a failure. Adds a lot's effect to `truth`."""
    effects = rng.normal(0, truth["group_sd"], rng.integers(3, 13))
    lot = np.repeat(np.arange(len(effects)), rng.integers(2, 9, len(effects)))
    t = lives("weibull", truth, rng, len(lot)) * np.exp(effects[lot])
    end = np.quantile(t, rng.uniform(0.3, 1), method="higher")
    truth["group_effect[0]"] = effects[0]
    return rl.LifeData(np.minimum(t, end), t <= end, covariates={"lot": lot})


def one_run(case, seed, index):
    """One data set: the rank of each true value among the draws, and whether intervals hold it."""
    rng = np.random.default_rng([seed, list(PRIORS).index(case), 1, index])
    family, _, pooled = case.partition(", ")
    scheme = pooled or SCHEMES[index % len(SCHEMES)]
    specs = PRIORS[case] | ({"slope": SLOPE} if scheme == "regression" else {})
    truth, priors = {}, {}
    for name, (centre, sd) in specs.items():
        z, real = rng.normal(), name in ("mu", "slope")
        truth[name] = centre + sd * z if real else centre * np.exp(sd * z)
        priors[name] = pm.Normal.dist(centre, sd) if real else pm.LogNormal.dist(np.log(centre), sd)
    data = simulate_lots(truth, rng) if pooled else simulate(family, truth, scheme, rng)
    scale = SCALES.get(family) if scheme == "regression" else None
    if scheme == "regression":
        priors["coef[x]"] = priors.pop("slope")
    if scale:
        centre, sd = specs[scale]
        priors["coef[Intercept]"] = (
            priors.pop(scale) if scale == "mu" else pm.Normal.dist(np.log(centre), sd)
        )
        priors.pop(scale, None)
    formula = "x" if scheme == "regression" else None
    fit = rl.fit(
        data,
        family,
        formula=formula,
        groups="lot" if pooled else None,
        priors=priors,
        random_seed=rng,
        progressbar=False,
        cores=1,
    )
    draws = {
        name: fit[
            "coef[Intercept]" if name == scale else "coef[x]" if name == "slope" else name
        ].draws.values
        for name in truth
    }
    if scale and scale != "mu":
        draws[scale] = np.exp(draws[scale])
    at = {"lot": 0} if pooled else {"x": 0} if formula else None
    draws["B10"] = fit.b_life(10, at).draws.values
    baseline = fit.family(**{k: truth[k] for k in PRIORS[family]})
    truth["B10"] = float(baseline.b_life(10) * np.exp(truth.get("group_effect[0]", 0)))
    run = {
        "family": case,
        "run": index,
        "nuts": fit.method == "nuts",
        "warned": bool(fit.warnings),
    }
    run |= {
        "distrusted": any("Do not trust" in w for w in fit.warnings),
        "censored": 1 - data.n_failures / data.n_units,
    }
    return [
        run
        | {
            "quantity": name,
            "rank": int((values.ravel()[:: values.size // RANKS][:RANKS] < truth[name]).sum()),
            "covered": 0.025 <= (values < truth[name]).mean() <= 0.975,
        }
        for name, values in draws.items()
    ]


def calibrate(family, runs, seed=0, map=map):
    return pd.DataFrame(
        [row for rows in map(partial(one_run, family, seed), range(runs)) for row in rows]
    )


def uniformity(ranks):
    """The p-value of a chi-square test of the ranks."""
    return stats.chisquare(np.bincount(ranks * BINS // (RANKS + 1), minlength=BINS)).pvalue


def report(title, results):
    rows = []
    for (family, name), part in results.groupby(["family", "quantity"], sort=False):
        low, high = stats.binom.interval(0.95, len(part), 0.95)
        inside = "yes" if low <= part["covered"].sum() <= high else "no"
        rows.append(
            [
                family,
                name,
                len(part),
                f"{part['covered'].mean():.1%}",
                inside,
                f"{uniformity(part['rank']):.3f}",
            ]
        )
    table(
        title,
        [
            "Family",
            "Quantity",
            "Data sets",
            "95% coverage",
            "Within binomial error",
            "Rank uniformity p",
        ],
        rows,
    )
    fits = results.drop_duplicates(["family", "run"]).groupby("family", sort=False)
    rows = [
        [
            f,
            *(f"{part[c].mean():.1%}" for c in ("nuts", "warned", "distrusted")),
            f"{part['censored'].max():.0%}",
        ]
        for f, part in fits
    ]
    table(
        f"{title}: the fits",
        ["Family", "Fell back to NUTS", "Warned", "Of sampling", "Most censored"],
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="data sets for each family")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with loky.ProcessPoolExecutor(
        args.workers, initializer=hush, env={"OPENBLAS_NUM_THREADS": "1"}
    ) as pool:
        parts = [
            calibrate(f, args.runs, args.seed, partial(pool.map, chunksize=10)) for f in PRIORS
        ]
    report("Truth drawn from the prior", pd.concat(parts))
