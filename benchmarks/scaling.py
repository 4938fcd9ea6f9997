"""Regressions, fleets and lots of every size, beside lifelines and nutpie."""

import subprocess
import sys
import time

import arviz as az
import lifelines
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from common import duration, hush, table, timed
from lives import fleet, lots, regression

import relife_pymc as rl

SIZES = [(200, 1), (200, 10), (200, 50), (1000, 5), (1000, 20), (1000, 50), (2400, 10), (2600, 10)]
SIZES += [(5000, 5), (5000, 20), (5000, 50), (10_000, 50), (20_000, 1), (20_000, 20), (20_000, 50)]
SIZES += [(100_000, 5), (100_000, 50), (1_000_000, 5)]


def ours(data, repeats, **options):
    seconds, fit = timed(
        lambda i: rl.fit(data, "weibull", random_seed=i, progressbar=False, **options), repeats
    )
    return (
        seconds,
        f"{duration(seconds)} ({fit.method}, ESS {fit.diagnostics['ess_bulk']:.0f})",
        fit,
    )


def beside_lifelines():
    def row(name, data, peer, **options):
        repeats = 3 if len(data) < 100_000 else 1
        theirs = timed(lambda i: peer(data), repeats)[0]
        seconds, text, _ = ours(data, repeats, **options)
        return [name, duration(theirs), text, f"{seconds / theirs:.2f}"]

    def aft(data):
        frame = data.covariates.assign(T=data.time, E=data.failed)
        return lifelines.WeibullAFTFitter().fit(frame, "T", "E").summary

    def plain(data):
        return lifelines.WeibullFitter().fit(data.time, data.failed).summary

    def rows():
        for size in SIZES:
            data, formula = regression(*size)
            yield row("{:,} x {}".format(*size), data, aft, formula=formula)
        for units in (15_000, 40_000):
            yield row(f"a fleet of {units:,}", fleet(units), plain)

    table(
        "Weibull fits beside lifelines", ["Rows x covariates", "lifelines", "Ours", "Ratio"], rows()
    )


def lots_by_hand(data, seed, draws=1000):
    lot = data.covariates["lot"].to_numpy()
    with pm.Model():
        beta, eta = pm.LogNormal("beta", 0, 1.5), pm.LogNormal("eta", 0, 3)
        effect = pm.HalfNormal("group_sd", 1) * pm.Normal("z", shape=int(lot.max()) + 1)
        pm.Deterministic("group_effect", effect)
        z = beta * (np.log(data.time) - pt.log(eta) - effect[lot])
        pm.Potential("life", pt.sum(data.failed * (pt.log(beta) + z) - pt.exp(z)))
        options = {"progressbar": False, "compute_convergence_checks": False}
        idata = pm.sample(
            draws, chains=4, cores=2, nuts_sampler="nutpie", random_seed=seed, **options
        )
    names = ["beta", "eta", "group_sd", "group_effect"]
    return az.summary(idata, var_names=names, round_to=8)


def differences(fit, theirs):
    """The largest gaps in a mean, in sds, and in an sd, as a share."""
    own = fit.summary()
    means = np.abs(own["mean"].to_numpy() - theirs["mean"].to_numpy()) / theirs["sd"].to_numpy()
    sds = np.abs(own["sd"].to_numpy() / theirs["sd"].to_numpy() - 1)
    return [len(own), f"{means.max():.3f}", f"{sds.max():.1%}"]


def beside_nutpie():
    priors = {"beta": pm.LogNormal.dist(0, 1.5), "eta": pm.LogNormal.dist(0, 3)}
    rows, agreement = [], []
    for count in (10, 40, 300):
        data = lots(count)
        theirs, summary = timed(lambda i, data=data: lots_by_hand(data, i), 1)
        seconds, text, fit = ours(data, 1, groups="lot", priors=priors)
        peer = f"{duration(theirs)} (ESS {summary['ess_bulk'].min():.0f})"
        rows.append([count, peer, text, f"{theirs / seconds:.1f}x"])
        if count == 40:
            agreement.append(["40 lots", *differences(fit, lots_by_hand(data, 0, draws=10_000))])
    table("Lots of ten units, beside nutpie", ["Lots", "nutpie", "Ours", "Gain"], rows)
    data, formula = regression(200, 50)
    options = {"formula": formula, "random_seed": 0, "progressbar": False}
    long_run = rl.fit(data, "weibull", method="nuts", draws=10_000, **options).summary()
    agreement.append(["200 x 50", *differences(rl.fit(data, "weibull", **options), long_run)])
    header = ["Model", "Parameters", "Largest gap in a mean (sds)", "In an sd"]
    table("Against 40,000 draws of NUTS", header, agreement)


def censored_gamma():
    rng = np.random.default_rng(0)
    life, stop = rng.gamma(2, 1, 4000), rng.uniform(0, 5, 4000)
    data = rl.LifeData(np.minimum(life, stop), life < stop)
    gamma, weibull = (
        timed(lambda i, f=f: rl.fit(data, f, random_seed=i), 5)[0] for f in ("gamma", "weibull")
    )
    row = [data.counts["right"], duration(gamma), duration(weibull), f"{gamma / weibull:.1f}"]
    table("The gamma on censored rows", ["Censored rows", "Gamma", "Weibull", "Ratio"], [row])


def side_by_side():
    def slowest(processes):
        started = [
            subprocess.Popen([sys.executable, __file__, "one"], stdout=subprocess.PIPE)
            for _ in range(processes)
        ]
        return max(float(process.communicate()[0]) for process in started)

    one, two = slowest(1), slowest(2)
    row = [duration(one), duration(two), f"{two / one:.2f}"]
    table(
        "Five fits of 5,000 x 50, in one process or in each of two",
        ["Alone", "Side by side", "Ratio"],
        [row],
    )


if __name__ == "__main__":
    hush()
    if sys.argv[1:] == ["one"]:
        data, formula = regression(5000, 50)
        start = time.perf_counter()
        ours(data, 4, formula=formula)
        print(time.perf_counter() - start)
    else:
        beside_lifelines()
        beside_nutpie()
        censored_gamma()
        side_by_side()
