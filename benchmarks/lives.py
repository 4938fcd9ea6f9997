"""True lives and test designs for the studies. Nothing here uses the package's formulas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

import relife_pymc as rl


@dataclass(frozen=True)
class Life:
    family: str
    params: dict
    shape: str | None = None  # the parameter whose bounds are checked

    def cumhaz(self, t):
        p = self.params
        with np.errstate(all="ignore"):
            if self.family == "weibull":
                return (t / p["eta"]) ** p["beta"]
            if self.family == "lognormal":
                return -special.log_ndtr((p["mu"] - np.log(t)) / p["sigma"])
            if self.family == "exponential_power":
                return np.expm1((t / p["alpha"]) ** p["gamma"])
            if self.family == "nlfr":
                return p["a"] * t + (p["b"] * t) ** p["k"]
            return p["k"] * np.log1p((t / np.exp(p["mu"])) ** (1 / p["sigma"]) / p["k"])

    def age(self, cumhaz):
        """The inverse of `cumhaz`."""
        p = self.params
        if self.family == "weibull":
            return p["eta"] * cumhaz ** (1 / p["beta"])
        if self.family == "lognormal":
            return np.exp(p["mu"] - p["sigma"] * special.ndtri_exp(-cumhaz))
        if self.family == "exponential_power":
            return p["alpha"] * np.log1p(cumhaz) ** (1 / p["gamma"])
        if self.family == "log_burr":
            return np.exp(p["mu"]) * (p["k"] * np.expm1(cumhaz / p["k"])) ** p["sigma"]
        t = np.minimum(cumhaz / p["a"], cumhaz ** (1 / p["k"]) / p["b"])
        for _ in range(20):  # Newton's method, from above on a convex curve
            t = t - (self.cumhaz(t) - cumhaz) / (p["a"] + p["k"] * (p["b"] * t) ** p["k"] / t)
        return t

    def draw(self, n, rng):
        return self.age(rng.standard_exponential(n))


def like_weibull(beta):
    """A Weibull life, and two others whose log lives have about the same sd."""
    return [
        Life("weibull", {"beta": beta, "eta": 100.0}, "beta"),
        Life("lognormal", {"mu": 4.6, "sigma": 1.28 / beta}, "sigma"),
        Life("exponential_power", {"gamma": 0.83 * beta, "alpha": 100.0}, "gamma"),
    ]


NLFR = Life("nlfr", {"a": 0.004, "b": 0.01, "k": 3.0})
LOG_BURR = Life("log_burr", {"mu": 4.6, "sigma": 0.5, "k": 2.0})


# A design gives data, and the options of the model that is fitted to them.


def complete(units):
    return lambda life, rng: (rl.LifeData(life.draw(units, rng)), {})


def stopped_at_failure(failures, units):
    def design(life, rng):
        t = np.sort(life.draw(units, rng))[:failures]
        count = [1] * failures + [units - failures]
        return rl.LifeData([*t, t[-1]], np.arange(failures + 1) < failures, count=count), {}

    return design


def _observed_until(life, ends, count, rng):
    """`count` units for each of these ages, and only those that failed in rows of their own."""
    t = life.draw((len(ends), count), rng)
    failed = t < ends[:, None]
    flags = np.arange(failed.sum() + len(ends)) < failed.sum()
    counts = [*np.ones(failed.sum()), *(count - failed.sum(axis=1))]
    return rl.LifeData([*t[failed], *ends], flags, count=counts), {}


def _failures_expected(rng):
    """About five. One number would make the errors jump with the whole counts around it."""
    return rng.uniform(4, 6)


def stopped_at_time(units):
    def design(life, rng):
        end = life.age(-np.log1p(-_failures_expected(rng) / units))
        return _observed_until(life, np.array([end]), units, rng)

    return design


def staggered(life, rng):
    """500 units, put into service evenly over 25 periods."""
    ages, wanted = np.arange(1, 26) / 25, _failures_expected(rng)

    def excess(oldest):
        return -20 * np.expm1(-life.cumhaz(oldest * ages)).sum() - wanted

    oldest = optimize.brentq(excess, life.age(1e-3), life.age(1.0))
    return _observed_until(life, oldest * ages, 20, rng)


def inspected(life, rng):
    """30 units and five inspections, between which 5% are expected to fail."""
    shares = np.arange(1, 6) * 0.05 * rng.uniform(0.8, 1.2)
    looks = life.age(-np.log1p(-shares))
    count = np.bincount(np.searchsorted(looks, life.draw(30, rng)), minlength=6)
    return rl.LifeData.from_intervals([0, *looks], [*looks, np.inf], count=count), {}


def cells(effect):
    """Eight cells of three failures. The life that is checked is that of the first."""

    def design(life, rng):
        cell = np.repeat(np.arange(8), 3)
        cumhaz = rng.standard_exponential(24)
        if effect == "hazard":
            t = life.age(cumhaz * np.exp(-0.3 * cell))
        else:
            t = life.age(cumhaz) * (life.age(0.3) / life.age(0.4)) ** cell
        data = rl.LifeData(t, covariates={"cell": np.array(list("abcdefgh"))[cell]})
        return data, {"formula": "cell", "effect": effect}

    return design


DESIGNS = {
    "complete, 5": complete(5),
    "complete, 30": complete(30),
    "failure 3 of 20": stopped_at_failure(3, 20),
    "failure 5 of 1000": stopped_at_failure(5, 1000),
    "set time, 20": stopped_at_time(20),
    "set time, 1000": stopped_at_time(1000),
    "staggered": staggered,
    "inspections": inspected,
    "cells, time": cells("time"),
    "cells, hazard": cells("hazard"),
}


# Data of any size, for the benchmarks of speed.


def regression(rows, slopes):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(rows, slopes))).add_prefix("x")
    life = np.exp(x.to_numpy() @ rng.normal(0, 0.5 / slopes**0.5, slopes)) * rng.weibull(1.5, rows)
    stop = rng.uniform(0, 3, rows)
    return rl.LifeData(np.minimum(life, stop), life < stop, covariates=x), "+".join(x)


def fleet(units):
    """Ages spread evenly, with five failures expected."""
    rng = np.random.default_rng(0)
    ages, life = rng.uniform(0, 1, units), (units / 20) ** (1 / 3) * rng.weibull(3, units)
    return rl.LifeData(np.minimum(life, ages), life < ages)


def lots(count):
    rng = np.random.default_rng(0)
    lot = np.repeat(np.arange(count), 10)
    life = np.exp(rng.normal(0, 0.3, count))[lot] * rng.weibull(2, len(lot))
    return rl.LifeData(np.minimum(life, 1.2), life < 1.2, covariates={"lot": lot})
