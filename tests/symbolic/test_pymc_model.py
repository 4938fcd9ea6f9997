"""The PyMC model has the density and the prior that the engines use."""

import warnings

import arviz as az
import freeze_release
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import PYTHON, Rayleigh, pymc_log_density, unwarned

import relife_pymc as rl
from relife_pymc.core import compat
from relife_pymc.fitting import model_spec
from relife_pymc.symbolic.model import pymc_model

NEW_ARVIZ = not az.__version__.startswith("0.")
KINDS = {name: kind[:2] for name, kind in freeze_release.models_of_lives().items()} | {
    "user": (Rayleigh, {"formula": "x"}),
    "truncated": (
        "weibull",
        {
            "formula": "x",
            "priors": {"coef": pm.Truncated.dist(pm.Laplace.dist([3, 0], 1), lower=-1)},
        },
    ),
    "empty_cell": ("weibull", {"formula": "I(x < 1)"}),
    "gompertz_hazard": ("gompertz", {"formula": "x", "effect": "hazard"}),
    "threshold": ("weibull3", {}),
    "mixture": (rl.mixture("exponential", "exponential", "exponential"), {}),
    # These lives look exponential, which a cut-off normal mimics along an endless ridge in sigma.
    "normal": ("normal", {"formula": {"mu": "x"}, "priors": {"sigma": rl.between(20, 35)}}),
    "hazard_groups": ("weibull", {"effect": "hazard", "groups": "supplier"}),
}
PLAIN = {name: (name, {}) for name in rl.FAMILIES}


def spec_and_model(family, options):
    data, options = freeze_release.life_data(), dict(options)
    spec = model_spec(data, family, options.pop("priors", None), **options)
    return spec, pymc_model(spec)


