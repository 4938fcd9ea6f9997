"""A fit that should not be trusted says so, and a sound one is quiet."""

import alarms
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from support import unwarned

import relife_pymc as rl


def warns(text):
    return pytest.warns(rl.ReliabilityWarning, match=text)


@pytest.mark.parametrize("scheme", ["exact", "inspected", "regression"])
def test_a_weibull_on_a_bathtub_misfits(scheme):
    t, x = rl.AdditiveWeibull(0.5, 300, 5, 100).rvs(200, 0), np.arange(200) % 2
    data = {
        "exact": rl.LifeData(t),
        "inspected": rl.LifeData.from_intervals(10 * (t // 10), 10 * (t // 10) + 10),
        "regression": rl.LifeData(t * 20.0**x, covariates={"x": x}),
    }[scheme]
    model = {"formula": "x" if scheme == "regression" else None, "random_seed": 1}
    with warns("does not fit the data"):
        rl.fit(data, "weibull", **model)
    assert not rl.fit(data, "additive_weibull", **model).warnings


@pytest.mark.parametrize(
    ("family", "lower", "upper", "count"),
    [
        ("exponential", [0, 100, 200], [100, 200, np.nan], [2, 80, 18]),
        ("exponential", [0, 0, 100, 200], [100, 200, np.nan, np.nan], [2, 95, 98, 5]),
        ("weibull", [0, 100, 200, 300, 400], [100, 200, 300, 400, np.nan], [30, 0, 0, 30, 100]),
    ],
)
def test_misfits_show_in_a_few_inspections(family, lower, upper, count):
    with warns("does not fit the data"):
        rl.fit(rl.LifeData.from_intervals(lower, upper, count=count), family, random_seed=1)


def test_a_wrong_life_stress_law_misfits():
    t = np.outer([1000, 900, 700, 30], stats.weibull_min(2).ppf((np.arange(15) + 0.5) / 15))
    data = rl.LifeData(t.ravel(), covariates={"v": np.repeat([10, 20, 30, 40], 15)})
    with warns("does not fit the data: at v = 40 there were 15 failures"):
        rl.fit(data, "weibull", formula="log(v)", random_seed=1)
    assert not rl.fit(data, "weibull", formula="C(v)", random_seed=1).warnings


@pytest.mark.parametrize("first", [0, 500])
def test_a_single_look_samples_well_and_says_that_the_shape_is_the_priors(first):
    data = rl.LifeData.from_intervals([first, 1000], [1000, np.nan], count=[3, 74])
    with warns("Every failure was found at 1000"):
        assert rl.fit(data, "weibull", random_seed=1).method == "independence"


def test_an_answer_from_before_any_unit_was_observed():
    data = rl.LifeData(
        [1030, 1060, 1100, 1150, 1200], np.arange(5) < 4, count=[1] * 4 + [20], entry=1000
    )
    with unwarned():
        fit = rl.fit(data, "weibull", random_seed=1)
    with warns(r"below the age from which any unit was observed \(1000\)"):
        fit.reliability(100)


def test_compare_warns_of_a_misfit_only_if_the_best_model_has_one(windshields):
    table = rl.compare(["exponential", "weibull"], windshields, random_seed=1)
    assert table["note"].tolist() == ["", "see fit.warnings"]
    with warns("exponential: The model does not fit"):
        rl.compare(["exponential"], windshields, random_seed=1)


@pytest.mark.parametrize("family", alarms.TRUTHS)
def test_true_models_seldom_warn(family):
    with unwarned():
        _, fits, share, _ = alarms.row(8, 0, family)
    assert float(share.rstrip("%")) / 100 * fits <= 2  # at 5% each, three come once in 170


def test_a_spare_term_gets_a_note_and_no_warning():
    data = rl.LifeData(100 * stats.weibull_min(3).ppf((np.arange(100) + 0.5) / 100))
    for family, name in (("nlfr", "'a'"), ("log_burr", "'k'")):
        fit = rl.fit(data, family, random_seed=1)
        assert f"{name}, so a simpler family may do" in repr(fit)


def test_a_fraction_that_has_not_levelled_off_is_the_priors():
    t = [230, 334, 423, 990, 1009, 1510]
    data = rl.LifeData([*t, 400, 900, 2000], np.arange(9) < 6, count=[1] * 6 + [900, 700, 30])
    with warns("'p': the likelihood is nearly flat from .* up to 1"):
        rl.fit(data, "defective_weibull", random_seed=1)


def test_answers_outside_the_data(weibull_fit, fluid_fit):
    early = rl.LifeData([1, 4, 20, 90, 600, 1370], [1, 1, 1, 1, 1, 0], count=[1] * 5 + [4000])
    with unwarned():
        fit = rl.fit(early, "weibull", random_seed=1)
    with warns(r"B10, .* times the oldest age in the data \(1370\)"):
        assert "WARNING" in repr(fit.b_life(10))
    with warns("voltage = 20000 lies far outside the data, which run from 26 to 38"):
        fluid_fit.b_life(10, {"voltage": 20000})
    with warns("voltage = 0.02 lies far outside"):
        fluid_fit.reliability(1, {"voltage": 0.02})
    with warns("the age asked for"):
        weibull_fit.reliability(3000)
    # Ordinary extrapolation.
    assert "Note: voltage = 20 lies outside" in repr(fluid_fit.b_life(10, {"voltage": 20}))
    assert "so it is an extrapolation" in repr(weibull_fit.reliability(10))
    assert not weibull_fit.b_life(10).notes


DECISIONS = {
    "replacement": lambda fit, at: rl.age_replacement(fit, 1, 5, at=at),
    "burn-in": lambda fit, at: rl.optimal_burn_in(fit, 1, max_time=1, at=at),
    "demonstration": lambda fit, at: rl.demonstration_test(fit, 1e-3, 0.5, at=at),
    "forecast": lambda fit, at: rl.forecast_failures(fit, [1.0], horizon=1, at=at),
    "replacement time": lambda fit, at: rl.replacement_time(fit, 0.5, at=at),
}


@pytest.mark.parametrize("name", DECISIONS)
def test_decisions_pass_doubts_on(name, windshields, fluid_fit):
    with unwarned():
        fit = rl.fit(windshields, "lognormal", random_seed=1)
    for model, at, text in (
        (fit, None, "does not fit"),
        (fluid_fit, {"voltage": 0.02}, "far outside"),
    ):
        with pytest.warns(rl.ReliabilityWarning) as caught:
            decision = DECISIONS[name](model, at)
        assert any(text in str(warning.message) for warning in caught)
        assert text in repr(decision)


def posterior(dist):
    draws = dist.ppf((np.arange(40_000) + 0.5) / 40_000)
    return rl.Posterior(xr.DataArray(draws.reshape(4, -1), dims=("chain", "draw"), name="x"))


def test_bounds_and_the_printed_table():
    exact = stats.lognorm(2)
    heavy = posterior(exact)
    assert_allclose(
        [heavy.lower_bound(0.9), heavy.upper_bound()], exact.ppf([0.1, 0.95]), rtol=1e-3
    )
    header, row = (line.split() for line in repr(heavy).splitlines()[1:3])
    assert header == ["median", "2.5%", "97.5%", "mean", "sd"]
    assert_allclose([float(x) for x in row[1:4]], exact.ppf([0.5, 0.025, 0.975]), rtol=1e-3)
    assert row[4:] == ["-", "-"]
    assert list(heavy.summary()) == ["mean", "sd", "median", "hpd_lower", "hpd_upper"]
    assert "2.5  " in repr(posterior(stats.norm(2.5))).splitlines()[2]
    assert " 0.004 " in repr(posterior(stats.uniform()) < 0.004)


def test_wald_limits_stay_in_the_domain():
    ml = rl.mle(rl.LifeData([3, 7, 50], [1, 1, 0], count=[1, 1, 20]), "exponential")
    rate, z = 2 / 1010, stats.norm.ppf(0.975) * np.array([-1, 1]) / np.sqrt(2)
    for wald, limits in (("log", rate * np.exp(z)), ("plain", rate * (1 + z))):
        found = ml.summary(wald=wald).loc["rate", ["lower", "upper"]]
        assert_allclose(found.astype(float), limits, rtol=1e-4)


def test_a_weibayes_fit_is_told_what_it_may_quote():
    data = rl.LifeData([100], failed=[0], count=[20])
    with pytest.warns(rl.ReliabilityWarning, match="Quote only a lower bound"):
        fit = rl.fit(data, "weibull", fixed={"beta": 2}, random_seed=1)
    assert "fixed=" not in fit.warnings[0]


@pytest.mark.parametrize("failures", [8, 9, 12])
@pytest.mark.parametrize("step", [0.1, 1, 5])
def test_rounded_failures_given_as_intervals_are_no_misfit(failures, step):
    perfect = 100 * np.sqrt(-np.log1p(-(np.arange(failures) + 0.5) / failures))
    lower = step * np.floor(perfect / step)
    fit = rl.fit(rl.LifeData.from_intervals(lower, lower + step), "weibull", random_seed=1)
    assert not fit.warnings
