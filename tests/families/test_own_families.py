"""What a user's family may declare or override."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import Rayleigh, mixed_data

import relife_pymc as rl
from relife_pymc import ops


class Marked(Rayleigh):
    """Its own life functions are off by a known factor, so that their use shows."""

    name = "marked"

    def mttf(self):
        return 2 * self.sigma

    def quantile(self, p):
        return 3 * self.sigma * p

    def hazard(self, t):
        return 5 * t / self.sigma**2


@pytest.mark.parametrize("formula", [None, "x"])
def test_a_familys_own_life_functions_are_used(formula):
    at = {"x": 2} if formula else None
    fit = rl.fit(mixed_data(), Marked, formula=formula, random_seed=1)
    sigma = np.exp(fit["coef"].draws.values @ [1, 2]) if formula else fit["sigma"].draws.values
    assert_allclose(fit.mttf(at).draws, 2 * sigma)
    assert_allclose(fit.b_life(10, at).draws, 0.3 * sigma)
    assert_allclose(fit.hazard(7, at).draws, 35 / sigma**2)
    assert_allclose(fit.reliability(7, at).draws, stats.rayleigh(scale=sigma).sf(7))
    ml = rl.mle(mixed_data(), Marked, formula=formula)
    assert ml.mttf(at) == pytest.approx(2 / 3 * ml.quantile(1, at))


class Shocked(rl.Weibull):
    def log_hazard_at(self, x):
        return ops.logaddexp(super().log_hazard_at(x), np.log(0.01))

    def cumhaz_at(self, x):
        return super().cumhaz_at(x) + 0.01 * ops.exp(x)


def test_a_subclass_with_another_hazard_drops_its_parents_closed_forms():
    life = Shocked(2, 100)
    assert life.quantile(1 - np.exp(-0.75)) == pytest.approx(50)
    assert life.mttf() == pytest.approx(
        100 * np.sqrt(np.pi) * np.exp(0.25) * stats.norm.sf(0.5**0.5)
    )


class Aged(rl.Family):
    """A Rayleigh life that starts at an age `used`: two times, of which one is the scale."""

    name = "aged"
    parameters = (rl.Parameter("sigma", "scale"), rl.Parameter("used", "scale"))
    scale_name = "sigma"

    def log_hazard_at(self, x):
        return ops.log(ops.exp(x) + self.used) - 2 * ops.log(self.sigma)

    def cumhaz_at(self, x):
        return ops.exp(x) * (ops.exp(x) / 2 + self.used) / self.sigma**2


def test_a_declared_scale_beside_another_time():
    data = mixed_data()
    assert [p.link.name for p in rl.defective("lognormal").parameters] == [
        "identity",
        "log",
        "logit",
    ]
    ml = rl.mle(data, Aged, fixed={"used": 5})
    fit = rl.fit(data, Aged, fixed={"used": 5}, priors={"rate": rl.between(1e-3, 1)}, random_seed=1)
    assert_allclose(fit["sigma"].draws, 1 / fit["rate"].draws)
    assert fit["used"].mean() == 5
    assert fit["sigma"].median() == pytest.approx(ml["sigma"], abs=0.3 * ml.se["sigma"])
    with pytest.raises(ValueError, match="scale_name"):
        type("Wrong", (rl.Weibull,), {"scale_name": "beta"})
