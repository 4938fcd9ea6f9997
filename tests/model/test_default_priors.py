"""The default priors match the design: where an exact answer is known, the posterior gives it."""

import bounds
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import mixed_data, unwarned

import relife_pymc as rl
from relife_pymc import ops
from relife_pymc.model import build_spec
from relife_pymc.model.priors import SoftUniform

SHARES = np.array([0.05, 0.5, 0.95])


def fit(data, family="weibull", **options):
    with unwarned():
        return rl.fit(data, family, random_seed=1, **options)


def assert_follows(posterior, exact):
    """At 5%, 50% and 95%, within four Monte Carlo errors of 2500 draws."""
    gaps = exact.cdf(posterior.quantile(SHARES)) - SHARES
    assert (np.abs(gaps) < 4 * np.sqrt(SHARES * (1 - SHARES) / 2500)).all(), gaps


class OwnWeibull(rl.Family):
    """It declares nothing of its steepness."""

    name = "own_weibull"
    parameters = (rl.Parameter("beta", "shape"), rl.Parameter("eta", "scale"))

    def log_hazard_at(self, x):
        return ops.log(self.beta) - x + self.log_cumhaz_at(x)

    def log_cumhaz_at(self, x):
        return self.beta * (x - ops.log(self.eta))


@pytest.mark.parametrize("family", ["weibull", OwnWeibull])
@pytest.mark.parametrize("beta", [0.9, 5, 30])
@pytest.mark.parametrize("stop", ["at a set time", "at a failure"])
def test_few_failures_among_many_give_the_exact_pivots(stop, beta, family):
    t = 100 * np.array([0.1, 0.3, 0.45, 0.6, 0.8, 0.9 if stop == "at a set time" else 1]) ** (
        1 / beta
    )
    result = fit(rl.LifeData([*t, 100], np.arange(7) < 6, count=[1] * 6 + [10**5]), family)
    informative, half = (6, 0.5) if stop == "at a set time" else (5, 0)
    assert_follows(result["beta"], stats.gamma(informative, scale=1 / np.log(100 / t).sum()))
    assert_follows(result.cumulative_hazard(100) * 1e5, stats.gamma(6 + half))


@pytest.mark.parametrize("sd", [0.03, 1])
def test_a_complete_lognormal_sample_gives_students_t(sd):
    y = sd * np.array([-1.2, -0.3, 0.1, 0.4, 1.1]) + 7
    result = fit(rl.LifeData(np.exp(y)), "lognormal")
    assert_follows(result["mu"], stats.t(4, y.mean(), stats.sem(y)))
    assert_follows(4 * y.var(ddof=1) / result["sigma"] ** 2, stats.chi2(4))


@pytest.mark.parametrize("groups", [None, "supplier"])
@pytest.mark.parametrize("fixed", [None, {"beta": 3}])
def test_time_and_hazard_forms_have_one_density(groups, fixed):
    formula = "x" if groups else "x + supplier"
    model = {"formula": formula, "groups": groups, "fixed": fixed}
    time, hazard = (
        build_spec(mixed_data(), "weibull", effect=e, **model) for e in ("time", "hazard")
    )
    values = time.values_at(
        time.start() + 0.2 * np.random.default_rng(0).normal(size=(5, time.size))
    )
    beta = values.get("beta", 3)
    same = {"beta": beta, "eta_centered": np.exp(values["coef_mean"])}
    same["coef_whitened"] = -beta * values["coef_whitened"]
    if groups:
        same |= {"group_sd": beta * values["group_sd"], "group_z": -values["group_z"]}
    # With the Jacobians of both forms' coordinates, which differ by signs and a shift.
    densities = [
        s.log_density(s.coordinates.unconstrain(v)) for s, v in ((time, values), (hazard, same))
    ]
    assert_allclose(*densities, atol=1e-8)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential_power", "gamma", "nlfr"])
@pytest.mark.parametrize("units", [3, 100])
def test_with_no_failures_bounds_lie_between_jeffreys_and_the_classical(units, family):
    failed = fit(rl.LifeData([1000], [0], count=[units]), family).cdf(1000)
    for prob in (0.9, 0.95):
        jeffreys, classical = (stats.beta(a, units + 1 - a).ppf(prob) for a in (0.5, 1))
        assert jeffreys < failed.upper_bound(prob) < classical