@pytest.mark.parametrize("name", KINDS | PLAIN)
def test_the_model_has_the_engines_density(name):
    spec, model = spec_and_model(*(KINDS | PLAIN)[name])
    assert [rv.name for rv in model.free_RVs] == [v.name for v in spec.prior.variables]
    steps = np.random.default_rng(0).normal(size=spec.size)
    point = spec.start() + 0.3 * spec.directions() @ steps
    values = spec.values_at(point)
    draw = {v.name: values[v.name] if v.size else values[v.name][0] for v in spec.prior.variables}
    expected = spec.log_density(point[None], jacobian=False)[0]
    assert_allclose(pymc_log_density(model, draw, PYTHON), expected, rtol=1e-9)
    u = pt.dvector(shape=(spec.size,))
    with np.errstate(all="ignore"):
        for_nuts = pytensor.function([u], spec.log_density(u), mode=PYTHON)(point)
    assert_allclose(for_nuts, spec.log_density(point[None])[0], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_the_model_draws_from_the_prior_that_was_fitted(name):
    spec, model = spec_and_model(*KINDS[name])
    with np.errstate(all="ignore"):
        *theirs, life = pm.draw([*model.free_RVs, model["life"]], 150, random_seed=1, mode=PYTHON)
    assert life.shape == (150, 20)
    ours = spec.prior.draw(2000, np.random.default_rng(0))
    for v, draws in zip(spec.prior.variables, theirs, strict=True):
        # About a hundred such tests.
        assert stats.ks_2samp(draws.reshape(150, -1)[:, -1], ours[v.name][:, -1]).pvalue > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_the_model_samples_with_nutpie(name):
    family, options = KINDS[name]
    data = freeze_release.life_data()
    if name not in ("plain", "groups"):  # each kind of row adds to the time spent compiling
        data = rl.LifeData(data.time, data.failed, covariates=data.covariates, mode=data.mode)
    with unwarned():
        fit = rl.fit(data, family, method="independence", random_seed=1, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyMC's, and Numba's
        compiled = nutpie.compile_pymc_model(fit.model, jitter_rvs=set())
        trace = nutpie.sample(compiled, draws=500, chains=2, seed=1, progress_bar=False)
    # The log-likelihood is well determined even where single parameters are not.
    values = {
        v.name: trace.posterior[v.name].values.reshape(1000, -1) for v in fit.spec.prior.variables
    }
    theirs, ours = (fit.spec.likelihood.total(v) for v in (values, fit.values))
    assert np.median(theirs) == pytest.approx(np.median(ours), abs=0.5 * ours.std())


@pytest.mark.slow
def test_twin_modes_are_drawn_as_a_sorted_pair():
    prior = pm.LogNormal.dist(0, 1)
    priors = {"beta_1": prior, "beta_2": prior}
    model = rl.build_model(rl.datasets.load("mice"), "additive_weibull", priors=priors)
    low, high = pm.draw([model["beta_1"], model["beta_2"]], 1000, random_seed=1, mode=PYTHON)
    one = stats.lognorm(1)
    assert stats.kstest(low, lambda x: 1 - one.sf(x) ** 2).pvalue > 1e-3  # its median is 0.58
    assert stats.kstest(high, lambda x: one.cdf(x) ** 2).pvalue > 1e-3


def test_pymc_computes_every_rows_log_likelihood(tmp_path):
    data = freeze_release.life_data()
    with unwarned():
        fit = rl.fit(data, "weibull", formula="x", draws=20, random_seed=1)
    ours = fit.log_likelihood().values
    theirs = pm.compute_log_likelihood(
        fit.idata, model=fit.model, extend_inferencedata=NEW_ARVIZ, progressbar=False
    )
    assert_allclose((theirs["log_likelihood"] if NEW_ARVIZ else theirs)["life"], ours)
    # Another model's, with the failures alone, does not stay in its place.
    compat.add_group(fit.idata, "log_likelihood", fit.log_likelihood()[..., :5].to_dataset())
    fit.save(tmp_path / "fit.nc")
    assert_allclose(rl.load(tmp_path / "fit.nc").idata.log_likelihood["life"], ours)


def test_the_model_refuses_other_data(weibull_fit):
    other = pm.observe(weibull_fit.model, {"life": np.ones(153)})
    with pytest.raises(ValueError, match="its own data"):
        other.compile_fn(other.logp(), mode=PYTHON)(other.initial_point())


# life.dist()


@pytest.mark.slow
def test_dist_under_censoring_truncation_and_mixing():
    life, exact = rl.Weibull(2, 10), stats.weibull_min(2, scale=10)

    def logp(dist, t):
        return pm.logp(dist, np.array(t, float)).eval(mode=PYTHON)

    censored = pm.Censored.dist(life.dist(), lower=1, upper=400)
    assert_allclose(logp(censored, [1, 5, 400]), [exact.logcdf(1), exact.logpdf(5), -1600])
    late = pm.Truncated.dist(life.dist(), lower=300)
    assert_allclose(logp(late, 301), np.log(6.02) - 6.01)
    both = pm.Mixture.dist([0.25, 0.75], [life.dist(), rl.LogNormal(0, 1).dist()])
    assert_allclose(np.exp(logp(both, 3)), exact.pdf(3) / 4 + 0.75 * stats.lognorm(1).pdf(3))
    far = pm.draw(pm.Truncated.dist(life.dist(), lower=35, shape=500), random_seed=1, mode=PYTHON)
    assert stats.kstest((far / 10) ** 2 - 3.5**2, "expon").pvalue > 1e-3
    draws = pm.draw(pm.Truncated.dist(life.dist(), 5, 15, shape=500), random_seed=1)
    assert stats.kstest(draws, stats.truncweibull_min(2, 0.5, 1.5, scale=10).cdf).pvalue > 1e-3


@pytest.mark.slow
def test_a_censored_model_by_hand_samples(windshields):
    stop = np.where(windshields.failed, np.inf, windshields.time)
    with pm.Model(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        life = rl.Exponential(pm.Gamma("rate", 2, 10))
        pm.Censored("life", life.dist(), lower=None, upper=stop, observed=windshields.time)
        trace = pm.sample(chains=2, random_seed=1, progressbar=False, nuts_sampler="nutpie")
    exact = stats.gamma(90, scale=1 / (10 + windshields.time.sum()))
    assert float(trace.posterior["rate"].mean()) == pytest.approx(exact.mean(), abs=exact.std() / 6)


with unwarned():
    RELEASED_CASES = freeze_release.cases()


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED_CASES)
def test_the_form_with_a_potential_has_the_same_density(name):
    data, family, options, _ = RELEASED_CASES[name]
    with unwarned():
        usual, apart = (
            rl.build_model(data, family, censoring=form, **options)
            for form in ("observed", "potential")
        )
        options = dict(options)
        spec = model_spec(data, family, options.pop("priors", None), **options)
    values = spec.values_at(spec.start() + 0.1 * spec.directions().sum(axis=1))
    draw = {v.name: values[v.name] if v.size else values[v.name][0] for v in spec.prior.variables}
    expected = pymc_log_density(usual, draw, PYTHON)
    assert np.isfinite(expected)
    assert_allclose(pymc_log_density(apart, draw, PYTHON), expected, rtol=1e-9)


def test_failures_are_a_custom_dist_and_survivors_a_potential():
    data = rl.LifeData([3, 5, 5, 8, 9, 2], [1, 1, 1, 1, 0, 1], count=[1, 1, 1, 2, 6, 0])
    model = rl.build_model(data, "weibull", censoring="potential")
    (life,), (rest,) = model.observed_RVs, model.potentials
    assert (life.name, rest.name) == ("life", "life_censored")
    assert_allclose(model.rvs_to_values[life].eval(mode=PYTHON), [3, 5, 5, 8])
    known, point = stats.weibull_min(2, scale=7), {model["beta"]: 2.0, model["eta"]: 7.0}
    assert rest.eval(point, mode=PYTHON) == pytest.approx(6 * known.logsf(9) + known.logpdf(8))
    with pytest.raises(ValueError, match="unknown censoring"):
        rl.build_model(data, "weibull", censoring="right")
