"""Decisions against closed forms and direct numerical solutions."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import relife_pymc as rl

BATHTUB = rl.ExponentialPower(gamma=0.5, alpha=100)


@pytest.fixture(scope="module")
def conjugate():
    """The rate's posterior is Gamma(2, 6e4)."""
    data = rl.LifeData([2000], [0], count=[25])
    return rl.fit(
        data, "exponential", priors={"rate": pm.Gamma.dist(2, 1e4)}, draws=20_000, random_seed=1
    )


def test_failure_rate_criterion():
    assert rl.burn_in_time(BATHTUB, max_hazard=0.02) == pytest.approx(12.773687, abs=1e-6)
    assert rl.replacement_time(BATHTUB, max_hazard=0.02) == pytest.approx(463.666801, abs=1e-6)
    lowest = 0.005 * np.e
    assert (
        99
        < rl.burn_in_time(BATHTUB, lowest * 1.000001)
        < 100
        < rl.replacement_time(BATHTUB, lowest * 1.000001)
        < 101
    )
    assert rl.burn_in_time(rl.Weibull(2, 10), 0.1) == 0


def test_a_level_that_is_never_reached():
    with pytest.warns(rl.ReliabilityWarning, match="never falls"):
        assert rl.burn_in_time(BATHTUB, 0.01) == np.inf
    with pytest.warns(rl.ReliabilityWarning, match="never falls"):
        assert np.isnan(rl.replacement_time(BATHTUB, 0.01))
    with pytest.warns(rl.ReliabilityWarning, match="never rises"):
        assert rl.replacement_time(rl.Weibull(0.5, 10), 0.01) == np.inf


def test_the_criterion_over_a_posterior():
    fit = rl.fit(rl.datasets.load("transistors"), "exponential_power", random_seed=1)
    gamma, alpha = fit["gamma"].draws.values, fit["alpha"].draws.values
    with np.errstate(all="ignore"):
        turn = np.where(gamma < 1, alpha * ((1 - gamma) / gamma) ** (1 / gamma), np.nan)
        never = gamma / turn * (1 - gamma) / gamma * np.exp((1 - gamma) / gamma) > 0.04
    with pytest.warns(rl.ReliabilityWarning, match=f"for {100 * never.mean():.3g}% of the draws"):
        age = rl.replacement_time(fit, 0.04)
    assert np.array_equal(np.isnan(age.draws), never)
    life = stats.exponpow(gamma[~never], scale=alpha[~never])
    assert_allclose(life.pdf(age.draws.values[~never]) / life.sf(age.draws.values[~never]), 0.04)
    assert age.summary()["share_undefined"].item() == never.mean()
    with pytest.warns(rl.ReliabilityWarning, match="does not exist"):
        assert_allclose(fit.change_point().draws, turn, rtol=1e-3)


def test_age_replacement_of_a_known_weibull():
    plan = rl.age_replacement(rl.Weibull(2.5, 1000), cost_planned=1, cost_failure=5)
    assert plan.age == pytest.approx(493.047, abs=1e-3)
    assert plan.cost_rate == pytest.approx(0.00346204, abs=1e-8)
    assert plan.saving == pytest.approx(1 - 0.00346204 * 1000 * special.gamma(1.4) / 5, abs=1e-5)


@pytest.mark.parametrize(
    ("life", "planned"),
    [
        (rl.Exponential(1), 1),
        (rl.Weibull(0.7, 5), 1),
        (rl.Weibull(3, 5), 5),
        (rl.LogLogistic(0, 2), 1),
        (rl.defective("weibull")(3, 1, 0.5), 1),
    ],
    ids=repr,
)
def test_never_replace(life, planned):
    endless = pytest.warns(rl.ReliabilityWarning, match="mean life is infinite")
    with endless if life.mttf() == np.inf else nullcontext():
        plan = rl.age_replacement(life, planned, 5)
    assert plan.never_replace
    assert (plan.age, plan.saving, plan.cost_rate) == (np.inf, 0, 5 / life.mttf())
    assert "Never replace" in repr(plan)


