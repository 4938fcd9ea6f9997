"""What a fit answers, prints and hands to ArviZ."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import Rayleigh, mixed_data, unwarned

import relife_pymc as rl
from relife_pymc.results import idata as idata_groups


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


def test_criteria_are_at_the_reported_means_under_a_b10_prior():
    data = rl.datasets.load("mice")
    fit = rl.fit(data, "nlfr", priors={"b10": rl.between(100, 900)}, random_seed=1)
    a, b, k = (fit[name].mean() for name in "abk")
    t = data.time
    loglik = (np.log(a + k * b * (b * t) ** (k - 1)) - a * t - (b * t) ** k).sum()
    assert fit.criteria()[["loglik", "aic"]].tolist() == pytest.approx([loglik, 6 - 2 * loglik])


def test_the_corrected_aic_is_hurvich_and_tsais():
    ml = rl.mle(rl.LifeData([3, 5, 8, 9, 14]), "weibull")
    assert ml.criteria()["aicc"] == pytest.approx(-2 * ml.loglik + 2 * 2 * 5 / (5 - 2 - 1))


def test_loo_and_its_differences_count_every_unit_of_a_row():
    data = rl.LifeData([3, 5, 8, 9, 14], [1, 1, 1, 1, 0], count=[2, 5, 7, 4, 6])
    with unwarned():
        fits = {name: rl.fit(data, name, random_seed=1) for name in ("weibull", "exponential")}
    count = data.count.astype(int)
    each = {name: np.repeat(fit.loo().pointwise, count) for name, fit in fits.items()}
    gaps = each["weibull"] - each["exponential"]
    assert rl.compare(fits)["dse"].max() == pytest.approx(np.sqrt(len(gaps) * gaps.var()))
    known = stats.expon(scale=1 / fits["exponential"]["rate"].draws.values.reshape(-1, 1))
    within = np.log(np.where(data.failed, known.pdf(data.time), known.sf(data.time)).mean(axis=0))
    assert fits["exponential"].loo().p == pytest.approx(count @ within - each["exponential"].sum())
