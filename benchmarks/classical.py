"""Likelihood-ratio bounds beside surpyval's, and how often an average's bounds are wrong."""

import sys

import numpy as np
from common import duration, hush, machine, table, timed

import relife_pymc as rl

FAMILIES = ("weibull", "lognormal", "loglogistic")
DESIGNS = {
    "20 failures, B1": (20, 20, 1),
    "15 of 40 failed, B0.1": (40, 15, 0.1),
    "15 of 200 failed, B50": (200, 15, 50),
}


def beside_surpyval(name, units):
    import surpyval

    lives = 1000 * np.random.default_rng(units).weibull(2, units)
    time, running, ages = np.minimum(lives, 700), lives > 700, np.linspace(100, 900, 10)
    ours = rl.mle(rl.LifeData(time, censored=running), name)
    family = {"weibull": surpyval.Weibull, "lognormal": surpyval.LogNormal}[name]
    # A new fit for each run, so that neither side reuses its own earlier bounds.
    theirs = [family.fit(time, running.astype(int)) for _ in range(4)]
    rows = []
    for what, at in (("R(300)", np.array([300.0])), ("R at 10 ages", ages)):
        a, own = timed(lambda _, at=at: ours.bounds().reliability(at).interval(), 3)
        b, other = timed(lambda i, at=at: theirs[i].cb(at, on="R", alpha_ci=0.05, method="lr"), 3)
        rows.append(
            [
                f"{name}, {units} units",
                what,
                duration(a),
                duration(b),
                f"{np.abs(own - other).max():.0e}",
            ]
        )
    return rows


def errors(truth, units, failures, percent, samples):
    """Per cent of wrong lower and upper bounds, for the best family and for the average."""
    rng, wrong = np.random.default_rng([units, 2]), []
    for seed in range(samples):
        lives = np.sort(truth.rvs(units, rng))
        data = rl.LifeData(np.minimum(lives, lives[failures - 1]), np.arange(units) < failures)
        blend = rl.average(data, draws=500, random_seed=seed)
        best = max(FAMILIES, key=lambda name, data=data: rl.mle(data, name).loglik)
        below = [
            np.mean(model.life().b_life(percent) < truth.b_life(percent))
            for model in (blend.fits[best], blend)
        ]
        wrong.append([[share < 0.05, share > 0.95] for share in below])
    return [f"{lower:.1f} / {upper:.1f}" for lower, upper in 100 * np.mean(wrong, axis=0)]


if __name__ == "__main__":
    hush()
    if sys.argv[1:2] == ["average"]:
        samples = int(sys.argv[2]) if sys.argv[2:] else 500
        truths = (rl.Weibull(2, 1000), rl.LogNormal(7, 0.6))
        rows = (
            [truth.name, name, *errors(truth, *design, samples)]
            for truth in truths
            for name, design in DESIGNS.items()
        )
        table(
            "Per cent of one-sided 95% bounds that are wrong, lower / upper",
            ["Truth", "Design, answer", "Best by likelihood", "Average"],
            rows,
        )
    else:
        machine("surpyval")
        rows = [
            row
            for case in (("weibull", 40), ("lognormal", 40), ("weibull", 2000))
            for row in beside_surpyval(*case)
        ]
        table(
            "Two-sided likelihood-ratio bounds",
            ["Data", "Answer", "relife_pymc", "surpyval", "Greatest difference"],
            rows,
        )
