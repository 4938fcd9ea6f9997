"""One fit is perfectly dependent on itself, and different fits are independent."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import unwarned

import relife_pymc as rl


def random_fit(rng, **options):
    """Always with one seed, which is the hard case."""
    family = rng.choice(["weibull", "lognormal", "exponential", "gamma"])
    options = {
        "draws": int(rng.choice([300, 500, 1000])),
        "chains": int(rng.choice([2, 4])),
    } | options
    with unwarned():
        return rl.fit(rl.LifeData(100 * rng.weibull(1.2, 20)), family, random_seed=1, **options)


def flat(answer):
    return answer.draws.values.ravel()


def assert_independent(a, b):
    """The two are paired by a sum in which the other counts for nothing."""
    x, y = flat(a + 0 * b), flat(b + 0 * a)
    assert abs(stats.spearmanr(x, y).statistic) < 4 / np.sqrt(len(x))


@pytest.mark.parametrize("seed", range(5))
def test_the_laws_of_arithmetic_hold_in_any_order(seed):
    rng = np.random.default_rng(seed)
    fits = [random_fit(rng) for _ in range(3)]
    answers = [fit.b_life(10) for fit in fits]
    for a, b, c in itertools.permutations(answers):
        assert_independent(a, b)
        assert_independent(a * b, c)
        assert_allclose(flat((a + b) + c - (a + (b + c))), 0, atol=1e-9)
        assert_allclose(flat((a / b) * (b / c) * (c / a)), 1)
        assert ((a + b) > a).mean() == 1
        assert (a - b).median() == -(b - a).median()
    assert ((fits[0].b_life(50) * answers[1]) > (answers[1] * answers[0])).mean() == 1


def test_equal_designs_with_one_seed_differ_as_two_pivots_do():
    """For complete exponential samples, the ratio of the rates is a scaled F."""
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=(2, 20))
    a, b = (rl.fit(rl.LifeData(t), "exponential", random_seed=1)["rate"] for t in (x, y))
    exact = stats.f(40, 40, scale=y.sum() / x.sum())
    assert_allclose(exact.cdf((a / b).eti(0.9)), [0.05, 0.95], atol=0.017)


@pytest.mark.filterwarnings("ignore::relife_pymc.ReliabilityWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_system_is_the_arithmetic_of_its_parts_in_any_order_and_nesting(seed):
    rng = np.random.default_rng(seed)
    fits = [random_fit(rng) for _ in range(3)]
    for a, b, c in itertools.permutations(fits):
        ra, rb, rc = (fit.reliability(30) for fit in (a, b, c))
        whole = rl.series(a, rl.parallel(b, b), rl.series(c)).reliability(30)
        assert_allclose(flat(whole - ra * (1 - (1 - rb) ** 2) * rc), 0, atol=1e-12)
        assert (
            rl.series(rl.parallel(b, b), a).reliability(30) > rl.series(a, b).reliability(30)
        ).mean() == 1
        assert (rl.series(a, b).reliability(30) > rb).mean() == 0
    a, b, _ = fits
    assert_allclose(flat(rl.prob_outlasts(a, b) + rl.prob_outlasts(b, a)), 1, atol=1e-5)


def test_fits_of_equal_data_with_one_seed_are_still_different_fits():
    a, b, c, d = (random_fit(np.random.default_rng(0)).mttf() for _ in range(4))
    assert np.array_equal(flat(a), flat(b))
    assert_independent(a, b)
    assert_independent(a + b, c + d)
    assert_allclose(flat((a - b) + (b - a)), 0)
    other = random_fit(np.random.default_rng(1)).mttf()
    with pytest.raises(ValueError, match="same data and the same seed"):
        (a * other) / (b * other)


def test_the_same_seeds_give_the_same_combination():
    def ratio():
        rng = np.random.default_rng(0)
        return flat(random_fit(rng).mttf() / random_fit(rng).mttf())

    assert np.array_equal(ratio(), ratio())


def test_a_copy_is_the_same_fit(weibull_fit, tmp_path):
    weibull_fit.save(tmp_path / "a.nc")
    for copy in (rl.load(tmp_path / "a.nc"), pickle.loads(pickle.dumps(weibull_fit))):
        assert (flat(copy.mttf() - weibull_fit.mttf()) == 0).all()
        assert rl.series(copy, weibull_fit).importance(1)["copies"].tolist() == [2]
    for version in ("v1", "v2"):
        old = Path(__file__).parents[1] / "fixtures" / version / "b_life.nc"
        assert (flat(rl.load(old).mttf() - rl.load(old).mttf()) == 0).all()


def test_decisions_and_forecasts_keep_their_fit(weibull_fit):
    other, fit = random_fit(np.random.default_rng(0)).mttf(), weibull_fit
    forecast = rl.forecast_failures(fit, 0, 1, count=100, random_seed=1)
    assert_allclose(flat(forecast.expected * other / (fit.cdf(1) * other)), 100)
    assert_allclose(
        flat(rl.replacement_time(fit, 0.3) + other - other - rl.replacement_time(fit, 0.3)),
        0,
        atol=1e-9,
    )
    mixed = rl.prior_sensitivity(fit, {"alone": fit.mttf(), "mixed": fit.mttf() + 0 * other})
    assert mixed.loc["mixed", "likelihood"] == mixed.loc["alone", "likelihood"]


def test_forecasts_with_one_seed_have_their_own_luck(weibull_fit):
    known = rl.Weibull(2, 10)
    assert_independent(*(rl.forecast_failures(known, 0, 1, 100, random_seed=1) for _ in range(2)))
    a, b = (rl.forecast_failures(weibull_fit, 0, 1, count, random_seed=1) for count in (20, 21))
    assert_independent(a - a.expected, b - b.expected)


def test_parts_are_told_apart_by_their_covariates_and_not_by_how_they_print():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(60, 30))).add_prefix("x")
    data = rl.LifeData(np.exp(x["x15"]) * rng.weibull(2, 60), covariates=x)
    ml = rl.mle(data, "weibull", formula="x15")
    frames = [(0 * x[:1]).assign(x15=value) for value in (0.0, 1.0)]
    profiles = [
        rl.Profile(np.arange(1, 101) / 100, x15=value * (abs(np.arange(100) - 50) < 20))
        for value in (0.0, 1.0)
    ]
    for a, b in (frames, profiles):
        expected = ml.reliability(0.8, a) * ml.reliability(0.8, b)
        assert_allclose(rl.series((ml, a), (ml, b)).reliability(0.8), expected)
