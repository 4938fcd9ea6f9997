"""Thresholds, mixtures and the like: our posterior and MLE, beside surpyval's point estimate."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import surpyval
from common import duration, hush, table, timed

import relife_pymc as rl

FIELD = Path(os.environ.get("RELIFE_FIELD_DATA", "field"))


def read(name, **options):
    return rl.read_life_data(FIELD / f"{name}.csv", quiet=True, **options)


def as_surpyval(data):
    return {"x": data.time, "c": (~data.failed).astype(int), "n": data.count.astype(int)}


def step_stress():
    steps, t = pd.read_csv(FIELD / "alta_step_profile.csv"), read("alta_step_failures").time
    data = rl.LifeData(t, profile=rl.Profile(steps["stop"], volts=steps["volts"]))
    unit, step = np.nonzero(steps["start"].to_numpy() < t[:, None])
    start, stop, volts = steps.to_numpy(float)[step].T
    episodes = unit, start, np.minimum(stop, t[unit]), (stop < t[unit]).astype(int)
    return data, lambda _: surpyval.WeibullAFT.fit_tvc(*episodes, np.log(volts)[:, None])


def rows():
    alloy, bars = read("alloy_t7987"), read("generator_bars", failed="status")
    bearings, (stepped, fit_stepped) = read("ball_bearings"), step_stress()
    weibull = surpyval.Weibull
    for name, data, family, peer in (
        ("threshold Weibull, alloy", alloy, "weibull3", lambda x: weibull.fit(**x, offset=True)),
        (
            "two Weibulls, generator bars",
            bars,
            "weibull/weibull",
            lambda x: surpyval.MixtureModel.fit(**x, dist=weibull, m=2),
        ),
        (
            "generalized gamma, ball bearings",
            bearings,
            "generalized_gamma",
            lambda x: surpyval.GeneralizedGamma.fit(**x),
        ),
        ("normal, ball bearings", bearings, "normal", lambda x: surpyval.Normal.fit(**x)),
        ("Gumbel, ball bearings", bearings, "gumbel", lambda x: surpyval.Gumbel.fit(**x)),
        ("Weibull, step stress", stepped, "weibull", fit_stepped),
    ):
        model = {"data": data, "family": family, "formula": "log(volts)" if data.profile else None}
        seconds = (
            timed(lambda i, peer=peer, data=data: peer(as_surpyval(data)), 5)[0],
            timed(lambda i, model=model: rl.mle(**model), 5)[0],
            timed(lambda i, model=model: rl.fit(**model, random_seed=i).summary(), 5)[0],
        )
        yield [name, *map(duration, seconds)]


if __name__ == "__main__":
    hush()
    if FIELD.is_dir():
        table("Wider models", ["Model", "surpyval's MLE", "Our MLE", "Our posterior"], rows())
    else:
        print("For the times beside surpyval, set RELIFE_FIELD_DATA; see docs/development.md.")
