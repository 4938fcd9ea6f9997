"""Maxima on a boundary, and likelihoods that have none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from support import unwarned

import relife_pymc as rl


@pytest.mark.parametrize(
    ("family", "data", "where"),
    [
        ("log_burr", rl.datasets.load("mice"), "k = inf"),
        ("defective_weibull", rl.datasets.load("mice"), "p = 1"),
        ("gompertz", rl.datasets.load("insulating_fluid"), "b = 0"),
    ],
)
def test_an_mle_on_the_boundary_is_the_nested_model(family, data, where):
    with pytest.warns(rl.ReliabilityWarning, match=where):
        ml = rl.mle(data, family)
    nested = rl.mle(data, "exponential" if family == "gompertz" else "weibull")
    assert_allclose([ml.loglik, ml.b_life(10)], [nested.loglik, nested.b_life(10)], rtol=1e-5)


def test_a_level_with_no_failures_has_no_mle_and_a_warned_posterior():
    data = rl.LifeData([3, 5, 8, 9, 9], [1, 1, 1, 0, 0], covariates={"lot": list("AAABB")})
    with pytest.raises(rl.NoMLEError):
        rl.mle(data, "weibull", formula="lot")
    with pytest.warns(rl.ReliabilityWarning, match="say little about 'coef'"):
        rl.fit(data, "weibull", formula="lot", random_seed=1)


def test_a_maximum_just_inside_the_boundary():
    data = rl.datasets.load("transistors")
    t, failed = data.time, data.time[data.failed]

    def score(v):
        share = 1 / (v[0] + v[1] * failed)
        return [share.sum() - t.sum(), failed @ share - (t**2).sum() / 2]

    a, b = optimize.fsolve(score, [0.05, 0])
    design = np.array([failed**0, failed]) / (a + b * failed)
    se = np.sqrt(np.diag(np.linalg.inv(design @ design.T)))
    ml = rl.mle(data, "lfr")
    assert_allclose([ml["a"], ml["b"]] / se, [a, b] / se, atol=1e-3)
    assert_allclose(list(ml.se.values()), se, rtol=1e-2)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "nlfr", "defective_weibull"])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [([0, 0, 0], [5, 10, 20]), ([10] * 5, [20] * 5), ([0, 10, 10], [10, np.inf, np.inf])],
    ids=["all left-censored", "one interval", "one inspection"],
)
def test_a_ridge_or_a_plateau_is_no_mle(family, lower, upper):
    with unwarned():
        try:
            ml = rl.mle(rl.LifeData.from_intervals(lower, upper), family)
        except rl.NoMLEError:
            return
    # Only a model that has lost its shape at an edge may have one, and it must say so.
    assert family == "nlfr"
    assert ml.boundary == ("b",)
    assert ml.warnings
