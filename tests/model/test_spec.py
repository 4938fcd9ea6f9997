"""A model's density, its coordinates and its refusals."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import mixed_data, scipy_log_likelihood, unwarned

import relife_pymc as rl
from relife_pymc.model import build_spec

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
