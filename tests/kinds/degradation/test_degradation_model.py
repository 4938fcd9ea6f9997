"""The likelihood of readings, and the life that they imply, against brute force."""

import numpy as np
import pytest
from degrading_items import TIMES, as_data, levels, trend
from numpy.testing import assert_allclose
from scipy import special, stats
from support import unwarned

import relife_pymc as rl
from relife_pymc.kinds.degradation.family import degrading
from relife_pymc.kinds.degradation.remaining import Passage

PATHS = {
    "linear": ("power", 1.0),
    "power": ("power", 0.6),
    "exponential": ("power", 1.0),
    "plateau": ("overshoot", 0.5),
    "paris": ("exponent", 3.0),
}
LIVES = {
    "lognormal": ({"mu": 4.6, "sigma": 0.3}, stats.lognorm(0.3, scale=np.exp(4.6))),
    "weibull": ({"beta": 4.0, "eta": 110.0}, stats.weibull_min(4, scale=110)),
}
NONE = {"start_sd": 0.0, "noise": 0.0, "wander": 0.0, "occasion_sd": 0.0}


def model(data, family, path, scale="plain", **values):
    """An MLE with all but one parameter held, and that one's value."""
    name, shape = PATHS[path]
    held = NONE | LIVES[family][0] | {name: shape} | values
    held |= {"overshoot_sd": held.get("overshoot_sd", 0.0)} if path == "plateau" else {}
    free = next(iter(LIVES[family][0]))
    del held[free]
    with unwarned():
        ml = rl.mle(data, family, path=path, scale=scale, fixed=held)
    if family == "lognormal":
        return ml, stats.lognorm(0.3, scale=np.exp(ml["mu"]))
    return ml, stats.weibull_min(ml["beta"], scale=110)


@pytest.mark.parametrize("scale", ["plain", "log"])
@pytest.mark.parametrize("family", LIVES)
@pytest.mark.parametrize("path", PATHS)
def test_the_likelihood_against_a_grid_over_each_life(path, family, scale):
    rng, shape, times = np.random.default_rng(1), PATHS[path][1], TIMES[1:]
    to_scale, size = (np.log, 0.25) if scale == "log" else (np.asarray, 1.0)
    start_sd, noise, wander = 0.1 * size, 0.08 * size, 0.3 * size
    lives = LIVES[family][1].ppf(np.linspace(0.1, 0.9, 6))
    values = to_scale(trend(path, times / lives[:, None], 2, 10, shape))
    values = values + noise * rng.standard_normal(values.shape)
    values[0, 3] = values[1, 5:] = values[2, 1:] = np.nan  # a blank, and histories that end early
    data = as_data(np.exp(values) if scale == "log" else values, times)
    ml, life = model(
        data, family, path, scale, start=2, start_sd=start_sd, noise=noise, wander=wander
    )
    grid, total = np.linspace(3, 7, 8001), 0.0
    for row in values:
        t, y = times[~np.isnan(row)], row[~np.isnan(row)]
        covariance = start_sd**2 + noise**2 * np.eye(len(t))
        covariance += wander**2 / life.median() * np.minimum.outer(t, t)
        misses = y - to_scale(trend(path, t / np.exp(grid)[:, None], 2, 10, shape))
        given = stats.multivariate_normal(cov=covariance).logpdf(misses)
        total += special.logsumexp(given + life.logpdf(np.exp(grid)) + grid) + np.log(0.0005)
    assert ml.loglik == pytest.approx(total, abs=2e-3)


def test_shifts_of_an_occasion_against_a_joint_integral():
    rng, times = np.random.default_rng(2), TIMES[1:]
    values = 10 * times / np.array([[85.0], [120.0]]) + 0.2 * rng.standard_normal(len(times))
    values += 0.05 * rng.standard_normal(values.shape)
    ml, life = model(
        as_data(values, times), "lognormal", "linear", start=0, noise=0.05, occasion_sd=0.2
    )
    grid = np.linspace(4, 5.3, 700)
    pairs = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    misses = (values - 10 * times / np.exp(pairs)[..., None]).reshape(len(pairs), -1)
    covariance = np.kron(0.2**2 + 0.05**2 * np.eye(2), np.eye(len(times)))
    each = stats.multivariate_normal(cov=covariance).logpdf(misses)
    each += (life.logpdf(np.exp(pairs)) + pairs).sum(axis=1)
    expected = special.logsumexp(each) + 2 * np.log(grid[1] - grid[0])
    assert ml.loglik == pytest.approx(expected, abs=0.03)


