"""With about five failures, how often does a 90% forecast interval hold the real count?"""

import numpy as np
from common import hush, table
from scipy import stats

import relife_pymc as rl

UNITS, RUNS = 500, 1000


def simulate(beta, horizon, runs, seed=0):
    """Units of ages spread evenly over (0, 1], among which five failures are expected."""
    ages = np.repeat(np.linspace(0.05, 1, 20), UNITS // 20)
    eta = ((ages**beta).sum() / 5) ** (1 / beta)
    results = []
    for run in range(runs):
        rng = np.random.default_rng([seed, run])
        life = eta * rng.weibull(beta, UNITS)
        data = rl.LifeData(np.minimum(life, ages), life < ages)
        if data.n_failures < 2:  # the plug-in needs an MLE
            continue
        real = ((life >= ages) & (life < ages + horizon)).sum()
        try:
            models = rl.fit(data, "weibull", random_seed=rng), rl.mle(data, "weibull")
        except rl.NoMLEError:
            continue
        intervals = [
            rl.forecast_failures(m, horizon=horizon, random_seed=rng).eti(0.9) for m in models
        ]
        results.append([data.n_failures, real, *(low <= real <= high for low, high in intervals)])
    return np.array(results)


if __name__ == "__main__":
    hush()
    rows = []
    for beta, horizon in ((0.8, 1), (1.5, 1), (3, 1)):
        found = simulate(beta, horizon, RUNS)
        failures, real, posterior, plug_in = found.mean(axis=0)
        error = stats.bernoulli.std(0.9) / np.sqrt(len(found))
        rows.append(
            [
                beta,
                len(found),
                f"{failures:.1f}",
                f"{real:.1f}",
                f"{posterior:.1%}",
                f"{plug_in:.1%}",
                f"{error:.1%}",
            ]
        )
    header = [
        "Weibull shape",
        "Data sets",
        "Failures seen",
        "Failures to come",
        "Posterior",
        "Plug-in",
        "Standard error",
    ]
    table("Coverage of the 90% forecast interval", header, rows)
