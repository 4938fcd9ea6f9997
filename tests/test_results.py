"""Fits, posteriors, ArviZ and the checks."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import Rayleigh, mixed_data, unwarned

import relife_pymc as rl
from relife_pymc.results import idata as idata_groups


def posterior(dist, n=40_000):
    draws = dist.ppf((np.arange(n) + 0.5) / n)
    return rl.Posterior(xr.DataArray(draws.reshape(4, -1), dims=("chain", "draw"), name="x"))


def test_summaries_of_a_known_distribution():
    exact = stats.gamma(5, scale=0.5)
    q = posterior(exact)
    assert_allclose(
        [q.mean(), q.sd(), q.median(), *q.eti(0.8)],
        [2.5, exact.std(), *exact.ppf([0.5, 0.1, 0.9])],
        rtol=1e-3,
    )
    tail = optimize.brentq(
        lambda p: exact.pdf(exact.ppf(p)) - exact.pdf(exact.ppf(p + 0.9)), 1e-6, 0.05
    )
    assert_allclose(q.hdi(0.9), exact.ppf([tail, tail + 0.9]), rtol=2e-3)
    assert (q > 3).mean() == pytest.approx(exact.sf(3), abs=1e-4)
    assert (10 - 2 * q / q).mean() == 8


def test_bayes_estimates_of_a_gamma():
    q = posterior(stats.gamma(5, scale=0.5))
    assert q.estimate(rl.SquaredError()) == q.mean()
    assert q.estimate(rl.Linex(2)) == pytest.approx(5 / 2 * np.log(2), rel=1e-4)
    assert q.estimate(rl.GeneralEntropy(1)) == pytest.approx(2, rel=1e-3)
    assert (q + 1e6).estimate(rl.Linex(2)) - 1e6 == pytest.approx(5 / 2 * np.log(2), rel=1e-4)
    assert (q * 1e-20).estimate(rl.Linex(2)) == pytest.approx(2.5e-20, rel=1e-4, abs=0)
    assert (q * 1e200).estimate(rl.GeneralEntropy(-2)) == pytest.approx(7.5**0.5 * 1e200, rel=1e-4)
    with pytest.warns(rl.ReliabilityWarning, match="draws carry"):
        assert np.isfinite((q * 1e4).estimate(rl.Linex(-2)))
    with pytest.raises(ValueError, match="positive quantity"):
        (q - 2).estimate(rl.GeneralEntropy(1))


def test_a_mean_that_few_draws_carry_is_flagged():
    assert "quote the median" in repr(posterior(stats.lognorm(3)))
    assert "quote the median" not in repr(posterior(stats.lognorm(0.5)))


def test_life_functions_are_those_of_each_draw(fluid_fit):
    at, t = pd.DataFrame({"voltage": [20, 30]}, index=["use", "test"]), np.array([5.0, 50, 500])
    coef, beta = fluid_fit["coef"].draws.values, fluid_fit["beta"].draws.values[..., None, None]
    exact = stats.weibull_min(beta, scale=np.exp(coef @ [[1, 1], np.log([20, 30])])[..., None])
    found = fluid_fit.reliability(t, at)
    assert found.draws.dims == ("chain", "draw", "at", "time")
    assert found.hdi().shape == (2, 3, 2)
    assert found.summary().index[1] == ("use", 50)
    assert_allclose(found.draws, exact.sf(t))
    assert_allclose(fluid_fit.pdf(t, at).draws, exact.pdf(t))
    assert_allclose(fluid_fit.cumulative_hazard(t, at).draws, -exact.logsf(t))
    assert_allclose(fluid_fit.hazard(t, at).draws, np.exp(exact.logpdf(t) - exact.logsf(t)))
    assert_allclose(fluid_fit.b_life(10, at).draws, exact.ppf(0.1)[..., 0])
    assert_allclose(fluid_fit.mttf({"voltage": 30}).draws, exact.mean()[..., 1, 0])
    assert_allclose(
        fluid_fit.conditional_reliability(t, 5, at).draws, exact.sf(t + 5) / exact.sf(5)
    )
    assert_allclose(
        fluid_fit.acceleration_factor({"voltage": 30}, {"voltage": 20}).draws, 1.5 ** -coef[..., 1]
    )


def test_covariates_are_never_ignored_silently(weibull_fit, fluid_fit):
    with pytest.raises(ValueError, match="no formula"):
        weibull_fit.mttf(at={"voltage": 20})
    with pytest.warns(rl.ReliabilityWarning, match="'humidity', which the model does not use"):
        fluid_fit.mttf(at={"voltage": 20, "humidity": 3})
    with pytest.raises(ValueError, match="no parameter 'eta'"):
        fluid_fit["eta"]


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")  # the lognormal has an outlier
def test_arviz_works_on_the_fit(weibull_fit, windshields):
    idata = weibull_fit.idata
    assert set(idata.posterior.data_vars) == {"beta", "eta"}
    assert_allclose(az.summary(idata, round_to=6)["ess_bulk"], weibull_fit.summary()["ess_bulk"])
    theirs, ours = az.loo(idata), weibull_fit.loo()
    elpd, se = (theirs.elpd, theirs.se) if hasattr(theirs, "elpd") else (theirs.elpd_loo, theirs.se)
    assert ours.elpd == pytest.approx(elpd, abs=0.01)
    # The variance of the rows has the divisor n - 1 in ArviZ 1, and n before.
    assert ours.se * (153 / 152) ** (hasattr(theirs, "elpd") / 2) == pytest.approx(se, abs=0.01)
    with unwarned():
        other = rl.fit(windshields, "lognormal", random_seed=1)
    assert list(az.compare({"lognormal": other.idata, "weibull": idata}).index) == [
        "weibull",
        "lognormal",
    ]
    assert az.plot_trace(idata) is not None
    assert az.plot_pair(idata) is not None
    plt.close("all")


def test_loo_by_unit_is_exact_for_a_conjugate_model():
    t, failed, count = np.array([2.0, 5, 9]), np.array([1, 1, 0]), np.array([3, 4, 50])
    fit = rl.fit(
        rl.LifeData(t, failed, count=count),
        "exponential",
        priors={"rate": pm.Gamma.dist(2, 10)},
        random_seed=1,
    )
    without = stats.lomax(2 + 7 - failed, scale=10 + count @ t - t)
    assert fit.loo().elpd == pytest.approx(
        count @ np.where(failed, without.logpdf(t), without.logsf(t)), abs=0.1
    )


def test_a_large_log_likelihood_is_made_on_request(windshields, monkeypatch):
    monkeypatch.setattr(idata_groups, "LOG_LIKELIHOOD_CELLS", 1000)
    fit = rl.fit(windshields, "weibull", random_seed=1)
    assert not hasattr(fit.idata, "log_likelihood")
    assert fit.log_likelihood().shape == fit.idata.log_likelihood["life"].shape == (4, 1000, 153)


def test_reprs_keep_the_users_text_as_text():
    levels = np.array(["<script>", "$5 & $6"])[np.arange(40) % 2]
    data = rl.LifeData(mixed_data().time, covariates={"<i>lot": levels}, unit="<b>")
    fit = rl.fit(data, "weibull", formula="`<i>lot`", random_seed=1)
    for shown in (data, fit, fit["coef"], rl.mle(data, "weibull", formula="`<i>lot`")):
        html = shown._repr_html_()
        assert "&lt;i&gt;lot" in html
        assert not any(tag in html for tag in ("<script>", "<i>", "<b>", "$5"))
    assert all(
        part in repr(fit)
        for part in ("shape", "40 exact failures", "beta ~ SoftLogUniform", "independence")
    )


def test_a_users_family_works_everywhere(windshields):
    data = rl.LifeData(windshields.time, windshields.failed)
    sigma = np.sqrt((data.time**2).sum() / 2 / 88)
    assert rl.mle(data, Rayleigh).params["sigma"] == pytest.approx(sigma)
    fit = rl.fit(data, Rayleigh, random_seed=1)
    assert_allclose(fit.mttf().draws, fit["sigma"].draws * np.sqrt(np.pi / 2))
    assert list(rl.compare([Rayleigh, "exponential"], data, random_seed=1).index) == [
        "rayleigh",
        "exponential",
    ]
    assert rl.age_replacement(fit, 1, 5).age < sigma


def test_ks_test_against_scipy():
    t = np.array([3.0, 5, 8, 13, 21])
    ml = rl.mle(rl.LifeData(t, count=[1, 2, 1, 3, 1]), "weibull")
    exact = stats.kstest(
        np.repeat(t, [1, 2, 1, 3, 1]), stats.weibull_min(ml["beta"], scale=ml["eta"]).cdf
    )
    assert_allclose([ml.ks_test().statistic, ml.ks_test().pvalue], [exact.statistic, exact.pvalue])
    with pytest.raises(ValueError, match="complete data"):
        rl.mle(rl.LifeData(t, t < 20), "weibull").ks_test()


@pytest.mark.parametrize("scheme", ["random censoring", "inspections and late entry"])
def test_the_predictive_check_tells_right_from_wrong(scheme):
    rng = np.random.default_rng(0)
    t, end, entry = 10 * rng.weibull(2.5, 300), rng.integers(5, 14, 300), rng.integers(0, 4, 300)
    if scheme == "random censoring":
        data = rl.LifeData(np.minimum(t, end), t < end)
    else:
        lower, upper = np.minimum(np.floor(t), end), np.where(t < end, np.ceil(t), np.inf)
        data = rl.LifeData.from_intervals(
            lower[t > entry], upper[t > entry], entry=entry[t > entry]
        )
    right = rl.fit(data, "weibull", random_seed=1).predictive_check()
    with pytest.warns(rl.ReliabilityWarning, match="does not fit"):
        wrong = rl.fit(data, "exponential", random_seed=1).predictive_check()
    assert right.pvalue > 0.02
    assert wrong.pvalue < 0.002
    assert right.table["observed"].sum() == pytest.approx(data.n_failures)
    assert right.table["replicated"].sum() == pytest.approx(data.n_failures, rel=0.05)


def test_prior_sensitivity_names_what_rests_on_the_prior(weibull_fit):
    assert set(rl.prior_sensitivity(weibull_fit)["verdict"]) == {"rests on the data"}
    data = rl.LifeData([50, 100], [1, 0], count=[1, 200])
    with unwarned():
        priors = {"beta": rl.between(1.5, 2.5), "eta": pm.LogNormal.dist(7, 10)}
        fit = rl.fit(data, "weibull", priors=priors, random_seed=1)
    table = rl.prior_sensitivity(fit, {"F(100)": fit.cdf(100)})
    assert table.loc[["beta", "F(100)"], "verdict"].tolist() == [
        "rests on the prior",
        "rests on the data",
    ]


def test_kaplan_meier():
    data = rl.datasets.load("transistors")
    steps = rl.empirical_reliability(data)
    exact = stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.failed)).sf
    assert_allclose(steps["reliability"], exact.evaluate(steps["time"]))
    # At time 2 three units are at risk; at 5 the three that are left and two late ones.
    late = rl.LifeData([2, 5, 6, 6], [1, 1, 0, 0], entry=[0, 0, 0, 2], count=[1, 1, 1, 2])
    assert_allclose(rl.empirical_reliability(late)["reliability"], [2 / 3, 2 / 3 * 3 / 4])


def test_turnbull():
    # Units inspected once: the estimate is the isotonic regression of the shares failed.
    times, failed, running = np.arange(1.0, 5), np.array([1, 3, 2, 4]), np.array([4, 2, 3, 1])
    data = rl.LifeData.from_intervals(
        [*0 * times, *times], [*times, *np.inf * times], count=[*failed, *running]
    )
    steps = rl.empirical_reliability(data)
    assert steps.attrs["method"] == "Turnbull"
    assert steps["time"].tolist() == [1, 2, 4]
    assert_allclose(1 - steps["reliability"], [0.2, 0.5, 0.8], atol=1e-6)
    late = rl.LifeData.from_intervals(
        [1, 5, 6, 6], [2, 5, np.inf, np.inf], entry=[0, 0, 0, 2], count=[1, 1, 1, 2]
    )
    assert_allclose(
        rl.empirical_reliability(late)["reliability"], [2 / 3, 2 / 3 * 3 / 4], atol=1e-6
    )


def test_data_sets():
    assert len(rl.datasets.names()) == 12
    assert all(
        rl.datasets.load(name).source and rl.datasets.load(name).unit
        for name in rl.datasets.names()
    )
    assert "cumulative event times" in repr(rl.datasets.load("halfbeak"))


def test_criteria_are_at_the_reported_means_under_a_b10_prior():
    data = rl.datasets.load("mice")
    fit = rl.fit(data, "nlfr", priors={"b10": rl.between(100, 900)}, random_seed=1)
    a, b, k = (fit[name].mean() for name in "abk")
    t = data.time
    loglik = (np.log(a + k * b * (b * t) ** (k - 1)) - a * t - (b * t) ** k).sum()
    assert fit.criteria()[["loglik", "aic"]].tolist() == pytest.approx([loglik, 6 - 2 * loglik])


def test_a_risk_set_that_empties_warns():
    with pytest.warns(rl.ReliabilityWarning, match="before others entered"):
        rl.empirical_reliability(rl.LifeData([1, 5, 6], entry=[0, 2, 2]))
