"""Inputs that are rare, but sound."""

import enum

import arviz as az
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import unwarned

import relife_pymc as rl


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_late_window_whose_rate_falls_faster_than_any_power_law_has_no_mle(unit):
    times = unit * np.array([1020, 1050, 1100, 1300, 1550])
    with pytest.raises(rl.NoMLEError):
        rl.mle(rl.RepairData(times, start=1000 * unit, end=2000 * unit), "weibull")


@pytest.mark.parametrize(("age", "count"), [(0, 5), (1e-30, 5), (4, 0)])
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_takes_a_row_that_says_nothing(age, count):
    times = [*np.linspace(3, 9, 12), age]
    data = rl.LifeData(times, [1] * 12 + [0], count=[1] * 12 + [count])
    fit = rl.fit(data, "weibull", random_seed=1)
    found = az.loo(fit.idata, pointwise=True)
    pointwise = np.ravel(found.elpd_i if hasattr(found, "elpd_i") else found.loo_i)
    assert pointwise[-1] == pytest.approx(0, abs=1e-9)
    assert pointwise.sum() == pytest.approx(fit.loo().elpd, abs=0.05)


Plain = enum.Enum("Plain", ["OLD", "NEW"])
Text = enum.Enum("Text", {"OLD": "o", "NEW": "n"}, type=str)


@pytest.mark.parametrize("role", ["formula", "groups"])
@pytest.mark.parametrize("holder", [list, pd.Categorical])
@pytest.mark.parametrize("levels", [list(Plain), list(Text), ["a", "b\0c"], ["a\0", "b\0"]])
def test_any_levels_fit_answer_and_save(levels, holder, role, tmp_path):
    times = [3, 15, 4, 19, 5, 17]
    data = rl.LifeData(times, covariates={"design": holder(levels * 3)})
    with unwarned():
        fit = rl.fit(data, "weibull", random_seed=1, **{role: "design"})
    fit.save(tmp_path / "a.nc")
    medians = [
        each.quantile(0.5, {"design": levels}).median()
        for each in (fit, rl.load(tmp_path / "a.nc"))
    ]
    assert_allclose(medians[0], [4, 17], rtol=0.15)
    assert_allclose(*medians)


def test_one_count_of_repairs_is_no_cause_for_a_warning():
    fit = rl.fit(rl.RepairData.from_counts([0], [8000], [20]), "exponential", random_seed=1)
    assert_allclose(stats.gamma(20.5).cdf(8000 * fit["rate"].eti(0.9)), [0.05, 0.95], atol=0.025)