def test_age_replacement_over_a_posterior():
    fit = rl.fit(
        rl.LifeData([310, 420, 560, 610, 700, 800], [1, 1, 1, 1, 1, 0], count=[1] * 5 + [4]),
        "weibull",
        random_seed=1,
    )
    beta, eta = fit["beta"].draws.values, fit["eta"].draws.values
    mean_life = eta * special.gamma(1 + 1 / beta)

    def rate(age):
        used = (age / eta) ** beta
        return (1 + 9 * -np.expm1(-used)) / (mean_life * special.gammainc(1 / beta, used))

    best = optimize.minimize_scalar(
        lambda age: rate(age).mean(), bounds=(50, 2000), method="bounded"
    )
    plan = rl.age_replacement(fit, 1, 10)
    assert_allclose([plan.age, plan.cost_rate], [best.x, best.fun], rtol=1e-5)
    assert_allclose(
        plan.saving_interval(0.9),
        np.quantile(1 - rate(best.x) * mean_life / 10, [0.05, 0.95]),
        rtol=1e-3,
    )


def test_burn_in_for_a_mission():
    # At the best time the hazard is the same at both ends of the mission.
    life = rl.AdditiveWeibull(0.5, 2000, 3, 1000)

    def hazard(t):
        return 0.5 / np.sqrt(2000 * t) + 3 * t**2 / 1e9

    plan = rl.optimal_burn_in(life, mission=200)
    assert plan.time == pytest.approx(
        optimize.brentq(lambda t: hazard(t) - hazard(t + 200), 1, 900), rel=1e-5
    )
    assert plan.reliability == pytest.approx(
        np.exp(-integrate.quad(hazard, plan.time, plan.time + 200)[0])
    )
    assert (
        rl.optimal_burn_in(rl.Weibull(2, 10), 3).time
        == rl.optimal_burn_in(rl.Exponential(1), 3).time
        == 0
    )
    with pytest.warns(rl.ReliabilityWarning, match="keeps helping"):
        assert rl.optimal_burn_in(rl.Weibull(0.5, 10), 3, max_time=2).time == 2


def test_burn_in_for_cost_over_a_posterior():
    t = 5000 * np.random.default_rng(0).weibull(0.4, 200)
    fit = rl.fit(rl.LifeData(np.minimum(t, 500), t < 500), "weibull", random_seed=1)
    cdf = stats.weibull_min(fit["beta"].draws.values, scale=fit["eta"].draws.values).cdf
    best = optimize.minimize_scalar(
        lambda b: ((0.1 * b + 5 * cdf(b) + 100 * (cdf(b + 300) - cdf(b))) / (1 - cdf(b))).mean(),
        bounds=(0, 500),
        method="bounded",
    )
    plan = rl.optimal_burn_in(
        fit, 300, cost_field_failure=100, cost_burn_in_failure=5, cost_per_time=0.1
    )
    assert_allclose([plan.time, plan.cost.mean()], [best.x, best.fun], rtol=1e-4)
    assert "95% interval" in repr(plan)


def test_forecast_for_a_conjugate_posterior(conjugate):
    forecast = rl.forecast_failures(conjugate, horizon=1000, random_seed=1)
    assert forecast.mean() == pytest.approx(0.81295, rel=0.01)
    rate = stats.gamma(2, scale=1 / 6e4).ppf((np.arange(20_000) + 0.5) / 20_000)
    cdf = stats.binom.cdf(np.arange(8)[:, None], 25, -np.expm1(-1000 * rate)).mean(axis=1)
    assert_allclose([(forecast <= k).mean() for k in range(8)], cdf, atol=0.01)
    assert forecast.spares(0.95) == np.argmax(cdf >= 0.95)
    named = rl.forecast_failures(conjugate, ages=[2000], horizon=1000, count=[25], random_seed=1)
    assert np.array_equal(named.draws, forecast.draws)


