"""Systems of parts, one life against another, and discounting."""

import copy
import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import relife_pymc as rl

LIVES = [rl.Weibull(2, 100), rl.Exponential(0.004), rl.LogNormal(5, 0.5), rl.Weibull(0.7, 900)]
LIVES += [rl.shifted("weibull")(1.5, 80, 40)]


@pytest.mark.parametrize("k", range(1, 6))
def test_k_of_n_against_every_state(k):
    def alive(t):
        each = np.array([life.reliability(t) for life in LIVES])
        states = (np.array(up) for up in product([False, True], repeat=5) if sum(up) >= k)
        return sum(np.where(up, each, 1 - each).prod() for up in states)

    system, t = rl.k_of_n(k, LIVES), [20, 90, 300]
    assert_allclose(system.reliability(t), list(map(alive, t)), rtol=1e-10)
    assert alive(system.b_life(10)) == pytest.approx(0.9)
    assert system.hazard(90) == pytest.approx(np.log(alive(89.99) / alive(90.01)) / 0.02, rel=1e-5)
    mean = sum(integrate.quad(alive, *ends)[0] for ends in ((0, 40), (40, 500), (500, np.inf)))
    assert system.mttf() == pytest.approx(mean, rel=1e-6)


def test_rare_failures_and_many_copies():
    fan = rl.Exponential(1e-9)
    assert rl.parallel(fan, fan, fan).cdf(1) == pytest.approx(1e-27, rel=1e-7)
    assert rl.k_of_n(90, [fan] * 100).mttf() == pytest.approx(sum(1e9 / np.arange(90, 101)))


def test_one_fit_shares_its_draws_and_two_fits_do_not(weibull_fit, windshields):
    alive = weibull_fit.reliability(2).draws
    assert_allclose(rl.series(weibull_fit, weibull_fit).reliability(2).draws, alive**2)
    nested = rl.series(rl.parallel(weibull_fit, weibull_fit), rl.k_of_n(2, [weibull_fit] * 3))
    assert_allclose(
        nested.reliability(2).draws, (1 - (1 - alive) ** 2) * alive**2 * (3 - 2 * alive)
    )
    twin = rl.fit(windshields, "weibull", random_seed=1)
    independent = float((alive**2).mean() ** 2 - alive.mean() ** 4) ** 0.5
    assert rl.series(weibull_fit, twin).reliability(2).sd() == pytest.approx(independent, rel=0.04)
    assert_allclose(rl.prob_outlasts(weibull_fit, weibull_fit).draws, 0.5, atol=1e-7)
    assert rl.prob_outlasts(weibull_fit, twin).sd() > 0.02


def test_parts_with_covariates_and_replacement(fluid_fit):
    low, high = {"voltage": 30}, {"voltage": 34}
    system = rl.series((fluid_fit, low), rl.Part(fluid_fit, high))
    expected = fluid_fit.reliability(3, low) * fluid_fit.reliability(3, high)
    assert_allclose(system.reliability(3).draws, expected.draws)
    scales = [fluid_fit.quantile(1 - 1 / np.e, at).draws for at in (low, high)]
    ratio = (scales[1] / scales[0]) ** fluid_fit["beta"].draws
    outlasts = rl.prob_outlasts((fluid_fit, low), (fluid_fit, high))
    assert_allclose(outlasts.draws, 1 / (1 + ratio), rtol=1e-6)
    with pytest.raises(ValueError, match="life depends on 'voltage'"):
        rl.series(fluid_fit)
    pair = rl.series([rl.Weibull(2.5, 1000 * 2**0.4)] * 2)
    assert rl.age_replacement(pair, 1, 5).age == pytest.approx(493.047, abs=1e-3)


