"""Summaries and Bayes estimates of one quantity."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relife_pymc as rl


def posterior(dist, n=40_000):
    draws = dist.ppf((np.arange(n) + 0.5) / n)
    return rl.Posterior(xr.DataArray(draws.reshape(4, -1), dims=("chain", "draw"), name="x"))


def test_summaries_of_a_known_distribution():
    exact = stats.gamma(5, scale=0.5)
    q = posterior(exact)
    assert_allclose(
        [q.mean(), q.sd(), q.median(), *q.eti(0.8)],
        [2.5, exact.std(), *exact.ppf([0.5, 0.1, 0.9])],
        rtol=1e-3,
    )
    tail = optimize.brentq(
        lambda p: exact.pdf(exact.ppf(p)) - exact.pdf(exact.ppf(p + 0.9)), 1e-6, 0.05
    )
    assert_allclose(q.hdi(0.9), exact.ppf([tail, tail + 0.9]), rtol=2e-3)
    assert (q > 3).mean() == pytest.approx(exact.sf(3), abs=1e-4)
    assert (10 - 2 * q / q).mean() == 8


def test_bayes_estimates_of_a_gamma():
    q = posterior(stats.gamma(5, scale=0.5))
    assert q.estimate(rl.SquaredError()) == q.mean()
    assert q.estimate(rl.Linex(2)) == pytest.approx(5 / 2 * np.log(2), rel=1e-4)
    assert q.estimate(rl.GeneralEntropy(1)) == pytest.approx(2, rel=1e-3)
    assert (q + 1e6).estimate(rl.Linex(2)) - 1e6 == pytest.approx(5 / 2 * np.log(2), rel=1e-4)
    assert (q * 1e-20).estimate(rl.Linex(2)) == pytest.approx(2.5e-20, rel=1e-4, abs=0)
    assert (q * 1e200).estimate(rl.GeneralEntropy(-2)) == pytest.approx(7.5**0.5 * 1e200, rel=1e-4)
    with pytest.warns(rl.ReliabilityWarning, match="draws carry"):
        assert np.isfinite((q * 1e4).estimate(rl.Linex(-2)))
    with pytest.raises(ValueError, match="positive quantity"):
        (q - 2).estimate(rl.GeneralEntropy(1))


def test_a_mean_that_few_draws_carry_is_flagged():
    assert "quote the median" in repr(posterior(stats.lognorm(3)))
    assert "quote the median" not in repr(posterior(stats.lognorm(0.5)))
