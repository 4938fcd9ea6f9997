"""Competing failure modes, and a fraction that never fails."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import unwarned

import relife_pymc as rl
from relife_pymc.model import build_spec


def two_modes(n=150):
    rng = np.random.default_rng(0)
    lives = np.array([900 * rng.weibull(0.6, n), 300 * rng.weibull(4, n), np.full(n, 330)])
    return lives.min(axis=0), np.array(["surge", "wear", "running"])[lives.argmin(axis=0)]


def test_known_modes_factorise():
    t, mode = two_modes()
    data = rl.LifeData(t, mode != "running", mode=np.char.upper(mode))
    both = rl.mle(data, rl.competing_risks(wear="weibull", surge="lognormal"))
    wear, surge = (
        rl.mle(rl.LifeData(t, mode == "wear"), "weibull"),
        rl.mle(rl.LifeData(t, mode == "surge"), "lognormal"),
    )
    assert both.loglik == pytest.approx(wear.loglik + surge.loglik)
    assert_allclose(
        list(both.params.values()), [*wear.params.values(), *surge.params.values()], rtol=1e-5
    )
    with pytest.raises(ValueError, match="failure mode 'SURGE'"):
        rl.mle(data, rl.competing_risks(wear="weibull", leak="weibull"))


@pytest.mark.parametrize(("lower", "upper"), [(0, 250), (100, 400)])
def test_a_known_mode_within_an_interval(lower, upper):
    spec = build_spec(
        rl.LifeData.from_intervals([lower], [upper], mode=["a"]),
        rl.competing_risks(a="weibull", b="weibull"),
    )
    values = {
        k: np.array([[v]])
        for k, v in {"beta_a": 0.5, "eta_a": 900, "beta_b": 4, "eta_b": 300}.items()
    }
    a, b = stats.weibull_min(0.5, scale=900), stats.weibull_min(4, scale=300)
    assert_allclose(
        np.exp(spec.likelihood.total(values)),
        integrate.quad(lambda t: a.pdf(t) * b.sf(t), lower, upper)[0],
        rtol=1e-7,
    )


@pytest.mark.parametrize("method", ["auto", pytest.param("nuts", marks=pytest.mark.slow)])
def test_unknown_modes_keep_their_labels(method):
    t, mode = two_modes()
    fit = rl.fit(
        rl.LifeData(t, mode != "running"),
        "additive_weibull",
        method=method,
        random_seed=1,
        progressbar=False,
    )
    assert (fit["beta_1"] < fit["beta_2"]).mean() == 1
    for name, truth in {"beta_1": 0.6, "eta_1": 900, "beta_2": 4, "eta_2": 300}.items():
        low, high = fit[name].eti(0.99)
        assert low < truth < high
    assert fit.prob_bathtub() > 0.95


def test_priors_may_put_the_steeper_mode_first():
    t, mode = two_modes()
    priors = {"beta_1": rl.between(2, 6), "beta_2": rl.between(0.3, 1)}
    fit = rl.fit(rl.LifeData(t, mode != "running"), "weibull+weibull", priors=priors, random_seed=1)
    assert fit["beta_2"].median() < 1 < fit["beta_1"].median()


def test_a_defective_fraction_that_has_all_failed():
    t = 10 * np.random.default_rng(0).weibull(2, 30)
    data = rl.LifeData([*t, 1e4], np.arange(31) < 30, count=[1] * 30 + [970])
    ml, (beta, _, eta) = rl.mle(data, rl.defective("weibull")), stats.weibull_min.fit(t, floc=0)
    assert ml.params == pytest.approx({"beta": beta, "eta": eta, "p": 0.03}, rel=1e-4)
    fit = rl.fit(data, "defective_weibull", priors={"p": pm.Beta.dist(1, 1)}, random_seed=1)
    exact = stats.beta(31, 971)
    assert fit["p"].mean() == pytest.approx(exact.mean(), abs=0.1 * exact.std())
    with unwarned():
        assert fit.mttf().median() == np.inf


def test_one_mode_alone_under_a_formula():
    t, mode = two_modes()
    data = rl.LifeData(t, mode != "running", mode=mode, covariates={"x": np.arange(150) % 2})
    ml = rl.mle(data, rl.competing_risks(surge="weibull", wear="weibull"), formula="x")
    alone = stats.weibull_min(ml["beta_wear"], scale=ml["eta_wear"] * np.exp(ml["coef"][0]))
    assert ml.distribution({"x": 1}).part("wear").mttf() == pytest.approx(alone.mean())
