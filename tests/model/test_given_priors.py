"""The priors that a user gives."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from support import PYTHON, mixed_data

import relife_pymc as rl
from relife_pymc.families.link import IDENTITY, LOG, LOGIT
from relife_pymc.model import build_spec
from relife_pymc.model.priors import OpaquePrior, as_prior

DATA = mixed_data()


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
