"""Modes are found, doubts are raised where they are due and nowhere else, and reports lead well."""

import alarms
import mixture_modes
import modes
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import unwarned

import relife_pymc as rl
from relife_pymc.inference.engines.target import Sample, Settings


def warns(text):
    return pytest.warns(rl.ReliabilityWarning, match=text)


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


def test_an_answer_from_before_any_unit_was_watched():
    data = rl.LifeData(
        [1030, 1060, 1100, 1150, 1200], np.arange(5) < 4, count=[1] * 4 + [20], entry=1000
    )
    with unwarned():
        fit = rl.fit(data, "weibull", random_seed=1)
    with warns(r"below the age from which any unit was watched \(1000\)"):
        fit.reliability(100)


def test_a_very_flat_weibull_has_its_mle():
    t, count = np.array([1.0, 2, 10_000]), np.array([1, 1, 1000])

    def score(beta):
        return 1 / beta + np.log(2) / 2 - np.average(np.log(t), weights=count * t**beta)

    ml = rl.mle(rl.LifeData(t, t < 3, count=count), "weibull")
    assert ml["beta"] == pytest.approx(optimize.brentq(score, 0.01, 1), rel=1e-5)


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


def test_auto_runs_short_chains_again_only_where_that_can_help():
    def sample(ess, **checks):
        return Sample(np.zeros((4, 1000, 1)), "nuts", np.array([[ess, ess, 1.0]]), checks)

    auto = Settings(persist=True)
    assert auto.would_gain_from_more(sample(300))
    assert not auto.would_gain_from_more(sample(500))
    assert not auto.would_gain_from_more(sample(300, divergences=5))
    assert not Settings(persist=True, draws=50).would_gain_from_more(sample(150))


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
