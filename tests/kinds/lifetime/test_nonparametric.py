"""Kaplan-Meier and Turnbull."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relife_pymc as rl


def test_kaplan_meier():
    data = rl.datasets.load("transistors")
    steps = rl.empirical_reliability(data)
    exact = stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.failed)).sf
    assert_allclose(steps["reliability"], exact.evaluate(steps["time"]))
    # At time 2 three units are at risk; at 5 the three that are left and two late ones.
    late = rl.LifeData([2, 5, 6, 6], [1, 1, 0, 0], entry=[0, 0, 0, 2], count=[1, 1, 1, 2])
    assert_allclose(rl.empirical_reliability(late)["reliability"], [2 / 3, 2 / 3 * 3 / 4])


def test_turnbull():
    # Units inspected once: the estimate is the isotonic regression of the shares failed.
    times, failed, running = np.arange(1.0, 5), np.array([1, 3, 2, 4]), np.array([4, 2, 3, 1])
    data = rl.LifeData.from_intervals(
        [*0 * times, *times], [*times, *np.inf * times], count=[*failed, *running]
    )
    steps = rl.empirical_reliability(data)
    assert steps.attrs["method"] == "Turnbull"
    assert steps["time"].tolist() == [1, 2, 4]
    assert_allclose(1 - steps["reliability"], [0.2, 0.5, 0.8], atol=1e-6)
    late = rl.LifeData.from_intervals(
        [1, 5, 6, 6], [2, 5, np.inf, np.inf], entry=[0, 0, 0, 2], count=[1, 1, 1, 2]
    )
    assert_allclose(
        rl.empirical_reliability(late)["reliability"], [2 / 3, 2 / 3 * 3 / 4], atol=1e-6
    )


def test_a_risk_set_that_empties_warns():
    with pytest.warns(rl.ReliabilityWarning, match="before others entered"):
        rl.empirical_reliability(rl.LifeData([1, 5, 6], entry=[0, 2, 2]))