def test_plateaus_that_differ_against_a_grid_over_both():
    rng, times = np.random.default_rng(3), TIMES[1:] * 3
    own = [trend("plateau", times / life, 0, 10, x) for life, x in ((80, 0.4), (125, 0.6))]
    values = own + 0.1 * rng.standard_normal((2, len(times)))
    ml, life = model(
        as_data(values, times), "lognormal", "plateau", start=0, noise=0.1, overshoot_sd=0.2
    )
    log_life, score = np.linspace(4, 5.3, 600), np.linspace(-5, 5, 301)
    shapes = 0.5 * np.exp(0.2 * score)[:, None, None]
    paths, total = trend("plateau", times / np.exp(log_life)[:, None], 0, 10, shapes), 0.0
    for y in values:
        each = stats.norm.logpdf(y, paths, 0.1).sum(axis=-1) + stats.norm.logpdf(score)[:, None]
        each += life.logpdf(np.exp(log_life)) + log_life
        total += special.logsumexp(each) + np.log(np.diff(log_life)[0] * np.diff(score)[0])
    assert ml.loglik == pytest.approx(total, abs=0.2)  # the path is linear in its overshoot


def crossings(rng, lives, end, limit=10.0, rate=0.0, **path):
    """The first crossing in fine steps, with a Brownian bridge for what happens between them."""
    times = np.linspace(0, end, 601)
    gaps = np.sign(limit - path.get("start", 0)) * (
        limit - levels(rng, lives, times, limit=limit, rate=rate, **path)
    )
    chance = np.exp(-2 * (gaps[:, 1:] * gaps[:, :-1]).clip(0) / (rate * times[1] + 1e-300))
    crossed = (rng.random(chance.shape) < chance) | (gaps[:, 1:] <= 0)
    return np.where(crossed.any(axis=1), times[1] * (crossed.argmax(axis=1) + 0.5), np.inf)


@pytest.mark.parametrize(
    ("path", "start", "limit", "sigma", "sd", "wander"),
    [
        ("linear", 0, 10, 0.3, 0, 1.5),
        ("linear", 0, -10, 0.02, 0, 2.0),
        ("linear", 0, 10, 0.3, 1.5, 0),
        ("power", 0, 10, 0.3, 0.5, 0.7),
        ("exponential", 20, 10, 0.3, 0.5, 0.5),
        ("plateau", 0, 10, 0.3, 0.3, 0.5),
        ("paris", 2, 10, 0.2, 0.1, 0.5),
    ],
)
def test_life_is_the_first_true_crossing(path, start, limit, sigma, sd, wander):
    rng, (name, shape) = np.random.default_rng(4), PATHS[path]
    own = NONE | {"start_sd": sd, "wander": wander, name: shape, "overshoot_sd": 0.0}
    own |= {"wander_growth": 0.0, "tested_life": 1.0}
    family = degrading(rl.LogNormal, path, "plain")
    own |= {"mu": np.log(100), "sigma": sigma, "start": start, "limit": limit}
    life = family.unchecked(**{p.name: np.float64(own[p.name]) for p in family.parameters})
    lives = rng.lognormal(np.log(100), sigma, 20000)
    found = crossings(
        rng, lives, 220, limit, wander**2 / 100, path=path, start=start, shape=shape, sd=sd
    )
    assert_allclose(
        life.b_life([1, 10, 50, 90]),
        np.percentile(found, [1, 10, 50, 90], method="lower"),
        rtol=0.025,
    )
    ages = np.linspace(20, 300, 500)  # so many are interpolated
    assert_allclose(life.cdf(ages)[::50], life.cdf(ages[::50]), atol=1e-5)


def test_a_passage_is_inverse_gaussian():
    passage, t = Passage.unchecked(log_mean=np.log(40.0), cv=np.float64(0.5)), [5, 30, 60, 200]
    theirs = stats.invgauss(0.25, scale=160)
    assert_allclose(passage.cdf(t), theirs.cdf(t))
    assert_allclose(passage.pdf(t), theirs.pdf(t))
