"""Every peak of a posterior or a likelihood is found, and two of them are told of."""

import mixture_modes
import modes
import numpy as np
import pymc as pm
import pytest
from scipy import optimize, stats
from support import unwarned

import relife_pymc as rl
from relife_pymc.inference.engines.target import Sample, Settings


def wear_out_behind_early_failures(seed):
    rng = np.random.default_rng(seed)
    t = np.ceil(np.minimum(rng.lognormal(np.log(150), 0.7, 2000), 105 * rng.weibull(15, 2000)))
    return rl.LifeData(np.minimum(t, 100), t <= 100)


def test_the_steep_mode_is_found():
    fit = rl.fit(wear_out_behind_early_failures(3), "weibull+lognormal", random_seed=1)
    # By quadrature under wide lognormal priors: 0.988, 15.8 and 0.008.
    assert (fit["beta_1"] > 6).mean() > 0.95
    assert fit["beta_1"].median() == pytest.approx(15.8, abs=0.5)
    assert fit.reliability(115).median() == pytest.approx(0.008, abs=0.002)


@pytest.mark.parametrize("index", range(6))
def test_modes_and_maxima_against_a_grid(index):
    with np.errstate(all="ignore"):
        found = modes.one_set(0, index)
    assert not found["missed"]
    assert not found["mle"]
    assert found["error"] < 0.06  # the grid's cells, and Monte Carlo error


@pytest.mark.parametrize("index", range(2))
def test_a_mixture_against_tempered_particles(index):
    with np.errstate(all="ignore"):
        found = mixture_modes.one_set(0, index)
    assert not found["missed"]
    assert not found["mle"]
    assert found["error"] < 0.06  # the Monte Carlo error of both


@pytest.mark.parametrize("method", ["auto", "laplace"])
def test_two_modes_are_told(method):
    t, failed = np.array([50.0, 80, 120, 160, 200]), np.arange(5) < 4
    prior = pm.Mixture.dist([0.9, 0.1], pm.LogNormal.dist([-0.5, 1.2], 0.05))
    model = {"fixed": {"eta": 130}, "priors": {"beta": prior}, "method": method}
    with unwarned():
        fit = rl.fit(rl.LifeData(t, failed), "weibull", random_seed=1, **model)
    (text,) = [text for text in fit.warnings if "two modes" in text]
    assert ("The draws miss the second" in text) == (method == "laplace")
    beta = np.linspace(0.3, 5, 5000)
    life = stats.weibull_min(beta[:, None], scale=130)
    mass = np.exp(np.where(failed, life.logpdf(t), life.logsf(t)).sum(axis=1))
    mass *= stats.lognorm(0.05, scale=np.exp([[-0.5], [1.2]])).pdf(beta).T @ [0.9, 0.1]
    if method == "auto":
        assert (fit["beta"] > 2).mean() == pytest.approx(
            mass[beta > 2].sum() / mass.sum(), abs=0.03
        )


def test_a_steep_gompertz_has_its_mle():
    t, count = np.array([962.0, 975, 984, 990, 996, 996]), np.array([1] * 5 + [5])

    def profile(b):
        a = 5 * b / (count @ np.expm1(b * t))
        return 5 * np.log(a) + b * t[:5].sum() - 5

    best = optimize.minimize_scalar(
        lambda b: -profile(b), bounds=(0.01, 0.5), options={"xatol": 1e-9}
    )
    ml = rl.mle(rl.LifeData(t, np.arange(6) < 5, count=count), "gompertz")
    assert (ml["b"], ml.loglik) == pytest.approx((best.x, -best.fun), rel=1e-5)
    assert ml.loglik == pytest.approx(-25.329, abs=1e-3)


def test_a_very_flat_weibull_has_its_mle():
    t, count = np.array([1.0, 2, 10_000]), np.array([1, 1, 1000])

    def score(beta):
        return 1 / beta + np.log(2) / 2 - np.average(np.log(t), weights=count * t**beta)

    ml = rl.mle(rl.LifeData(t, t < 3, count=count), "weibull")
    assert ml["beta"] == pytest.approx(optimize.brentq(score, 0.01, 1), rel=1e-5)


def test_auto_runs_short_chains_again_only_where_that_can_help():
    def sample(ess, **checks):
        return Sample(np.zeros((4, 1000, 1)), "nuts", np.array([[ess, ess, 1.0]]), checks)

    auto = Settings(persist=True)
    assert auto.would_gain_from_more(sample(300))
    assert not auto.would_gain_from_more(sample(500))
    assert not auto.would_gain_from_more(sample(300, divergences=5))
    assert not Settings(persist=True, draws=50).would_gain_from_more(sample(150))
