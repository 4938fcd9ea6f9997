"""Priors that are known only through PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import PYTHON, unwarned

import relife_pymc as rl

# Priors of any kind.


def not_a_gamma(x, *_):
    return pm.logp(pm.Uniform.dist(2000, 3000), x)


GUMBEL = stats.gumbel_r(2000, 500)
ODD_PRIORS = {
    "gumbel": (pm.Truncated.dist(pm.Gumbel.dist(2000, 500), lower=1000), GUMBEL.pdf, 1000, np.inf),
    "far tail": (
        pm.Truncated.dist(pm.Exponential.dist(0.01), lower=4000),
        stats.expon(4000, 100).pdf,
        4000,
        np.inf,
    ),
    "two pieces": (
        pm.Mixture.dist([0.5, 0.5], [pm.Uniform.dist(1000, 2000), pm.Uniform.dist(3000, 5000)]),
        lambda x: (x < 2000) + (x > 3000) / 2,
        1000,
        5000,
    ),
    "borrowed name": (
        pm.CustomDist.dist(2.0, 1.0, logp=not_a_gamma, class_name="Gamma"),
        np.ones_like,
        2000,
        3000,
    ),
    "another borrowed name": (
        pm.CustomDist.dist(2.0, 1.0, logp=not_a_gamma, class_name="LogitNormal"),
        np.ones_like,
        2000,
        3000,
    ),
}


@pytest.mark.parametrize("name", ODD_PRIORS)
def test_a_prior_keeps_its_own_density_and_support(name):
    prior, density, low, high = ODD_PRIORS[name]
    t = np.array([900.0, 2100, 3300])
    with unwarned():
        fit = rl.fit(
            rl.LifeData(t), "weibull", fixed={"beta": 1}, priors={"eta": prior}, random_seed=1
        )
    assert fit.spec.variables["eta"].prior.bounds == (low, high)
    eta = np.linspace(low, min(high, 12_000), 20_001)
    mass = density(eta) * eta**-3.0 * np.exp(-t.sum() / eta)
    mass /= integrate.trapezoid(mass, eta)
    mean = integrate.trapezoid(mass * eta, eta)
    sd = integrate.trapezoid(mass * (eta - mean) ** 2, eta) ** 0.5
    assert (fit["eta"].mean(), fit["eta"].sd()) == pytest.approx((mean, sd), abs=0.1 * sd)
    logp = fit.model.compile_fn(fit.model.logp(), mode=PYTHON)
    assert np.isfinite(logp(fit.model.initial_point()))


def test_a_prior_with_a_point_mass_is_refused(windshields):
    with pytest.raises(ValueError, match="point mass"):
        rl.fit(
            windshields, "weibull", priors={"beta": pm.Censored.dist(pm.Normal.dist(2, 2), 1, 3)}
        )


def test_a_circular_prior_covers_its_circle():
    data = rl.LifeData(np.exp([2.0, 2.6, 2.9]))
    prior = {"mu": pm.VonMises.dist(1, 2)}
    with unwarned():
        fit = rl.fit(data, "lognormal", fixed={"sigma": 1}, priors=prior, random_seed=1)
    assert_allclose(fit.spec.variables["mu"].prior.bounds, [-np.pi, np.pi], rtol=1e-6)
    mu = np.linspace(-np.pi, np.pi, 2001)
    mass = np.exp(2 * np.cos(mu - 1) - 1.5 * (mu - 2.5) ** 2)
    assert fit["mu"].mean() == pytest.approx(np.average(mu, weights=mass), abs=0.05)


@pytest.mark.parametrize(
    "prior",
    [
        pm.Wald.dist(mu=pm.LogNormal.dist(0, 1), lam=3),
        pm.Wald.dist(mu=pt.dscalar(), lam=3),
        pm.Mixture.dist(pm.Dirichlet.dist([1, 1]), [pm.Gamma.dist(2, 1), pm.Gamma.dist(3, 1)]),
        pm.Mixture.dist([0.5, 0.5], [pm.Gamma.dist(pm.HalfNormal.dist(), 1), pm.Gamma.dist(3, 1)]),
    ],
    ids=["random", "symbolic", "random weights", "random component"],
)
def test_a_prior_with_uncertain_parameters_is_refused(prior, windshields):
    with pytest.raises(ValueError, match=r"'beta'.*depends on another variable"):
        rl.fit(windshields, "weibull", priors={"beta": prior})