def test_forecast_of_aged_units_over_several_horizons():
    ages, count, horizon = np.array([0, 5, 12]), np.array([10, 200, 3]), np.array([1, 4])
    forecast = rl.forecast_failures(rl.Weibull(2, 10), ages, horizon, count, random_seed=1)
    p = -np.expm1((ages**2 - (ages + horizon[:, None]) ** 2) / 100)
    assert_allclose(forecast.mean(), p @ count)
    assert_allclose(forecast.draws.mean(("chain", "draw")), p @ count, rtol=0.01)
    assert_allclose(forecast.sd(), np.sqrt(p * (1 - p) @ count), rtol=0.03)
    assert (forecast.draws.diff("horizon") >= 0).all()
    with pytest.warns(rl.ReliabilityWarning, match="spares themselves"):
        forecast.spares()


def test_forecast_uses_each_units_covariates():
    x = np.tile([0.0, 1], 50)
    t = np.exp(x) * np.random.default_rng(0).exponential(1, 100)
    fit = rl.fit(
        rl.LifeData(np.minimum(t, 1), t < 1, covariates={"x": x}),
        "exponential",
        formula="x",
        random_seed=1,
    )
    running = np.bincount(x[t >= 1].astype(int))
    expected = fit.cdf(0.5, {"x": [0, 1]}).mean() @ running
    assert rl.forecast_failures(fit, horizon=0.5).mean() == pytest.approx(expected)
    assert rl.forecast_failures(
        fit, [1, 1], 0.5, running, at=pd.DataFrame({"x": [0, 1]})
    ).mean() == pytest.approx(expected)
    with pytest.raises(ValueError, match="depends on 'x'"):
        rl.forecast_failures(fit, [1], 0.5)


def test_a_requirement_and_its_demonstration(conjugate):
    most = -np.log(0.95) / 1000
    assert rl.prob_requirement_met(conjugate, 1000, 0.95) == pytest.approx(
        stats.gamma.cdf(most, 2, scale=1 / 6e4), abs=0.01
    )
    # With no failure the posterior is Gamma(2, 6e4 + time on test).
    needed = stats.gamma.ppf(0.95, 2) / most - 6e4
    plan = rl.demonstration_test(conjugate, 1000, 0.95, confidence=0.95, units=10)
    assert plan.duration == pytest.approx(needed / 10, rel=0.05)
    assert plan.prob_pass == pytest.approx((6e4 / (6e4 + 10 * plan.duration)) ** 2, abs=0.01)
    assert rl.demonstration_test(conjugate, 1000, 0.95, confidence=0.95).units == pytest.approx(
        needed / 1000, abs=2
    )
    assert rl.demonstration_test(conjugate, 1000, 0.5).units == 0
    with pytest.raises(ValueError, match="no test"):
        rl.demonstration_test(conjugate, 1000, 0.99999)


