"""With few failures, how often does a 90% forecast interval hold the real count?"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from common import hush, table

import relife_pymc as rl

RUNS = 1000


def staggered(beta, rng, units=500):
    """Units of ages spread evenly over (0, 1], among which five failures are expected."""
    ages = np.repeat(np.linspace(0.05, 1, 20), units // 20)
    life = ((ages**beta).sum() / 5) ** (1 / beta) * rng.weibull(beta, units)
    real = ((life >= ages) & (life < ages + 1)).sum()
    return rl.LifeData(np.minimum(life, ages), life < ages), {"horizon": 1}, real


def power_law(systems, beta, rng):
    """Ten failures are expected by the systems' ages, which are spread evenly up to 1."""
    ends = np.arange(1, systems + 1) / systems
    height = 10 / (ends**beta).sum()
    system = np.repeat(np.arange(systems), rng.poisson(height * ends**beta))
    time = ends[system] * rng.random(len(system)) ** (1 / beta)
    real = rng.poisson(height * ((ends + 1) ** beta - ends**beta).sum())
    return rl.RepairData(time, system, dict(enumerate(ends))), {"horizon": 1}, real


def warranty(beta, rng, size=500):
    """Six monthly shipments with ten returns expected; then six more, under a year's warranty."""
    eta = (size * (np.arange(1, 7) ** beta).sum() / 10) ** (1 / beta)
    age = np.ceil(eta * rng.weibull(beta, (12, size)))
    month = np.arange(12)[:, None] + age  # in which each unit comes back
    cells = [[(month[i] == j).sum() if j > i else None for j in range(1, 7)] for i in range(6)]
    chart = pd.DataFrame([[size, *row] for row in cells], columns=["Shipped", *range(1, 7)])
    data = rl.read_warranty(chart.rename_axis("Month"), cumulative=False, quiet=True)
    terms = {"horizon": 6, "shipments": [size] * 6, "warranty": 12}
    return data, terms, ((month > 6) & (month <= 12)).sum()


DESIGNS = {
    "staggered lives": staggered,
    "power law, 1 system": partial(power_law, 1),
    "power law, 10 systems": partial(power_law, 10),
    "warranty": warranty,
}


def simulate(design, beta, runs, seed=0):
    results = []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        data, terms, real = DESIGNS[design](beta, rng)
        if data.n_failures < 2:  # the plug-in needs an MLE
            continue
        try:
            models = rl.fit(data, "weibull", random_seed=rng), rl.mle(data, "weibull")
        except rl.NoMLEError:
            continue
        intervals = [rl.forecast_failures(m, **terms, random_seed=rng).eti(0.9) for m in models]
        results.append([data.n_failures, real, *(low <= real <= high for low, high in intervals)])
    return np.array(results)


def rows(designs):
    for design in designs:
        for beta in (0.8, 1.5, 3):
            found = simulate(design, beta, RUNS)
            failures, real, posterior, plug_in = found.mean(axis=0)
            shares = f"{posterior:.1%}", f"{plug_in:.1%}"
            yield [design, beta, len(found), f"{failures:.1f}", f"{real:.1f}", *shares]


if __name__ == "__main__":
    hush()
    header = ["Design", "Weibull shape", "Data sets", "Failures seen", "Failures to come"]
    title = "Coverage of the 90% forecast interval"
    table(title, [*header, "Posterior", "Plug-in"], rows(sys.argv[1:] or DESIGNS))
