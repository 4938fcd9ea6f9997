"""Repairs beside surpyval, and their growth with the data."""

import os
from pathlib import Path

import numpy as np
from common import duration, hush, table, timed
from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal

import relife_pymc as rl

FIELD = Path(os.environ.get("RELIFE_FIELD_DATA", "field"))
STATES = {1: "failure", -1: "failure", 0: "end"}


def as_surpyval(log):
    return {"x": log.time, "i": log.system + 1, "c": (~log.exact).astype(int)}


def ours(log, repeats, **options):
    return timed(lambda i: rl.fit(log, "weibull", random_seed=i, **options).summary(), repeats)[0]


def beside_surpyval():
    def read(name):
        return rl.read_repair_data(FIELD / f"{name}.csv", states=STATES, quiet=True)

    def row(name, log, repair, peer, call):
        theirs, own = timed(lambda i: call(as_surpyval(log)), 5)[0], ours(log, 11, repair=repair)
        return [name, peer, duration(theirs), duration(own), f"{own / theirs:.2f}"]

    def kijima(kind):
        return lambda data: GeneralizedRenewal.fit(**data, kijima=kind)

    engines, car = read("offroad_engines_toledo"), read("amc_ambassador")
    rows = [
        row(
            "power law, valve seats",
            read("valve_seats"),
            "minimal",
            "`fit_bayes`",
            lambda data: CrowAMSAA.fit_bayes(**data),
        ),
        row("Kijima I, off-road engines", engines, "kijima1", "point estimate", kijima("i")),
        row("Kijima II, AMC Ambassador", car, "kijima2", "point estimate", kijima("ii")),
    ]
    table("Repairs beside surpyval", ["Model", "surpyval's", "Its time", "Ours", "Ratio"], rows)


def fleet(systems, repair):
    """Weibull(2, 1) systems with ten failures each on average, and a q of 0.5."""
    rng, q = np.random.default_rng(0), 1.0 if repair == "minimal" else 0.5
    virtual, gaps = np.zeros(systems), []
    for _ in range(60):
        gaps.append(np.sqrt(virtual**2 + rng.exponential(size=systems)) - virtual)
        virtual = q * (virtual + gaps[-1]) if repair == "kijima2" else virtual + q * gaps[-1]
    ages, ends = np.cumsum(gaps, axis=0), rng.uniform(0.5, 1.5, systems)
    ends *= np.quantile(ages / ends, 10 / 60)
    return rl.RepairData(ages[ages < ends], np.nonzero(ages < ends)[1], dict(enumerate(ends)))


def growth():
    rows = []
    for repair in ("minimal", "kijima1", "kijima2"):
        small, large = fleet(1000, repair), fleet(10_000, repair)
        options = {"repair": repair, "progressbar": False}
        one, ten = ours(small, 1, **options), ours(large, 1, **options)
        counts = f"{small.n_failures:,} and {large.n_failures:,}"
        rows.append([repair, counts, duration(one), duration(ten), f"{ten / one:.1f}"])
    table("Large logs", ["Repair", "Failures", "1,000 systems", "10,000 systems", "Growth"], rows)


if __name__ == "__main__":
    hush()
    if FIELD.is_dir():
        beside_surpyval()
    else:
        print("For the times beside surpyval, set RELIFE_FIELD_DATA; see docs/development.md.")
    growth()
