"""The mean cumulative function and the tests of trend."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relife_pymc as rl

GROWTH = np.array([3, 9, 20, 31, 66, 70, 118, 160, 215, 330, 381, 470, 610.0])


def test_the_mean_cumulative_function_against_its_definition():
    rng = np.random.default_rng(0)
    windows = {i: [(0, 10 + i), (30 - i, 35 + i)] for i in range(9)} | {9: [(0, 50)]}
    pairs = [(i, rng.integers(a + 1, b + 1)) for i in windows for a, b in windows[i] * (i % 4)]
    system, time = np.array(pairs).T
    table = rl.mean_cumulative(rl.RepairData(time, system, windows=windows))
    t = np.unique(time)
    watched = np.array([sum((a < t) & (t <= b) for a, b in own) for own in windows.values()])
    seen = np.array([(time[system == i][:, None] == t).sum(axis=0) for i in windows])
    rise = seen.sum(axis=0) / watched.sum(axis=0)
    residuals = np.cumsum(watched * (seen - rise) / watched.sum(axis=0), axis=1)
    assert_allclose(table["mcf"], np.cumsum(rise))
    assert_allclose(table["se"], np.sqrt((residuals**2).sum(axis=0)))
    assert_allclose(rl.mean_cumulative(rl.RepairData(GROWTH))["se"], np.sqrt(np.arange(1, 14)))
    with pytest.warns(rl.ReliabilityWarning, match="no system was observed during 50%"):
        rl.mean_cumulative(rl.RepairData([60, 70], start=50, end=100))


@pytest.mark.parametrize("end", [None, 800])
def test_the_tests_of_trend(end):
    t, last = (GROWTH, end) if end else (GROWTH[:-1], GROWTH[-1])
    laplace = (t.mean() / last - 0.5) * np.sqrt(12 * len(t))
    chi_square = 2 * np.log(last / t).sum()
    robust = laplace / stats.variation(np.diff(GROWTH, prepend=0), ddof=1)
    table = rl.trend_test(rl.RepairData(GROWTH, end=end))
    assert_allclose(table["statistic"], [laplace, chi_square, robust])
    tails = [stats.norm.cdf(laplace), stats.chi2.sf(chi_square, 2 * len(t)), stats.norm.cdf(robust)]
    assert_allclose(table["pvalue"], 2 * np.array(tails))
    assert set(table["trend"]) == {"improving"}


def test_the_limits_of_the_mean_cumulative_function_are_on_the_log_scale():
    table, count = rl.mean_cumulative(rl.RepairData(GROWTH), prob=0.9), np.arange(1, 14)
    factor = np.exp(1.644854 / np.sqrt(count))
    assert_allclose(table[["lower", "upper"]].T, [count / factor, count * factor], rtol=1e-6)


def test_laplaces_test_of_counts_by_interval():
    """With no trend, each failure falls in an interval with a chance that goes by its length."""
    edges, counts = np.array([0, 60, 100, 190, 200]), np.array([3, 6, 15, 4])
    middle = stats.rv_discrete(values=((edges[1:] + edges[:-1]) / 2, np.diff(edges) / 200))
    expected = counts @ (middle.xk - middle.mean()) / np.sqrt(counts.sum() * middle.var())
    table = rl.trend_test(rl.RepairData.from_counts(edges[:-1], edges[1:], counts))
    assert table.at["Laplace", "statistic"] == pytest.approx(expected)