@pytest.mark.parametrize("failures", [0, 2])
def test_late_entry_counts_only_the_time_observed(failures):
    data = rl.LifeData([10050, 10100], [1, 0], count=[failures, 200], entry=10000)
    rate = fit(data, "exponential")["rate"]
    assert_follows(
        rate * (20_000 + 50 * failures), stats.gamma(failures + (0.5 if failures else 0.75))
    )


def test_a_named_mode_has_the_bounds_of_a_family_alone():
    wear = np.array([760, 850, 905, 950, 985])
    data = rl.LifeData(
        [*wear, 300, 620, 1000],
        np.arange(8) < 7,
        count=[1] * 7 + [3000],
        mode=["wear"] * 5 + ["shock"] * 2 + [None],
    )
    result = fit(data, rl.competing_risks(wear="weibull", shock="exponential"))
    assert_follows(result["beta_wear"], stats.gamma(5, scale=1 / np.log(1000 / wear).sum()))
    assert_follows(result["rate_shock"] * (data.count @ data.time), stats.gamma(2.5))


def test_three_survivors_do_not_show_90_per_cent():
    with unwarned():
        result = fit(rl.LifeData([100], [0], count=[3]))
        assert (
            1 - 0.9**3 < rl.prob_requirement_met(result, 100, 0.9) < stats.beta(0.5, 3.5).cdf(0.1)
        )
        assert rl.demonstration_test(result, 100, 0.9).units > 5


@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("formula", ["lot", "lot + x"])
def test_a_cell_with_no_failures_gets_such_a_bound_too(effect, formula):
    covariates = {"lot": list("AAAAABB"), "x": [0, 1, 0, 1, 1, 0, 0]}
    data = rl.LifeData(
        [20, 45, 70, 90, 100, 100, 100],
        np.arange(7) < 4,
        count=[1, 1, 1, 1, 50, 20, 20],
        covariates=covariates,
    )
    result = fit(data, formula=formula, effect=effect, fixed={"beta": 2})
    at = {name: value for name, value in {"lot": "B", "x": 0}.items() if name in formula}
    expected = 40 * result.cumulative_hazard(100, at).upper_bound(0.9)
    assert stats.gamma(0.5).ppf(0.9) < expected < stats.gamma(1).ppf(0.9)
    assert any("say little about 'coef'" in text for text in result.warnings)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gompertz", "nlfr"])
def test_draws_from_the_prior_follow_its_density(family):
    """Half of the units ran to a set time, so the prior is a blend, and drawn by rejection."""
    data = rl.LifeData([3, 5, 8, 10], [1, 1, 1, 0], count=[1, 1, 1, 3])
    shape = {"weibull": "beta", "lognormal": "sigma", "gompertz": "b", "nlfr": "k"}[family]
    prior = build_spec(data, family, fixed={shape: 0.5}).prior
    drawn = prior.draw(4000, np.random.default_rng(0))
    axis = np.linspace(-150, 150, 600 if family == "nlfr" else 6000)
    real = dict(zip(drawn, np.meshgrid(*[axis] * len(drawn), indexing="ij"), strict=True))
    logs = [name for name in drawn if name != "mu"]
    values = {k: (np.exp(x) if k in logs else x).reshape(-1, 1) for k, x in real.items()}
    with np.errstate(all="ignore"):
        mass = np.exp(prior.log_density(values) + sum(real[k].ravel() for k in logs))
    mass = np.nan_to_num(mass)
    for name, draws in drawn.items():
        within = np.all([np.abs(np.log(x) if k in logs else x) < 150 for k, x in drawn.items()], 0)
        for cut in np.quantile(draws[within], [0.2, 0.5, 0.8]):
            share = mass[values[name][:, 0] < cut].sum() / mass.sum()
            assert share == pytest.approx((draws[within] < cut).mean(), abs=0.04)


