"""Covariates on time, on the hazard or on a parameter, and groups."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from support import mixed_data

import relife_pymc as rl


def test_weibull_hazards_agree_with_accelerated_time():
    model = {"data": mixed_data(), "family": "weibull", "formula": "x + supplier"}
    time, hazard = rl.mle(**model), rl.mle(**model, effect="hazard")
    assert hazard.loglik == pytest.approx(time.loglik, abs=1e-7)
    assert_allclose(hazard["coef"], -time["beta"] * time["coef"][1:], atol=1e-5)
    assert_allclose(hazard["eta"], np.exp(time["coef"][0]), rtol=1e-5)
    fits = (rl.fit(**model, effect=e, draws=4000, random_seed=1) for e in ("time", "hazard"))
    a, b = (fit.b_life(10, {"x": 3, "supplier": "B"}) for fit in fits)
    assert (a.mean(), a.sd()) == pytest.approx((b.mean(), b.sd()), abs=0.1 * a.sd())


@pytest.mark.parametrize(
    ("family", "effect"),
    [("nlfr", "hazard"), ("nlfr", "time"), ("lfr", "time"), ("exponential_power", "hazard")],
)
def test_baselines_against_a_hand_written_likelihood(family, effect):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2, 400)
    t = np.minimum(rng.exponential(3, 400), rng.weibull(3, 400)) * np.exp(-0.4 * x)
    formulas = {
        "nlfr": lambda t, a, b, k: (a + k * b * (b * t) ** (k - 1), a * t + (b * t) ** k),
        "lfr": lambda t, a, b: (a + b * t, a * t + b * t**2 / 2),
        "exponential_power": lambda t, g, a: (
            g / a * (t / a) ** (g - 1) * np.exp((t / a) ** g),
            np.expm1((t / a) ** g),
        ),
    }

    def loss(v):
        factor = np.exp(v[0] * x)
        h, H = formulas[family](t / factor if effect == "time" else t, *np.exp(v[1:]))
        return -(
            np.log(h / factor) - H if effect == "time" else np.log(h * factor) - H * factor
        ).sum()

    ml = rl.mle(rl.LifeData(t, covariates={"x": x}), family, formula="x", effect=effect)
    best = optimize.minimize(loss, [0, 0, 0, 1][: len(ml.params)])
    assert ml.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose(
        np.hstack(list(ml.params.values())), [best.x[0], *np.exp(best.x[1:])], rtol=1e-3
    )


def test_a_formula_for_each_parameter_is_a_fit_for_each_level():
    data = mixed_data(n=90)
    both = rl.mle(data, "weibull", formula={"eta": "supplier", "beta": "supplier"})
    each = {s: rl.mle(data.subset(data.covariates["supplier"] == s), "weibull") for s in "ABC"}
    assert both.loglik == pytest.approx(sum(ml.loglik for ml in each.values()))
    assert np.exp(both["coef_beta"][:2].sum()) == pytest.approx(each["B"]["beta"], rel=1e-5)
    assert both.mttf({"supplier": "C"}) == pytest.approx(each["C"].mttf(), rel=1e-5)


@pytest.mark.parametrize("term", ["arrhenius", "eyring"])
def test_temperature_terms_recover_the_activation_energy(term):
    kelvin = np.repeat([353.15, 393.15, 433.15], 2)
    life = np.exp(-12 + 0.7 / (8.617333e-5 * kelvin)) / (kelvin if term == "eyring" else 1)
    data = rl.LifeData(life * np.tile([0.5, 2], 3), covariates={"celsius": kelvin - 273.15})
    ml = rl.mle(data, "lognormal", formula=f"{term}(celsius)")
    assert_allclose(ml["coef"], [-12, 0.7], rtol=1e-5)
    assert ml.acceleration_factor({"celsius": 160}, {"celsius": 80}) == pytest.approx(
        life[0] / life[-1], rel=1e-5
    )


def test_priors_for_single_terms():
    # With sigma known, a normal prior on one slope gives a normal posterior.
    x, y = np.array([1.0, 2, 3, 4]), np.array([1.2, 1.9, 3.4, 3.8])
    data, prior = rl.LifeData(np.exp(y), covariates={"x": x}), pm.Normal.dist(0.5, 0.2)
    precision = 5 / 0.25 + 25
    mean = ((x - 2.5) @ y / 0.25 + 0.5 * 25) / precision
    for priors in ({"x": prior}, {"coef[x]": prior}, {"coef": {"x": prior}}):
        slope = rl.fit(
            data, "lognormal", formula="x", fixed={"sigma": 0.5}, priors=priors, random_seed=1
        )["coef[x]"]
        assert (slope.mean(), slope.sd()) == pytest.approx(
            (mean, precision**-0.5), abs=0.1 * precision**-0.5
        )


def test_partial_pooling_against_the_normal_hierarchy():
    rng = np.random.default_rng(0)
    lots, n = np.repeat(np.arange(8), 4), 4
    y = 3 + rng.normal(0, 0.5, 8)[lots] + rng.normal(0, 0.6, 32)
    data = rl.LifeData(np.exp(y), covariates={"lot": [f"L{i}" for i in lots]})
    fit = rl.fit(
        data,
        "lognormal",
        groups="lot",
        fixed={"sigma": 0.6},
        priors={"mu": pm.Normal.dist(0, 1000)},
        random_seed=1,
    )
    means, tau = y.reshape(8, n).mean(axis=1), np.linspace(0.001, 4, 2000)
    v = tau**2 + 0.36 / n
    weight = v**-3.5 * np.exp(-means.var() * 8 / (2 * v) - tau**2 / 2)
    weight /= weight.sum()
    assert fit["group_sd"].mean() == pytest.approx(weight @ tau, abs=0.1 * fit["group_sd"].sd())
    known = np.log(fit.quantile(0.5, {"lot": "L0"}).draws.values)
    assert known.mean() == pytest.approx(
        means.mean() + weight @ (tau**2 / v) * (means[0] - means.mean()), abs=0.1 * known.std()
    )
    new = np.log(fit.quantile(0.5).draws.values)
    assert new.std() == pytest.approx(np.sqrt(weight @ (v / 8 + tau**2)), rel=0.1)
    assert np.array_equal(
        new, np.log(fit.quantile(0.5, pd.DataFrame({"lot": ["L1", rl.NEW_GROUP]})).draws[..., 1])
    )
    with pytest.raises(ValueError, match=r"no level 'L9'.*NEW_GROUP"):
        fit.mttf({"lot": "L9"})
