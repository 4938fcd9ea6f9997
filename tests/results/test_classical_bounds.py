"""Likelihood-ratio, Wald and chi-square bounds, rank regression and Kaplan-Meier limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import unwarned

import relife_pymc as rl

RNG = np.random.default_rng(3)
LOAD = np.repeat([1.0, 2.0, 3.0], 12)
LIVES = 900 * np.exp(-0.6 * LOAD) * RNG.weibull(2, 36)
TIME, FAILED = np.minimum(LIVES, 420), LIVES < 420
STRESSED = rl.LifeData(TIME, FAILED, covariates={"load": LOAD})


def limits_of(profile, estimate, prob=0.95):
    """Where a profile log-likelihood, written by hand, has dropped by half a chi-square."""

    def excess(x):
        return profile(estimate) - profile(x) - stats.chi2.ppf(prob, 1) / 2

    return [optimize.brentq(excess, estimate, estimate + step) for step in (-3, 3)]


def highest(function, start):
    return -optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", tol=1e-10).fun


def weibull_loglik(log_eta, beta):
    life = stats.weibull_min(beta, scale=np.exp(log_eta))
    return np.where(FAILED, life.logpdf(TIME), life.logsf(TIME)).sum()


def test_published_likelihood_ratio_bounds():
    view = rl.mle(rl.LifeData([10, 20, 30, 40, 50]), "weibull").bounds("likelihood")
    assert_allclose(view.b_life(50).interval(0.9), [17.37, 41.71], atol=0.005)
    assert_allclose(view.reliability(45).interval(0.9), [0.024, 0.443], atol=0.0005)
    assert view.b_life(50).lower_bound(0.95) == pytest.approx(17.37, abs=0.005)


def test_with_a_formula_against_a_profile_by_hand():
    view = rl.mle(STRESSED, "weibull", formula="load").bounds()

    def profile(log_b10):
        def loglik(slope, beta):
            return weibull_loglik(
                log_b10 - np.log(-np.log(0.9)) / beta + slope * (LOAD - 0.5), beta
            )

        return highest(loglik, [-0.6, 2.0])

    with unwarned():
        answer = view.b_life(10, at={"load": 0.5})
    assert_allclose(
        np.log(answer.interval()), limits_of(profile, np.log(answer.estimate)), atol=1e-4
    )
    slope = view["coef[load]"]
    expected = limits_of(
        lambda x: highest(lambda a, b: weibull_loglik(a + x * LOAD, b), [7, 1]), slope.estimate
    )
    assert_allclose(slope.interval(), expected, atol=1e-4)
    factor = view.acceleration_factor({"load": 3}, {"load": 1})
    assert_allclose(np.log(factor.interval()), -2 * np.array(expected[::-1]), atol=3e-4)
    assert view["coef"].interval().shape == (2, 2)


@pytest.mark.parametrize("method", ["likelihood", "wald"])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_bounds_of_one_curve_agree(family, method):
    view = rl.mle(STRESSED, family).bounds(method)
    ages = view.b_life([10, 50]).lower_bound(0.9)
    if method == "likelihood":
        assert_allclose(view.reliability(ages).lower_bound(0.9), [0.9, 0.5], rtol=1e-4)
    assert_allclose(
        view.cdf(ages).upper_bound(), 1 - view.reliability(ages).lower_bound(), rtol=1e-5
    )
    assert view.reliability(0).interval().tolist() == [1, 1]


def test_wald_bounds_of_a_complete_lognormal_sample():
    logs = np.log(LIVES)
    mu, sigma, n, z = logs.mean(), logs.std(), len(logs), stats.norm.ppf([0.025, 0.975])
    view, q = rl.mle(rl.LifeData(LIVES), "lognormal").bounds("wald"), stats.norm.ppf(0.1)
    se = np.sqrt((1 + q**2 / 2) / n)
    assert_allclose(view.b_life(10).interval(), np.exp(mu + sigma * (q + z * se)), rtol=1e-4)
    assert_allclose(
        view.cdf(np.exp(mu + q * sigma)).interval(), stats.norm.cdf(q + z * se), rtol=1e-4
    )
    assert_allclose(view["sigma"].interval(), sigma * np.exp(z / np.sqrt(2 * n)), rtol=1e-4)


def test_the_mtbf_of_a_power_law():
    ages, end = np.array([40.0, 130, 290, 410, 700, 820, 990]), 1000

    def profile(log_mtbf):
        def loglik(beta):  # the rate at the end is 1 / MTBF
            return (-log_mtbf + (beta - 1) * np.log(ages / end)).sum() - end / beta / np.exp(
                log_mtbf
            )

        return highest(lambda x: loglik(np.exp(x)), [0.1])

    answer = rl.mle(rl.RepairData(ages, end=end), "weibull").bounds().mtbf()
    assert_allclose(
        np.log(answer.interval()), limits_of(profile, np.log(answer.estimate)), atol=1e-4
    )


def test_a_bound_that_does_not_exist():
    """With a shape near 0 the share failed is 25% at both ages, which these data allow."""
    data = rl.LifeData.from_intervals([0, 10, 0, 20], [10, None, 20, None], count=[2, 8, 3, 7])
    view = rl.mle(data, "weibull").bounds()
    with pytest.warns(rl.ReliabilityWarning, match="has no upper likelihood-ratio bound"):
        assert view.b_life(50).upper_bound() == np.inf
    with pytest.warns(rl.ReliabilityWarning, match="no lower"):
        assert view["beta"].lower_bound() == 0
    assert 0.3 < view.reliability(15).lower_bound() < view.reliability(15).upper_bound() < 0.95
    assert "no upper" in repr(view.b_life(50))


def test_an_estimate_on_the_boundary_has_an_upper_bound():
    times = 10 * np.random.default_rng(2).weibull(3, 30)
    with unwarned():
        ml = rl.mle(rl.LifeData(times), "lfr")

    def profile(a):
        return highest(
            lambda b: (np.log(a + abs(b) * times) - a * times - abs(b) * times**2 / 2).sum(), [0.02]
        )

    assert ml.boundary == ("a",)
    bound = ml.bounds()["a"].upper_bound(0.975)
    assert 2 * (profile(0) - profile(bound)) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    with pytest.warns(rl.ReliabilityWarning, match="no upper Wald bound"):
        assert np.isnan(ml.bounds("wald")["a"].upper_bound())


def test_chi_square_bounds():
    timed = rl.chi_square_bounds(rl.LifeData([100, 200, 250], [1, 1, 0], count=[1, 1, 2]))
    assert (timed.degrees_of_freedom, timed.mttf().estimate) == (6, pytest.approx(400))
    assert_allclose(timed.mtbf().interval(0.8), 1600 / stats.chi2.ppf([0.9, 0.1], [6, 4]))
    at_failure = rl.LifeData([200, 300, 300], [1, 1, 0])
    for data in (at_failure, rl.RepairData([150, 800])):
        assert rl.chi_square_bounds(data).mttf().lower_bound(0.9) == pytest.approx(
            1600 / stats.chi2.ppf(0.9, 4)
        )
    assert rl.chi_square_bounds(at_failure, stopped="time").mttf().lower_bound(
        0.9
    ) == pytest.approx(150.3, abs=0.05)
    assert timed.reliability(50).lower_bound(0.9) == pytest.approx(np.exp(-50 / 150.31), rel=1e-4)


@pytest.mark.parametrize(("hours", "unit"), [(1000, None), (1000 / 24, "days")])
def test_fit_rates_and_weibayes_with_no_failure(hours, unit):
    parts = rl.LifeData([hours], [0], count=[231], unit=unit)
    view = rl.chi_square_bounds(parts, acceleration=77.6)
    assert view.fit_rate().upper_bound(0.6) == pytest.approx(51.1, abs=0.05)
    assert view.hazard(5).estimate == 0
    with pytest.warns(rl.ReliabilityWarning, match="no upper chi-square bound"):
        assert view.mttf().upper_bound() == np.inf
    survivors = rl.LifeData([1000], [0], count=[30])
    assert rl.chi_square_bounds(survivors, beta=2).b_life(10).lower_bound() == pytest.approx(
        1027, abs=0.5
    )


@pytest.mark.parametrize(("on", "expected"), [("x", (1.443, 76.08)), ("y", (1.430, 76.32))])
def test_published_rank_regression(on, expected):
    line = rl.rank_regression(rl.LifeData([16, 34, 53, 75, 93, 120]), "weibull", on=on)
    assert (line["beta"], line.params["eta"]) == pytest.approx(expected, rel=4e-4)
    assert line.b_life(100 * (1 - np.exp(-1))) == pytest.approx(line["eta"])


def test_survivors_adjust_the_ranks():
    data = rl.LifeData([10, 20, 30, 30, 50, 60], [1, 0, 1, 0, 1, 0], count=[1, 2, 2, 1, 1, 3])
    states, rank, expected = "FSSFFSFSSS", 0.0, []
    for i, state in enumerate(states):  # Johnson's increments, one unit at a time
        if state == "F":
            rank += (len(states) + 1 - rank) / (len(states) - i + 1)
            expected.append(rank)
    line = rl.rank_regression(data, "lognormal", ranks="benard")
    assert_allclose(line.ranks["rank"], expected)
    by_scipy = stats.linregress(
        stats.norm.ppf((np.array(expected) - 0.3) / 10.4), np.log([10, 30, 30, 50])
    )
    assert_allclose(
        [line["mu"], line["sigma"], line.r_squared],
        [by_scipy.intercept, by_scipy.slope, by_scipy.rvalue**2],
    )


@pytest.mark.parametrize(("limits", "theirs"), [("log-log", "log-log"), ("plain", "linear")])
def test_kaplan_meier_limits_against_scipy(limits, theirs):
    table = rl.empirical_reliability(STRESSED, 0.9, limits=limits)
    low, high = stats.ecdf(stats.CensoredData.right_censored(TIME, ~FAILED)).sf.confidence_interval(
        0.9, method=theirs
    )
    assert_allclose(table["lower"], low.evaluate(table["time"]))
    assert_allclose(table["upper"], high.evaluate(table["time"]))
    assert table["at_risk"].tolist() == [(t <= TIME).sum() for t in table["time"]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rl.mle(STRESSED, "weibull").bounds("fisher"), "unknown method"),
        (lambda: rl.mle(STRESSED, "weibull").bounds().mttf().lower_bound(0.05), "confidence"),
        (lambda: rl.mle(STRESSED, "weibull").bounds()["gamma"], "no parameter"),
        (lambda: rl.chi_square_bounds(STRESSED, beta=0), "beta must be"),
        (lambda: rl.chi_square_bounds(STRESSED, beta=2).mtbf(), "needs beta=1"),
        (lambda: rl.chi_square_bounds(rl.LifeData.from_intervals([1], [2])), "exact failure times"),
        (lambda: rl.chi_square_bounds(rl.LifeData([5], [0]), stopped="failure"), "no failure"),
        (lambda: rl.rank_regression(STRESSED, "gamma"), "no probability paper"),
        (lambda: rl.rank_regression(rl.LifeData([5, 5, 9], [1, 1, 0])), "two different ages"),
        (lambda: rl.rank_regression(rl.LifeData([5, 9], entry=[1, 0])), "from new"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


FEW = [10, 25, 35, 50, 60, 70, 85, 100, 110]


def test_a_quantity_that_is_flat_at_the_maximum_still_has_its_bound():
    t = np.array([73, 86, 95, 102, 108, 114, 119, 124, 129, 134, 139, 144, 149, 155, 161, 167])
    t = np.append(t, [175, 184, 196, 219])
    ml = rl.mle(rl.LifeData(t), rl.shifted("weibull"))
    assert ml["threshold"] > 55
    upper = ml.bounds().cdf(55).upper_bound(0.95)

    def with_that_share(log_beta, logit):
        beta, threshold = np.exp(log_beta), 55 / (1 + np.exp(-logit))
        eta = (55 - threshold) / (-np.log1p(-upper)) ** (1 / beta)
        return stats.weibull_min.logpdf(t, beta, threshold, eta).sum()

    drop = ml.loglik - highest(with_that_share, [1.2, 0])
    assert 2 * drop == pytest.approx(stats.chi2.ppf(0.9, 1), abs=2e-3)
    with pytest.warns(rl.ReliabilityWarning, match="no upper Wald bound"):
        assert np.isnan(ml.bounds("wald").cdf(55).upper_bound(0.95))


@pytest.mark.parametrize("running", [4, 2])
def test_a_b_life_that_some_allowed_models_never_reach(running):
    data = rl.LifeData([*FEW, 120], [1] * 9 + [0], count=[1] * 9 + [running])
    with unwarned():
        bounds = rl.mle(data, rl.defective("weibull")).bounds()
        plain = rl.mle(data, "weibull").bounds().b_life([90, 99]).lower_bound(0.95)
    assert bounds["p"].lower_bound(0.95) < 0.9
    lives = bounds.b_life([90, 99])
    with pytest.warns(rl.ReliabilityWarning, match="no upper"):
        assert np.isinf(lives.upper_bound(0.95)).all()
    assert_allclose(lives.lower_bound(0.95), plain, rtol=0.01)  # the shortest have p = 1


def test_an_infinite_estimate_has_a_lower_bound():
    with unwarned():
        ml = rl.mle(rl.LifeData(FEW), "log_burr")
        held = rl.mle(rl.LifeData(FEW), "log_burr", fixed={"k": ml.bounds()["k"].lower_bound(0.95)})
    assert ml["k"] == np.inf
    assert 2 * (ml.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=2e-3)