def test_classical_demonstration_tests():
    life = rl.Weibull(2, 777)
    assert rl.demonstration_test(life, 100, 0.9).units == 22  # the success-run table
    assert rl.demonstration_test(life, 100, 0.9, failures=1).units == 38
    assert rl.demonstration_test(life, 100, 0.9, units=5).duration == pytest.approx(
        100 * np.sqrt(np.log(0.1) / 5 / np.log(0.9))
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.age_replacement(BATHTUB, -1, 5), "cost_planned"),
        (lambda: rl.age_replacement(rl.Weibull([1, 2], 1), 1, 5), "one number for each"),
        (lambda: rl.burn_in_time(BATHTUB, 0.02, at={"x": 1}), "no covariates"),
        (lambda: rl.forecast_failures(BATHTUB, horizon=1), "give ages="),
        (lambda: rl.forecast_failures(BATHTUB, [1]), "give horizon="),
        (lambda: rl.forecast_failures(BATHTUB, [1], 1, count=[1.5]), "whole number"),
        (lambda: rl.optimal_burn_in(BATHTUB, 1, cost_per_time=1), "cost_field_failure"),
        (lambda: rl.prob_requirement_met(BATHTUB, 1, 95), "below 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_plan_that_probably_loses_warns():
    data = rl.LifeData(
        [30, 200, 410, 800, 900, 1000], [1, 1, 1, 1, 1, 0], count=[1, 2, 1, 3, 1, 20000]
    )
    fit = rl.fit(data, "weibull", random_seed=1)
    with pytest.warns(rl.ReliabilityWarning, match="pays with probability"):
        plan = rl.age_replacement(fit, 1, 5000)
    assert "times the oldest age in the data (1000)" in repr(plan)


def test_burn_in_of_a_defective_fraction():
    def cost(b):
        lost, later = 0.05 * stats.weibull_min(0.8, scale=20).cdf([b, b + 200])
        return (0.001 * b + 100 * (later - lost)) / (1 - lost)

    life = rl.defective("weibull")(0.8, 20, 0.05)
    plan = rl.optimal_burn_in(life, 200, cost_field_failure=100, cost_per_time=0.001)
    assert plan.time == pytest.approx(optimize.minimize_scalar(cost, bounds=(0, 900)).x, rel=1e-4)


@pytest.mark.parametrize("criterion", ["average", "worst"])
def test_a_demonstration_says_its_confidence_after_the_worst_pass(criterion):
    """Against quadrature of the conjugate posterior."""
    data = rl.LifeData([200, 900, 1000], [1, 1, 0], count=[1, 1, 30])
    prior = {"rate": pm.Gamma.dist(1, 1)}
    fit = rl.fit(data, "exponential", priors=prior, draws=10_000, random_seed=1)
    plan = rl.demonstration_test(fit, 1000, 0.9, failures=3, criterion=criterion)
    rate = stats.gamma(3, scale=1 / 31_101).ppf(np.arange(0.5, 20_000) / 20_000)
    met, outcomes = rate < -np.log(0.9) / 1000, stats.binom(plan.units, -np.expm1(-1000 * rate))
    assert plan.confidence == pytest.approx(np.average(met, weights=outcomes.cdf(3)), abs=0.006)
    assert plan.worst_confidence == pytest.approx(
        np.average(met, weights=outcomes.pmf(3)), abs=0.01
    )
    planned = plan.worst_confidence if criterion == "worst" else plan.confidence
    assert 0.9 <= planned < 0.91
    assert "at worst, with 3 failures" in repr(plan)
    classical = rl.demonstration_test(
        rl.Weibull(2, 9e3), 1000, 0.9, failures=3, criterion=criterion
    )
    assert (classical.units, classical.worst_confidence) == (65, classical.confidence)


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_a_classical_demonstration_keeps_a_profiles_steps_at_their_ages(effect):
    data = rl.LifeData([60, 90, 130, 15, 20, 35], covariates={"x": [0, 0, 0, 1, 1, 1]})
    ml = rl.mle(data, "weibull", formula="x", effect=effect, fixed={"beta": 2})
    pace = ml.mttf({"x": 0}) / ml.mttf({"x": 1})
    ratio = (1 + pace) ** 2 if effect == "time" else 1 + 3 * pace**2  # of H(60) to H(30)
    plan = rl.demonstration_test(ml, 60, 0.9, duration=30, at=rl.Profile([30, np.inf], x=[0, 1]))
    assert plan.units == np.ceil(ratio * np.log(0.1) / np.log(0.9))


def test_an_estimated_fraction_is_no_demonstration():
    ml = rl.mle(
        rl.LifeData([5, 12, 20, 100], [1, 1, 1, 0], count=[1, 1, 1, 32]), "defective_weibull"
    )
    with pytest.warns(rl.ReliabilityWarning, match="takes that share as known"):
        rl.demonstration_test(ml, 50, 0.9)
