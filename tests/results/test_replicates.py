"""Replicates are censored as the data were, and ArviZ takes them."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import unwarned

import relife_pymc as rl

NEW_ARVIZ = not az.__version__.startswith("0.")


# Replicates.


def true_sample(n=200):
    rng = np.random.default_rng(0)
    t, stop = 10 * rng.weibull(2, n), rng.uniform(4, 16, n)
    return rl.LifeData(np.minimum(t, stop), t < stop)


def check_with_arviz(idata):
    pit = az.loo_pit(idata)["life"].values if NEW_ARVIZ else np.array(az.loo_pit(idata, y="life"))
    data, draws = true_sample(), idata.posterior
    lives = stats.weibull_min(draws["beta"].values[..., None], scale=draws["eta"].values[..., None])
    # Within four Monte Carlo errors of 1000 replicates.
    assert_allclose(pit[data.failed], lives.cdf(data.time[data.failed]).mean((0, 1)), atol=0.065)
    if NEW_ARVIZ:  # only this line spreads the survivors' ties
        assert stats.kstest(pit, "uniform").pvalue > 0.01
        for plot in (az.plot_ppc_dist, az.plot_loo_pit, az.plot_ppc_pit, az.plot_ppc_tstat):
            plot(idata)
    else:
        az.plot_ppc(idata, num_pp_samples=20)
        az.plot_loo_pit(idata, y="life")
    plt.close("all")


@pytest.mark.parametrize("by", ["fit", pytest.param("pymc", marks=pytest.mark.slow)])
def test_arviz_checks_work_before_and_after_saving(by, tmp_path):
    fit = rl.fit(true_sample(), "weibull", draws=250, random_seed=1)
    if by == "fit":
        check_with_arviz(fit.posterior_predictive(random_seed=1))
    else:
        pm.sample_posterior_predictive(
            fit.idata, fit.model, random_seed=1, extend_inferencedata=True, progressbar=False
        )
    check_with_arviz(fit.idata)
    fit.save(tmp_path / "fit.nc")
    again = rl.load(tmp_path / "fit.nc")
    check_with_arviz(again.idata)
    assert again.idata.observed_data["lower"].values.tolist() == fit.data.lower.tolist()
    one, other = (f.posterior_predictive(2).posterior_predictive["life"] for f in (fit, again))
    assert np.array_equal(one, other)


def known_rate(data, rate, **options):
    """A fit whose posterior is all but a point."""
    prior = {"coef": pm.Normal.dist(-np.log(rate), 1e-6)} if options else None
    prior = prior or {"rate": pm.LogNormal.dist(np.log(rate), 1e-6)}
    with unwarned():
        return rl.fit(data, "exponential", priors=prior, random_seed=1, **options)


def test_measured_covariates_keep_their_cells_stops():
    rng = np.random.default_rng(0)
    x, stop = np.repeat([0, 1, 2], 100) + rng.normal(0, 0.01, 300), np.repeat([100, 30, 4], 100)
    t = 100 * np.exp(-1.5 * x) * rng.weibull(2, 300)
    data = rl.LifeData(np.minimum(t, stop), t < stop, covariates={"x": x})
    fit = rl.fit(data, "weibull", formula="x", random_seed=1)
    assert (fit.posterior_predictive(1, draws=100).posterior_predictive["life"] <= stop).all()


def test_no_replicate_is_observed_past_the_last_inspection():
    rng = np.random.default_rng(0)
    t, looks = 100 * rng.weibull(2, 200), np.sort(rng.uniform(10, 90, (2, 200)), axis=0)
    lower = np.select([t < looks[0], t < looks[1]], [0, looks[0]], looks[1])
    upper = np.select([t < looks[0], t < looks[1]], looks, np.inf)
    fit = rl.fit(rl.LifeData.from_intervals(lower, upper), "weibull", random_seed=1)
    assert fit.posterior_predictive(1, draws=100).posterior_predictive["life"].max() <= looks.max()


def test_each_cell_of_a_test_keeps_its_own_stop():
    rng = np.random.default_rng(0)
    stop, rate = np.repeat([5000, 1500, 300], 30), np.array([2e-5, 1e-4, 1e-3])
    t = rng.exponential(1 / np.repeat(rate, 30))
    data = rl.LifeData(
        np.minimum(t, stop), t < stop, covariates={"cell": np.repeat(list("abc"), 30)}
    )
    fit = known_rate(data, rate, formula="0 + cell")
    life = fit.posterior_predictive(1).posterior_predictive["life"]
    assert (life <= stop).all()
    assert ((life == stop) == ~life["failed"]).all()
    expected = 30 * -np.expm1(-rate * [5000, 1500, 300]).sum()
    assert life["failed"].sum("row").mean() == pytest.approx(expected, abs=0.25)
    assert fit.predictive_check().table["replicated"].sum() == pytest.approx(expected, abs=0.5)


def test_replicates_keep_entry_inspections_and_counts():
    data = rl.LifeData.from_intervals(
        [0, 2, 4, 6, 6], [2, 4, 6, np.inf, np.inf], count=[3, 2, 2, 5, 4], entry=[0, 0, 0, 0, 4]
    )
    idata = known_rate(data, 0.1).posterior_predictive(1)
    life = idata.posterior_predictive["life"].values.reshape(-1, 16)
    assert idata.observed_data["life"].values.tolist() == [1] * 3 + [3, 3, 5, 5] + [6] * 9
    assert idata.log_likelihood["life"].shape == (4, 1000, 16)
    for units, edges in ((life[:, :12], [0, 2, 4, 6]), (life[:, 12:], [4, 6])):
        values, times = np.unique(units, return_counts=True)
        assert values.tolist() == [*(np.array(edges[1:]) - 1), 6]
        chances = np.diff(stats.expon(edges[0], 10).cdf([*edges, np.inf]))
        assert_allclose(times / times.sum(), chances, atol=0.012)


def test_a_one_shot_unit_is_looked_at_once():
    ages, failed = np.array([2.0, 5, 9, 2, 5, 9]), np.arange(6) < 3
    data = rl.LifeData.from_intervals(
        np.where(failed, 0, ages), np.where(failed, ages, np.inf), count=[1, 2, 3, 3, 2, 1]
    )
    fit, units = known_rate(data, 0.1), np.repeat(ages, [1, 2, 3, 3, 2, 1])
    life = fit.posterior_predictive(1).posterior_predictive["life"]
    assert np.array_equal(life, np.where(life["failed"], units / 2, units))
    chance = stats.expon(0, 10).cdf(units)
    assert_allclose(life["failed"].mean(("chain", "draw")), chance, atol=0.03)
    assert fit.predictive_check().table["replicated"].sum() == pytest.approx(chance.sum(), abs=0.2)


def test_whole_lives_and_too_many_units(weibull_fit):
    idata = weibull_fit.posterior_predictive(1, draws=100, censored=False)
    life = idata.posterior_predictive["life"]
    assert life.shape == (4, 100, 153)
    assert life.mean() == pytest.approx(weibull_fit.mttf().mean(), rel=0.01)
    if NEW_ARVIZ:
        az.plot_ppc_censored(idata, num_samples=5)
        plt.close("all")
    fleet = known_rate(rl.LifeData([1, 2], [1, 0], count=[1, 10**6]), 1e-6)
    with pytest.raises(ValueError, match="draws=12 or fewer"):
        fleet.posterior_predictive()
