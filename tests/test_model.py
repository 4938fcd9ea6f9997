"""The likelihood, priors, formulas and the PyMC model."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import PYTHON, mixed_data, scipy_log_likelihood, unwarned

import relife_pymc as rl
from relife_pymc.families.link import IDENTITY, LOG, LOGIT
from relife_pymc.model import build_spec
from relife_pymc.model.priors import OpaquePrior, as_prior

DATA = mixed_data()


def test_the_jacobian_is_that_of_the_map():
    priors = {"eta_1": pm.Uniform.dist(1, 500), "p": rl.between(0.5, 0.9)}
    spec = build_spec(DATA, rl.defective("additive_weibull"), priors=priors)
    u = spec.start() + 0.2

    def flat(u):
        return np.concatenate(list(spec.values_at(u).values()))

    def change(step):
        return flat(u + step) - flat(u - step)

    # Five points allow a step long enough that rounding does not count.
    slopes = [(8 * change(h) - change(2 * h)) / 12e-3 for h in 1e-3 * np.eye(spec.size)]
    assert_allclose(spec.coordinates.constrain(u)[1], np.linalg.slogdet(slopes)[1], rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "frozen"),
    [
        ("weibull", lambda p, s: stats.weibull_min(p["beta"], scale=np.exp(s))),
        ("lognormal", lambda p, s: stats.lognorm(p["sigma"], scale=np.exp(s))),
        ("loglogistic", lambda p, s: stats.fisk(1 / p["sigma"], scale=np.exp(s))),
        ("gamma", lambda p, s: stats.gamma(p["k"], scale=np.exp(s))),
        ("exponential", lambda p, s: stats.expon(scale=np.exp(s))),
        ("exponential_power", lambda p, s: stats.exponpow(p["gamma"], scale=np.exp(s))),
        ("gompertz", lambda p, s: stats.gompertz(p["a"] / p["b"], scale=np.exp(s) / p["b"])),
    ],
)
def test_pointwise_log_likelihood_against_scipy(family, frozen):
    with unwarned():
        fit = rl.fit(DATA, family, formula="x", random_seed=0)
    draw = {name: value.values[1, 7] for name, value in fit.idata.posterior.items()}
    shift = (
        np.polyval(draw["coef"][::-1], DATA.covariates["x"])
        if len(draw["coef"]) == 2
        else draw["coef"] * DATA.covariates["x"]
    )
    expected = DATA.count * scipy_log_likelihood(frozen(draw, np.asarray(shift)), DATA)
    assert_allclose(
        fit.idata.log_likelihood["life"].values[1, 7], expected, rtol=1e-8, atol=1e-15
    )  # SciPy subtracts from 1


PRIORS = [
    pm.Normal.dist(1, tau=4),
    pm.LogNormal.dist(0.3, 2),
    pm.HalfNormal.dist(3),
    pm.Cauchy.dist(1, 2),
    pm.HalfCauchy.dist(25),
    pm.StudentT.dist(4, mu=1, sigma=2),
    pm.HalfStudentT.dist(4, sigma=2),
    pm.Laplace.dist(1, 2),
    pm.Logistic.dist(1, 2),
    pm.Gamma.dist(mu=2, sigma=0.5),
    pm.Gamma.dist(2, 3),
    pm.InverseGamma.dist(mu=3, sigma=2),
    pm.HalfNormal.dist(tau=3),
    pm.Beta.dist(mu=0.3, nu=7),
    pm.Exponential.dist(4),
    pm.Weibull.dist(2, 3),
    pm.Pareto.dist(2, 0.25),
    pm.Beta.dist(2, 3),
    pm.LogitNormal.dist(0.5, 2),
    pm.Uniform.dist(0.25, 4),
    pm.Triangular.dist(lower=0, upper=4, c=1),
    pm.TruncatedNormal.dist(1, 2, lower=0),
    pm.Truncated.dist(pm.Gamma.dist(2, 4), lower=0.25, upper=3),
    pm.Truncated.dist(pm.HalfCauchy.dist(2), upper=3),
    pm.Truncated.dist(pm.Weibull.dist(2, 3), upper=3),
    pm.Wald.dist(1, 2),
    pm.Mixture.dist([0.25, 0.75], [pm.Gamma.dist(2, 1), pm.LogNormal.dist(0, 1)]),
]


@pytest.mark.parametrize("dist", PRIORS, ids=lambda d: type(d.owner.op).__name__)
def test_priors_have_pymcs_density(dist):
    prior, x = as_prior("p", dist, IDENTITY), np.array([0.3, 0.6, 0.9])
    with np.errstate(all="ignore"):
        expected = [pm.logp(dist, v).eval(mode=PYTHON) for v in x]
        assert_allclose(
            [pm.logp(prior.dist(), v).eval(mode=PYTHON) for v in x], expected, rtol=1e-6
        )
    assert_allclose(prior.logpdf(x), expected, rtol=1e-6)
    assert isinstance(prior, OpaquePrior) == (dist is PRIORS[-1] or dist is PRIORS[-2])
    assert dist.name is None


def test_one_prior_object_serves_two_parameters_and_stays_unchanged(windshields):
    prior = pm.Wald.dist(3, 5)
    model = rl.build_model(windshields, "weibull", priors={"beta": prior, "eta": prior})
    beta, eta = pm.draw([model["beta"], model["eta"]], random_seed=0, mode="FAST_COMPILE")
    assert beta != eta
    assert prior.name is None
    fit = rl.fit(windshields, "weibull", priors={"beta": prior}, random_seed=0)
    assert fit["beta"].mean() == pytest.approx(2.4432, abs=0.1)


@pytest.mark.parametrize("family", ["weibull", "nlfr", "gamma"])
def test_a_prior_on_b10_is_that_prior(family):
    spec = build_spec(DATA, family, priors={"b10": rl.between(800, 3000)})
    with np.errstate(all="ignore"):  # the widest draws of a shape overflow
        b10 = spec.life(spec.prior.draw(4000, np.random.default_rng(0)), {}).b_life(10)
    b10 = b10[np.isfinite(b10) & (b10 > 0)]
    assert [(b10 < 800).mean(), (b10 > 3000).mean()] == pytest.approx([0.05, 0.05], abs=0.015)


@pytest.mark.parametrize("link", [LOG, LOGIT, IDENTITY])
def test_between(link):
    assert_allclose(as_prior("p", rl.between(0.2, 0.7, 0.8), link).cdf([0.2, 0.7]), [0.1, 0.9])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"shape": pm.HalfNormal.dist(1)}}, "unknown parameter 'shape'"),
        ({"priors": {"beta": pm.Normal.dist(2, 1)}}, "'beta'.*wrong support"),
        ({"priors": {"beta": pm.Poisson.dist(2)}}, "'beta'.*discrete"),
        ({"priors": {"beta": pm.HalfFlat.dist()}}, "'beta' is improper"),
        ({"priors": {"beta": pm.Gamma.dist(-1, 1)}}, "'beta'.*invalid"),
        ({"priors": {"beta": pm.Gamma.dist([1, 2], 1)}}, "'beta' has shape"),
        ({"priors": {"beta": pm.Gamma.dist(pm.HalfNormal.dist(), 1)}}, "depends on another"),
        ({"priors": {"beta": 2}}, "use fixed="),
        ({"priors": {"beta": rl.between(-1, 2)}}, "'beta' must lie"),
        ({"priors": {"eta": rl.between(1, 2), "rate": rl.between(1, 2)}}, "keep one"),
        ({"priors": {"eta": rl.between(1, 2)}, "formula": "x"}, "unknown parameter 'eta'.*'coef'"),
        ({"priors": {"coef": {"y": rl.between(1, 2)}}, "formula": "x"}, "unknown term 'y'"),
        ({"priors": {"beta": rl.between(1, 2)}, "fixed": {"beta": 2}}, "both be fixed"),
        ({"priors": "flat"}, "unknown prior recipe"),
        ({"fixed": {"k": 2}}, "unknown parameter 'k'"),
        ({"fixed": {"beta": 0}}, "beta must be positive"),
        ({"fixed": {"beta": 1, "eta": 2}}, "nothing to fit"),
        ({"formula": "y"}, "no covariate 'y'"),
        ({"formula": "time ~ x"}, "right-hand side"),
        ({"formula": "x +* ("}, "cannot read"),
        ({"formula": "log(x - 3)"}, r"row \d+.*not finite"),
        ({"formula": "log(supplier)"}, "cannot evaluate"),
        ({"formula": {"k": "x"}}, "unknown or repeated parameter 'k'"),
        ({"formula": {"eta": "x"}, "effect": "hazard"}, "needs effect='time'"),
        ({"formula": "eyring(x)", "effect": "hazard"}, "use arrhenius"),
        ({"groups": "lot"}, "no covariate 'lot'"),
        ({"method": "gibbs"}, "unknown method"),
        ({"draws": 0}, "draws must"),
        ({"initvals": {"beta": -1}}, "outside its prior"),
        ({"initvals": {"shape": 1}}, "unknown variable 'shape'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        rl.fit(DATA, "weibull", **options)


@pytest.mark.parametrize(
    "formula",
    [
        "I(open('{path}', 'w').close())",
        "I(__import__('os').mkdir('{path}'))",
        "{{x.to_csv('{path}')}}",
        "np.save('{path}', x)",
        "I((lambda: x)())",
        "I([v for v in x])",
        "I(x[0])",
        "log(x, **x)",
        "center(x, _state=x)",
        "I(x ** 9 ** 9 ** 9)",
        'center(x == \'")+open("{path}","w")#\')',
    ],
)
def test_a_formula_runs_no_python(formula, tmp_path):
    with pytest.raises(ValueError, match="formula"):
        rl.mle(DATA, "weibull", formula=formula.format(path=tmp_path / "made"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("x * supplier", lambda x, b, c: [x**0, x, b, c, x * b, x * c]),
        ("0 + supplier + sqrt(x)", lambda x, b, c: [1 - b - c, b, c, x**0.5]),
        ("I(x**2) + center(x)", lambda x, b, c: [x**0, x**2, x - x.mean()]),
        (
            "C(supplier, Treatment('B')) + scale(x)",
            lambda x, b, c: [x**0, 1 - b - c, c, stats.zscore(x, ddof=1)],
        ),
        (
            "arrhenius(x) + inverse_power(`my volts`)",
            lambda x, b, c: [x**0, 11604.518 / (x + 273.15), -np.log(2 + b)],
        ),
    ],
)
def test_lognormal_regression_is_least_squares(formula, columns):
    frame, t = DATA.covariates.copy(), DATA.time
    x, b, c = frame["x"].to_numpy(), *((frame["supplier"] == s).to_numpy(float) for s in "BC")
    ml = rl.mle(
        rl.LifeData(t, covariates=frame.assign(**{"my volts": 2 + b})), "lognormal", formula=formula
    )
    design = np.column_stack(columns(x, b, c))
    coef = np.linalg.lstsq(design, np.log(t))[0]
    sigma = np.std(np.log(t) - design @ coef)
    se = sigma * np.linalg.norm(np.linalg.pinv(design), axis=1)
    assert_allclose(ml.params["coef"] / se, coef / se, atol=1e-4)
    assert_allclose(ml.se["coef"], se, rtol=1e-3)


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


@pytest.mark.compiles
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


@pytest.mark.compiles
def test_a_fits_model_takes_its_draws(fluid_fit):
    with fluid_fit.model:
        again = pm.sample_posterior_predictive(fluid_fit.idata, random_seed=1, progressbar=False)
        prior = pm.sample_prior_predictive(50, random_seed=1)
    assert prior.prior["coef"].shape == (1, 50, 2)
    at = pd.DataFrame({"voltage": [26]})
    below = (again.posterior_predictive["life"].values[..., 0] < 500).mean()
    assert below == pytest.approx(fluid_fit.cdf(500, at).mean()[0], abs=0.03)


@pytest.mark.compiles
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
