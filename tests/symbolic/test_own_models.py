"""Families and fits inside the user's own PyMC code."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import PYTHON, mixed_data, scipy_log_likelihood, unwarned

import relife_pymc as rl

DATA = mixed_data()


def test_a_family_in_the_users_own_model():
    x = DATA.covariates["x"].to_numpy()
    with pm.Model() as model:
        slope = pm.Normal("slope")
        rl.Weibull(beta=2.0, eta=20 * pt.exp(slope * x)).observe("life", DATA)
    expected = DATA.count @ scipy_log_likelihood(
        stats.weibull_min(2, scale=20 * np.exp(0.3 * x)), DATA
    )
    found = model.compile_fn(model.logp(), mode=PYTHON)({"slope": 0.3})
    assert_allclose(found, expected + stats.norm.logpdf(0.3))
    assert [v.name for v in model.observed_RVs + model.potentials] == ["life", "life_censored"]


def test_custom_dist():
    with pm.Model() as model:
        unit = rl.NLFR(0.2, 1, 2).to_pymc("unit", shape=2)
        broken = rl.Weibull(pt.constant(-1.0), 1).to_pymc("broken")
    t = np.array([-1, 0.5])
    assert_allclose(pm.logp(unit, t).eval(mode=PYTHON), [-np.inf, np.log(1.2) - 0.35])
    assert_allclose(pm.logcdf(unit, t).eval(mode=PYTHON), [-np.inf, np.log(-np.expm1(-0.35))])
    median = (-0.2 + np.sqrt(0.04 + 4 * np.log(2))) / 2
    assert_allclose(
        pm.distributions.distribution.support_point(unit).eval(mode=PYTHON), [median] * 2
    )
    assert model.rvs_to_transforms[unit] is not None
    with pytest.raises(pm.logprob.utils.ParameterValueError), np.errstate(all="ignore"):
        pm.logp(broken, 1.0).eval(mode=PYTHON)


@pytest.mark.slow
def test_pm_sample_with_parallel_chains_and_predictive_sampling():
    with pm.Model():
        life = rl.ExponentialPower(
            gamma=pm.HalfCauchy("gamma", 25), alpha=pm.HalfCauchy("alpha", 25)
        )
        life.observe("life", rl.datasets.load("transistors"))
        idata = pm.sample(
            chains=2,
            cores=2,
            random_seed=1,
            progressbar=False,
            nuts_sampler="pymc",
            initvals={"gamma": 1},
        )
        life.to_pymc("next_unit")
        after = pm.sample_posterior_predictive(
            idata, var_names=["life", "next_unit"], random_seed=1, progressbar=False
        )
    assert float(idata.posterior["gamma"].mean()) == pytest.approx(0.85722, abs=0.02)
    assert after.posterior_predictive["life"].shape == (2, 1000, 31)
    lives = stats.exponpow(idata.posterior["gamma"].values, scale=idata.posterior["alpha"].values)
    assert (
        stats.kstest(
            lives.cdf(after.posterior_predictive["next_unit"].values).ravel(), "uniform"
        ).pvalue
        > 1e-4
    )


@pytest.mark.slow
def test_a_fits_model_takes_its_draws(fluid_fit):
    with fluid_fit.model:
        again = pm.sample_posterior_predictive(fluid_fit.idata, random_seed=1, progressbar=False)
        prior = pm.sample_prior_predictive(50, random_seed=1)
    assert prior.prior["coef"].shape == (1, 50, 2)
    at = pd.DataFrame({"voltage": [26]})
    below = (again.posterior_predictive["life"].values[..., 0] < 500).mean()
    assert below == pytest.approx(fluid_fit.cdf(500, at).mean()[0], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "priors"),
    [("exponential_power", "half_cauchy"), ("gompertz", None), ("additive_weibull", None)],
)
def test_the_model_is_plain_and_starts_well(family, priors):
    with unwarned():
        fit = rl.fit(
            rl.datasets.load("mice"),
            family,
            priors=priors,
            draws=20,
            method="independence",
            random_seed=1,
        )
    model = fit.model
    assert -400 < model.compile_fn(model.logp(), mode=PYTHON)(model.initial_point()) < 0
    theirs = pm.compute_log_likelihood(
        fit.idata, model=model, extend_inferencedata=False, progressbar=False
    )
    assert_allclose(theirs["life"], fit.log_likelihood())
    if family == "additive_weibull":
        low, high = pm.draw(
            [model["beta_1"], model["beta_2"]], 50, random_seed=1, mode="FAST_COMPILE"
        )
        assert (low < high).all()
