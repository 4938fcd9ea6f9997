"""Small data: the papers' models beside PyMC, nutpie, surpyval and lifelines."""

import os
import subprocess
import sys

import arviz as az
import numpy as np
import nutpie  # noqa: F401  (so that no timing includes its import)
import pymc as pm
import pytensor.tensor as pt
from common import duration, hush, machine, table, timed

import relife_pymc as rl

FIRST_ANSWER = "import relife_pymc as rl; print(rl.fit(rl.datasets.load('windshields'), 'weibull'))"
GAMMAS = {"a": (50, 1865.821), "b": (50, 179.5179), "k": (50, 17.08808)}


def ep_by_hand(data):
    # From the prior's own starting point, 25, a chain of PyMC's NUTS often sticks.
    gamma, alpha = pm.HalfCauchy("gamma", 25, initval=1), pm.HalfCauchy("alpha", 25)
    z = (data.time / alpha) ** gamma
    pm.Potential("life", pt.sum(data.failed * (pt.log(gamma * z / data.time) + z) - pt.expm1(z)))


def nlfr_by_hand(data):
    a, b, k = (pm.Gamma(name, *params) for name, params in GAMMAS.items())
    t, wear = data.time, (b * data.time) ** k
    pm.Potential("life", pt.sum(data.failed * pt.log(a + k * wear / t) - a * t - wear))


def burr_by_hand(data, k=30):
    x = data.covariates.get("voltage")
    design = np.ones((len(data), 1)) if x is None else np.column_stack([x**0, np.log(x)])
    coef, sigma = pm.Normal("coef", 0, 1000, shape=design.shape[1]), pm.HalfCauchy("sigma", 25)
    z = (np.log(data.time) - design @ coef) / sigma
    soft = pt.softplus(z - np.log(k))
    pm.Potential("life", pt.sum(data.failed * (z - pt.log(sigma) - soft) - k * soft))


def half_cauchy(*names):
    return {name: pm.HalfCauchy.dist(25) for name in names}


# name: data set, the model by hand, and the same as arguments of rl.fit
CASES = {
    "EP, transistors": (
        "transistors",
        ep_by_hand,
        lambda: {"family": "exponential_power", "priors": half_cauchy("gamma", "alpha")},
    ),
    "NLFR, windshields": (
        "windshields",
        nlfr_by_hand,
        lambda: {"family": "nlfr", "priors": {k: pm.Gamma.dist(*v) for k, v in GAMMAS.items()}},
    ),
    "log-Burr, locomotive controls": (
        "locomotive_controls",
        burr_by_hand,
        lambda: {
            "family": "log_burr",
            "fixed": {"k": 30},
            "priors": half_cauchy("sigma") | {"mu": pm.Normal.dist(0, 1000)},
        },
    ),
    "log-Burr regression, fluid": (
        "insulating_fluid",
        burr_by_hand,
        lambda: {
            "family": "log_burr",
            "formula": "log(voltage)",
            "fixed": {"k": 30},
            "priors": half_cauchy("sigma") | {"coef": pm.Normal.dist(0, 1000)},
        },
    ),
}


def run(case, engine, seed):
    """Build, fit and summarise. Returns the least bulk ESS."""
    name, by_hand, arguments = CASES[case]
    data = DATA[name]
    if engine == "ours":
        return rl.fit(data, **arguments(), random_seed=seed).summary()["ess_bulk"].min()
    with pm.Model():
        by_hand(data)
        idata = pm.sample(
            1000,
            chains=4,
            cores=2,
            nuts_sampler=engine,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
    return float(az.summary(idata)["ess_bulk"].min())


DATA = {name: rl.datasets.load(name) for name, _, _ in CASES.values()}


def later_fits():
    rows = []
    for case in CASES:
        ours, ess = timed(lambda i, case=case: run(case, "ours", i), 21)
        row = [case, f"{duration(ours)} (ESS {ess:.0f})"]
        for engine in ("pymc", "nutpie"):
            theirs, ess = timed(lambda i, case=case, engine=engine: run(case, engine, i), 3)
            row += [f"{duration(theirs)} (ESS {ess:.0f})", f"{theirs / ours:.0f}x"]
        rows.append(row)
    table(
        "Later fits in a process",
        ["Model", "Ours", "PyMC NUTS", "Gain", "nutpie", "Gain"],
        rows,
    )


def point_estimates():
    import lifelines
    import surpyval

    data = DATA["windshields"]
    t, failed = data.time, data.failed.astype(int)
    ours = timed(lambda i: rl.fit(rl.LifeData(t, failed), "weibull", random_seed=i).summary(), 21)[
        0
    ]
    bayes = timed(lambda i: surpyval.Weibull.fit_bayes(t, c=1 - failed), 11)[0]
    point = timed(lambda i: lifelines.WeibullFitter().fit(t, failed).summary, 21)[0]
    rows = [
        [
            "surpyval `fit_bayes`",
            duration(bayes),
            duration(ours),
            f"{bayes / ours:.1f}x faster",
        ],
        [
            "lifelines `WeibullFitter`",
            duration(point),
            duration(ours),
            f"{ours / point:.2f} of its time",
        ],
    ]
    table("Weibull on the windshields", ["Peer", "Theirs", "Ours", "Result"], rows)


def new_processes():
    """Whole processes, so that imports count. The first run of each writes Python's bytecode."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def seconds(code):
        command = [sys.executable, "-c", code]
        return timed(
            lambda i: subprocess.run(command, env=env, capture_output=True, check=True), 5
        )[0]

    rows = []
    for ours, theirs in (
        ("import relife_pymc", "import pandas"),
        (
            FIRST_ANSWER,
            "import pandas, xarray, " + ("arviz" if az.__version__ < "1" else "arviz_stats.base"),
        ),
    ):
        times = seconds(ours), seconds(theirs)
        label = "import, fit and print" if ours == FIRST_ANSWER else f"`{ours}`"
        rows.append(
            [
                label,
                duration(times[0]),
                f"`{theirs}`",
                duration(times[1]),
                f"{times[0] / times[1]:.2f}",
            ]
        )
    table("A new process", ["Ours", "Time", "Beside", "Time", "Ratio"], rows)


def answers():
    def cells(family, data):
        t = np.linspace(0.01, 1, 200) * data.time.max()
        fitting, fit = timed(lambda i: rl.fit(data, family, random_seed=i), 7)
        asking = timed(lambda i: (fit.mttf(), fit.b_life(10), fit.reliability(t).hdi()), 7)[0]
        return [f"{duration(asking)} / {duration(fitting)}", f"{asking / fitting:.2f}"]

    families = [*rl.FAMILIES, "defective_weibull"]
    rows = [[f, *cells(f, DATA["windshields"]), *cells(f, DATA["transistors"])] for f in families]
    header = ["Family", "Windshields: answers / fit", "Ratio", "Transistors", "Ratio"]
    table("MTTF, B10 and a 200-point band", header, rows)


if __name__ == "__main__":
    hush()
    machine("pymc", "nutpie", "numpy", "lifelines", "surpyval")
    later_fits()
    point_estimates()
    new_processes()
    answers()
