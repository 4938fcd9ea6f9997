"""Degradation: speed beside nutpie, growth with the items, and how often the bounds hold.

The laser and Device B data are read from the folder `degradation` in RELIFE_FIELD_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np
from common import duration, hush, machine, table, timed
from scipy import stats

import relife_pymc as rl

TIMES = np.arange(0.0, 51, 5)
LIFE = stats.lognorm(0.3, scale=100)


def field(name, limit):
    path = Path(os.environ["RELIFE_FIELD_DATA"]) / "degradation" / f"{name}.csv"
    return rl.read_degradation_data(path, limit=limit, quiet=True)


def simulated(items, noise, rng):
    values = 10 * TIMES / LIFE.rvs((items, 1), rng)
    values[:, 1:] += noise * rng.standard_normal((items, len(TIMES) - 1))
    owner = np.repeat(np.arange(items), len(TIMES))
    return rl.DegradationData(np.tile(TIMES, items), values.ravel(), owner, limit=10)


def by_nutpie(data, is_laser, seed):
    """The same likelihood and priors, with a variable for each item. Returns the least ESS."""
    import arviz as az
    import pymc as pm

    later, count = data.time > 0, len(data)
    owner, time, value = data.owner[later], data.time[later], data.value[later]
    with pm.Model():
        centre = pm.Normal("mu", np.log(5000 if is_laser else 1000), 3)
        if not is_laser:
            heat = 1 / (data.covariates["celsius"].to_numpy() + 273.15)
            centre = centre + pm.Normal("coef", 0, 5) * (heat - heat.mean()) / heat.std()
        life = pm.LogNormal("life", centre, pm.Gamma("sigma", 1, 0.5), shape=count)[owner]
        spread = pm.HalfNormal("spread", abs(data.limit) / 2)
        if is_laser:
            gap, step = np.diff(data.time)[later[1:]], np.diff(data.value)[later[1:]]
            sd = spread * pm.math.sqrt(gap / pm.math.exp(centre))
            pm.Normal("step", data.limit * gap / life, sd, observed=step)
        else:
            typical, sd = pm.Normal("log_overshoot", 0, 1.5), pm.HalfNormal("overshoot_sd", 1)
            over = pm.LogNormal("overshoot", typical, sd, shape=count)[owner]
            level = data.limit * (1 + over) * (1 - (over / (1 + over)) ** (time / life))
            pm.Normal("value", level, spread, observed=value)
        options = {"progressbar": False, "compute_convergence_checks": False}
        idata = pm.sample(chains=4, cores=2, nuts_sampler="nutpie", random_seed=seed, **options)
    return az.summary(idata, var_names=["mu", "sigma", "spread"])["ess_bulk"].astype(float).min()


def speed():
    plateau = {"path": "plateau", "formula": "arrhenius(celsius)", "fixed": {"wander": 0}}
    cases = {
        "Laser": (field("gaas_laser", 10), {"path": "linear", "fixed": {"noise": 0}}),
        "Device B": (field("device_b", -0.5), plateau),
    }
    for name, (data, model) in cases.items():
        ours, fit = timed(lambda i, d=data, m=model: rl.fit(d, "lognormal", random_seed=i, **m), 3)
        theirs, ess = timed(lambda i, d=data, n=name: by_nutpie(d, n == "Laser", i), 1)
        own = f"{duration(ours)} (ESS {fit.diagnostics['ess_bulk']:.0f})"
        yield [name, own, f"{duration(theirs)} (ESS {ess:.0f})", f"{theirs / ours:.2g}x"]


def growth():
    for items in (100, 1000):
        data = simulated(items, 0.1, np.random.default_rng(0))
        yield [
            items,
            duration(timed(lambda i, d=data: rl.fit(d, "lognormal", random_seed=i), 3)[0]),
        ]


def wrong_bounds(items, noise, samples):
    rng, below = np.random.default_rng([items, 1]), []
    for seed in range(samples):
        fit = rl.fit(simulated(items, noise, rng), "lognormal", draws=400, random_seed=seed)
        below.append(np.mean(fit.life().cdf(LIFE.ppf(0.1)) > 0.1))
    return [f"{np.mean(x):.1%}" for x in (np.less(below, 0.05), np.greater(below, 0.95))]


def lasers_left_out():
    """Few lasers reach 10, so each is also followed to lower limits, from each earlier reading."""
    whole = field("gaas_laser", 10)
    for limit in (4, 6, 10):
        data, held = rl.DegradationData(whole.time, whole.value, whole.owner, limit=limit), []
        for item in range(len(data)):
            time, value = data.time[data.owner == item], data.value[data.owner == item]
            if not (beyond := int(np.argmax(value >= limit))):
                continue
            life = np.interp(limit, value[beyond - 1 : beyond + 1], time[beyond - 1 : beyond + 1])
            fit = rl.fit(data.subset(np.arange(len(data)) != item), "lognormal", random_seed=item)
            for seen in range(2, beyond):
                left = fit.remaining_life((time[:seen], value[:seen]))
                low, high = left.quantile([0.05, 0.95])
                held.append(low < life - time[seen - 1] < high)
        yield [limit, len(held), f"{np.mean(held):.0%}"]


if __name__ == "__main__":
    hush()
    has_data = "RELIFE_FIELD_DATA" in os.environ
    if sys.argv[1:2] == ["bounds"]:
        samples = int(sys.argv[2]) if sys.argv[2:] else 400
        if has_data:
            table("Each laser left out", ["Limit", "90% intervals", "Held"], lasers_left_out())
        rows = ([n, x, *wrong_bounds(n, x, samples)] for n in (5, 15) for x in (0.05, 1.0))
        table("Wrong 95% bounds on B10", ["Items", "Noise", "Lower", "Upper"], rows)
    else:
        machine("pymc", "nutpie")
        table("The default model", ["Items", "Fit"], growth())
        if has_data:
            table("Beside nutpie", ["Data", "relife_pymc", "nutpie", "Gain"], speed())
