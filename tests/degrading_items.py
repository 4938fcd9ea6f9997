"""Degrading items, simulated step by step with no help from the package."""

import numpy as np
from scipy import integrate

import relife_pymc as rl

TIMES = np.arange(0.0, 61, 6)


def trend(path, u, start, limit, shape):
    """The level at the share u of a trend's life, from each path's textbook form."""
    if path in ("power", "linear"):
        return start + (limit - start) * u**shape
    if path == "exponential":
        return start * (limit / start) ** (u**shape)
    if path == "plateau":
        top = limit + shape * (limit - start)
        return top + (start - top) * ((top - limit) / (top - start)) ** u
    rate = integrate.quad(lambda size: size ** (-shape / 2), start, limit)[0]
    power = 1 - shape / 2
    return np.maximum(start**power + power * rate * u, 1e-9) ** (1 / power)


def levels(rng, lives, times, path="linear", start=0.0, limit=10.0, shape=1.0, sd=0.0, rate=0.0):
    """True levels by item and time: `sd` is the start's, and `rate` the wander's variance."""
    steps = rng.standard_normal((len(lives), len(times))) * np.sqrt(
        rate * np.diff(times, prepend=0)
    )
    own = trend(path, times / lives[:, None], start, limit, shape)
    return own + steps.cumsum(axis=1) + sd * rng.standard_normal((len(lives), 1))


def as_data(values, times=TIMES, limit=10.0, **options):
    items, readings = values.shape
    covariates = {k: np.repeat(x, readings) for k, x in options.pop("covariates", {}).items()}
    return rl.DegradationData(
        np.tile(times, items),
        values.ravel(),
        np.repeat(np.arange(items), readings),
        limit=limit,
        covariates=covariates or None,
        **options,
    )


def worn(seed=0, items=24, noise=0.1, effect=0.0, rate=0.002, **path):
    """Weibull lives of shape 4 and scale 100, which a `load` of 1 shortens by exp(-effect)."""
    rng, load = np.random.default_rng(seed), np.arange(items) % 3 / 2
    lives = 100 * np.exp(-effect * load) * rng.weibull(4, items)
    values = levels(rng, lives, TIMES, rate=rate, **path)
    values[:, 1:] += noise * rng.standard_normal((items, len(TIMES) - 1))
    return as_data(values, limit=path.get("limit", 10.0), covariates={"load": load}, unit="h")