def test_importance():
    def fitted(failures, hours):
        data = rl.LifeData(
            stats.expon(scale=hours / failures).ppf(np.arange(0.5, failures) / failures)
        )
        return rl.fit(data, "exponential", random_seed=1)

    valve, pump, fan = fitted(200, 1e5), fitted(3, 3e3), rl.Exponential(0.002)
    table = rl.series(valve=valve, pump=pump, fans=rl.parallel(fan, fan)).importance(50)
    assert list(table.index) == ["valve", "pump", "fans"]
    v, p, f = valve.reliability(50), pump.reliability(50), fan.reliability(50)
    fans = 1 - (1 - f) ** 2
    assert table.loc["valve", "birnbaum"] == pytest.approx(p.mean() * fans, rel=1e-6)
    assert table.loc["fans", "birnbaum"] == pytest.approx(v.mean() * p.mean() * 2 * (1 - f), 1e-4)
    risk = 1 - v.mean() * p.mean() * fans
    assert table.loc["valve", "share_of_risk"] == pytest.approx(
        1 - (1 - p.mean() * fans) / risk, 1e-3
    )
    parts = np.array([v.sd() * p.mean(), p.sd() * v.mean(), 0]) ** 2
    assert_allclose(table["share_of_uncertainty"], parts / parts.sum())
    assert table["share_of_uncertainty"].idxmax() == "pump"


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (rl.Normal(50, 6), rl.Normal(100, 5), stats.norm.sf(50 / 61**0.5)),
        (rl.LogNormal(1, 0.001), rl.LogNormal(0, 2), stats.norm.cdf(1 / np.hypot(2, 0.001))),
        (rl.Weibull(0.3, 1), rl.Weibull(0.3, 50), 1 / (1 + 50**0.3)),
        (rl.shifted("exponential")(1, 2), rl.Exponential(0.5), 1 - np.exp(-1) * 2 / 3),
        (rl.defective("exponential")(1, 0.5), rl.defective("exponential")(1, 0.8), 0.4 + 0.2),
    ],
)
def test_the_probability_of_outlasting(a, b, expected):
    assert rl.prob_outlasts(a, b) == pytest.approx(expected, rel=1e-4)


def test_bad_systems(weibull_fit, fluid_fit):
    for call, message in (
        (lambda: rl.k_of_n(3, LIVES[:2]), "3 working parts are needed"),
        (lambda: rl.series(), "at least one part"),
        (lambda: rl.series("weibull"), "a fit, a distribution"),
        (lambda: rl.series(weibull_fit, (fluid_fit, {"voltage": 30})), "different units"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("rate", [1e-3, 5e-3])
def test_discounted_replacement(rate):
    life = stats.weibull_min(2.5, scale=1000)

    def present_value(age):
        failing = integrate.quad(lambda t: np.exp(-rate * t) * life.pdf(t), 0, age)[0]
        planned = np.exp(-rate * age) * life.sf(age)
        return (planned + 5 * failing) / (1 - planned - failing)

    best = optimize.minimize_scalar(present_value, bounds=(100, 1500))
    plan = rl.age_replacement(rl.Weibull(2.5, 1000), 1, 5, discount_rate=rate)
    assert [plan.age, plan.cost_rate] == pytest.approx([best.x, rate * best.fun], rel=1e-6)
    assert plan.run_to_failure_rate == pytest.approx(rate * present_value(6000), rel=1e-6)


def test_parts_from_one_fit_pool_their_uncertainty(weibull_fit, windshields):
    other = rl.fit(windshields, "weibull", random_seed=2)
    table = rl.series(inlet=weibull_fit, outlet=weibull_fit, pump=other).importance(1.0)
    # R = r^2 p, with r and p alike: twice the slope is four times the variance.
    assert_allclose(table["share_of_uncertainty"][["inlet", "pump"]], [0.8, 0.2], atol=0.03)


def test_a_system_can_be_copied_and_pickled(weibull_fit):
    system = rl.series(weibull_fit, rl.parallel(weibull_fit, rl.Exponential(1)))
    r = weibull_fit.reliability(2).draws
    for other in (copy.deepcopy(system), pickle.loads(pickle.dumps(system))):
        assert_allclose(other.reliability(2).draws, r * (1 - (1 - r) * (1 - np.exp(-2))))


def test_the_mission_of_a_used_system():
    pair = rl.parallel(rl.Exponential(1), rl.Exponential(1))
    works = 1 - (1 - np.exp(-np.array([1.0, 3.0]))) ** 2
    assert_allclose(pair.conditional_reliability(2, age=1), works[1] / works[0])


def test_no_replacement_pays_where_the_future_counts_for_nothing():
    assert rl.age_replacement(rl.Weibull(2.5, 1000), 1, 5, discount_rate=5).never_replace


def test_the_density_and_residual_life_of_a_redundant_pair():
    t, fan = np.array([0.0, 30, 400]), rl.Exponential(0.01)
    pair, left = rl.parallel(fan, fan), np.exp(-0.01 * t)
    assert_allclose(pair.pdf(t), 0.02 * left * (1 - left), atol=1e-15)
    assert_allclose(pair.mean_residual_life(t), (200 - 50 * left) / (2 - left), rtol=1e-6)
