"""Each survivor's chance of failing, at its own rate of use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import unwarned

import relife_pymc as rl

AGES = np.array([300, 500, 650, 200, 600, 600, 400.0])
USE = np.array([np.nan, np.nan, np.nan, 90, 10, 40, 0])
LABELS = {"serial": list("abcdefg"), "monthly": USE}
DATA = rl.LifeData(AGES, np.arange(7) < 3, count=[1, 1, 1, 1, 1, 2, 1], covariates=LABELS)


def chance(beta, eta, age, further):
    return -np.expm1((age / eta) ** beta - ((age + further) / eta) ** beta)


@pytest.mark.parametrize(
    ("usage", "rates"),
    [(None, 1), ("monthly", USE[3:]), (USE, USE[3:]), (USE[3:], USE[3:]), (20, 20)],
)
def test_against_the_weibull_formula(usage, rates):
    with unwarned():
        fit = rl.fit(DATA, "weibull", random_seed=1)
        forecast = rl.forecast_failures(fit, horizon=[2, 6], usage=usage)
    table, (beta, eta) = (
        forecast.by_unit(),
        (fit[x].draws.values.reshape(-1, 1) for x in ("beta", "eta")),
    )
    assert table["probability"].is_monotonic_decreasing
    table = table.sort_index()
    assert table["serial"].tolist() == list("defg")
    assert_allclose(table["probability"], chance(beta, eta, AGES[3:], 6 * rates).mean(axis=0))
    assert_allclose(table[["probability by 2", "probability"]].T @ table["count"], forecast.mean())


def test_replacements_run_at_their_units_rate():
    """Under a constant rate the failures are Poisson, with the mean rate x usage x horizon."""
    forecast = rl.forecast_failures(
        rl.Exponential(0.01),
        [0, 50],
        [1, 3],
        count=[2, 5],
        usage=[100, 20],
        renew=True,
        random_seed=1,
    )
    assert_allclose(forecast.mean(), [3, 9], rtol=1e-3)
    assert_allclose(forecast.draws.values.mean(axis=(0, 1)), [3, 9], rtol=0.02)
    assert_allclose(forecast.by_unit()["probability"], 1 - np.exp([-3, -0.6]))


def test_repaired_systems_and_a_warranty():
    log = rl.RepairData([40, 90, 130, 60], system=list("AAAB"), end={"A": 150, "B": 80})
    ml = rl.mle(log, "weibull")
    table = rl.forecast_failures(ml, horizon=10).by_unit().set_index("system")
    assert_allclose(
        table["probability"][["A", "B"]], chance(ml["beta"], ml["eta"], np.array([150, 80]), 10)
    )
    covered = rl.forecast_failures(rl.Weibull(2, 100), [10, 45], 4, usage=5, warranty=50).by_unit()
    assert_allclose(
        covered.sort_index()["probability"], chance(2, 100, np.array([10, 45]), np.array([20, 5]))
    )


@pytest.mark.parametrize(
    ("usage", "message"), [("daily", "no covariate"), ([1, 2], "one for each"), (-1, "at least 0")]
)
def test_bad_usage(usage, message):
    with pytest.raises(ValueError, match=message):
        rl.forecast_failures(rl.mle(DATA, "weibull"), horizon=1, usage=usage)