def test_a_given_prior_on_the_shape_is_not_bent():
    data = rl.LifeData([3, 5, 8, 10], [1, 1, 1, 0], count=[1, 1, 1, 2])
    spec = build_spec(data, "weibull", priors={"beta": pm.LogNormal.dist(0, 1)})
    beta = spec.prior.draw(4000, np.random.default_rng(0))["beta"].ravel()
    assert stats.kstest(beta, stats.lognorm(1).cdf).pvalue > 1e-3


def test_the_flat_prior_is_proper_and_inverts():
    prior = SoftUniform("SoftLogUniform", (-1.0, 2.0, 0.6))
    for x in (0.1, 1, 20, 500):
        area = integrate.quad(lambda v: np.exp(prior.logpdf(np.exp(v)) + v), -9, np.log(x))[0]
        assert prior.cdf(x) == pytest.approx(area, rel=1e-5)
    assert area == pytest.approx(1)
    assert_allclose(prior.cdf(prior.ppf(np.array([0.01, 0.3, 0.99]))), [0.01, 0.3, 0.99])


def test_the_defaults_are_told_in_words():
    text = repr(fit(rl.LifeData([3, 5, 8, 10], [1, 1, 1, 0], count=[1, 1, 1, 3])))
    assert "adds 0.25 of a failure to the count, since 50% of the runs were stopped" in text


@pytest.mark.parametrize(
    ("design", "life"), [("set time, 1000", ("weibull", 3)), ("failure 3 of 20", ("lognormal", 10))]
)
def test_bounds_hold_in_a_small_run_of_the_study(design, life):
    with np.errstate(all="ignore"):
        errors = bounds.errors(design, life, samples=300, seed=0)
    for name in ("B10", "R(oldest)", "shape"):
        for error in errors[name]:  # twelve tests in all
            assert stats.binomtest(round(300 * error), 300, 0.05).pvalue > 1e-3, name


@pytest.mark.parametrize(("survivors", "c"), [(0, 0.0), (4, 0.5)])
def test_a_later_terms_shape_has_the_factor_that_makes_its_level_flat_in_log_life(survivors, c):
    data = rl.LifeData([3, 5, 8, 9, 10], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, survivors])
    k = np.geomspace(0.1, 30, 9)
    found = build_spec(data, "nlfr").variables["k"].prior.logpdf(k)
    expected = stats.lognorm(1, scale=2).logpdf(k) - (1 - c) * np.log(k)
    assert_allclose(found - found[0], expected - expected[0], atol=1e-9)


def test_a_sum_of_hazards_adds_half_a_failure_as_one_hazard_does():
    data = rl.LifeData([20, 50, 90, 100], [1, 1, 1, 0], count=[1, 1, 1, 99_997])
    assert_follows(100_000 * fit(data, "lfr").cumulative_hazard(100), stats.gamma(3.5))


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_a_failure_by_another_mode_counts_as_a_stop_at_a_set_time(family):
    data = rl.LifeData(np.arange(1, 13), mode=list("abc") * 4)
    found = fit(data, rl.competing_risks(dict.fromkeys("abc", family)))
    assert "^0.667 x" in found.priors["prior"].iloc[-1]


def test_cells_that_move_together_share_the_failure_that_the_prior_adds():
    """One slope sets both empty cells, so the prior counts them as one."""
    x = [0, 0, 0, 0, 1, 1.0001]
    data = rl.LifeData(
        [2, 5, 7, 9, 10, 10], [1, 1, 1, 1, 0, 0], count=[1, 1, 1, 1, 500, 500], covariates={"x": x}
    )
    rate = fit(data, "exponential", formula="x").hazard(1, {"x": 1})
    limits = stats.gamma([0.5, 1]).ppf(0.95) / 10_000
    assert limits[0] < rate.upper_bound(0.95) < limits[1]


def test_the_terms_shares_of_the_failures_are_dirichlet():
    """One inspection says nothing of them, and only sets their sum."""
    found = fit(rl.LifeData.from_intervals([0, 100], [100, np.inf], count=[30, 99_970]), "lfr")
    assert_follows(found["a"] * 100 / found.cumulative_hazard(100), stats.beta(0.6, 0.6))
