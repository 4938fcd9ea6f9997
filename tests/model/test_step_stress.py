"""Stress that changes, against Nelson's formula and against late-entry rows."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import PYTHON, pymc_log_density, unwarned

import relife_pymc as rl
from relife_pymc.inference.targets import target_of

STEPS = rl.Profile(until=[100, 150, np.inf], volts=[2, 3, 5])
STARTS, VOLTS = np.array([0, 100, 150.0]), np.array([2, 3, 5.0])


def exposure(t, a, b):
    """Nelson's: the share of its scale that a unit has used up."""
    spans = np.clip(t - STARTS, 0, [100, 50, np.inf])
    return sum(span / np.exp(a + b * np.log(v)) for span, v in zip(spans, VOLTS, strict=True))


def step_test(n=30):
    grid = np.linspace(0, 400, 40_001)
    used = np.random.default_rng(0).weibull(2, n)
    t = np.interp(
        used,
        np.cumsum(0.01 * STEPS.values["volts"][np.searchsorted([100, 150], grid)] ** 2 / 1200),
        grid,
    )
    return rl.LifeData(np.minimum(t, 175), t < 175, profile=STEPS)


def test_cumulative_exposure_against_quadrature(tmp_path):
    data = step_test()
    priors = {"coef": pm.Normal.dist([7, -2], [2, 1.5]), "beta": pm.LogNormal.dist(0.5, 0.5)}
    options = {"formula": "log(volts)", "priors": priors, "draws": 3000, "random_seed": 1}
    rl.fit(data, "weibull", **options).save(tmp_path / "a.nc")
    fit = rl.load(tmp_path / "a.nc")
    assert fit.data.profile == [STEPS] * 30

    def log_density(a, b, beta):
        total = stats.norm.logpdf(a, 7, 2) + stats.norm.logpdf(b, -2, 1.5)
        total = total + stats.lognorm.logpdf(beta, 0.5, scale=np.exp(0.5))
        for t, failed in zip(data.time, data.failed, strict=True):
            used, scale = exposure(t, a, b), np.exp(a + b * np.log(VOLTS[(t > STARTS).sum() - 1]))
            total = total - used**beta + failed * np.log(beta * used ** (beta - 1) / scale)
        return total

    a, b, beta = np.meshgrid(
        np.linspace(4, 13, 90), np.linspace(-6, 1, 90), np.linspace(0.3, 6, 60)
    )
    weights = np.exp(log_density(a, b, beta))
    for name, grid in {"coef[Intercept]": a, "coef[log(volts)]": b, "beta": beta}.items():
        mean = np.average(grid, weights=weights)
        sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert [fit[name].mean(), fit[name].sd()] == pytest.approx([mean, sd], abs=0.05 * sd)
    draw = {"coef": np.array([7.0, -2]), "beta": 1.8}
    assert pymc_log_density(fit.model, draw, PYTHON) == pytest.approx(log_density(7, -2, 1.8))


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_predictions_under_a_profile(effect, fluid_fit):
    data = rl.datasets.load("insulating_fluid")  # its stress never changes
    ml = rl.mle(data, "weibull", formula="log(voltage)", effect=effect)
    steps = rl.Profile([30, 40, 45], voltage=[26, 34, 30])
    lives = [ml.distribution({"voltage": v}) for v in (26, 34, 30)]

    def cumhaz(t):
        ends = np.minimum([0, 30, 40, np.inf], t)
        pieces = list(zip(lives, ends[:-1], ends[1:], strict=True))
        if effect == "hazard":
            return sum(x.cumulative_hazard(b) - x.cumulative_hazard(a) for x, a, b in pieces)
        return sum((b - a) / x.quantile(1 - 1 / np.e) for x, a, b in pieces) ** ml["beta"]

    def alive(t):
        return np.exp(-cumhaz(t))

    t = np.array([1e-9, 10, 30, 35, 200])
    assert_allclose(ml.cumulative_hazard(t, steps), list(map(cumhaz, t)), rtol=1e-9)
    assert_allclose(ml.quantile(ml.cdf(t, steps), steps), t, rtol=1e-7)
    assert ml.hazard(35, steps) == pytest.approx((cumhaz(35.001) - cumhaz(34.999)) / 0.002, 1e-6)
    late = integrate.quad(alive, 35, 40)[0] + integrate.quad(alive, 40, np.inf)[0]
    assert ml.mean_residual_life(35, steps) == pytest.approx(late / alive(35), rel=1e-7)
    assert ml.mttf(steps) == pytest.approx(
        integrate.quad(alive, 0, 35, points=[30])[0] + late, 1e-7
    )
    steady = rl.Profile([5, 9], voltage=28)
    both = fluid_fit.b_life(10, [steps, steady]).draws
    assert_allclose(both[..., 1], fluid_fit.b_life(10, {"voltage": 28}).draws)


def episodes(n=40):
    rng, rows = np.random.default_rng(0), []
    for unit in range(n):
        ends = np.cumsum(rng.uniform(1, 10, 2 + unit % 4))
        for j in range(unit % 7 == 0, len(ends)):  # some enter late
            failed = j == len(ends) - 1 and unit % 3 > 0
            rows.append(
                (unit, ends[j - 1] * (j > 0), ends[j], failed, rng.normal(), "AB"[unit % 2])
            )
    return pd.DataFrame(rows, columns=["id", "start", "stop", "failed", "load", "site"]).sample(
        frac=1, random_state=0
    )


def from_table(table):
    columns = (table[name] for name in ("id", "start", "stop", "failed"))
    return rl.LifeData.from_episodes(*columns, covariates=table[["load", "site"]])


@pytest.mark.parametrize("family", ["weibull", "gompertz"])
def test_episodes_on_the_hazard_are_rows_that_enter_late(family):
    table = episodes()
    rows = rl.LifeData(
        table.stop, table.failed, entry=table.start, covariates=table[["load", "site"]]
    )
    model = {"family": family, "formula": "load + site", "effect": "hazard"}
    ours, theirs = rl.mle(from_table(table), **model), rl.mle(rows, **model)
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-7)
    assert_allclose(ours["coef"], theirs["coef"], atol=1e-4)


def test_the_gradient_groups_and_late_entry():
    data = from_table(episodes())
    with pytest.warns(rl.ReliabilityWarning, match=r"6 unit\(s\) entered late"):
        fit = rl.fit(data, "weibull", formula="load", groups="site", random_seed=1)
    target = target_of(fit.spec)
    u = target.start[None] + 0.1
    steps = 1e-5 * np.eye(u.size)
    slopes = (target.log_density(u + steps) - target.log_density(u - steps)) / 2e-5
    assert_allclose(target.gradient(u, True)[1][0], slopes, rtol=1e-3, atol=1e-3)
    with pytest.raises(ValueError, match="'load' changes during a unit's life"):
        rl.mle(data, "weibull", formula={"beta": "load"})


def test_survivors_go_on_under_their_profile():
    data = step_test()
    cut = rl.LifeData(np.minimum(data.time, 140), data.time < 140, profile=STEPS)
    ml = rl.mle(cut, "weibull", formula="log(volts)", fixed={"beta": 2})
    gained = exposure(160, *ml["coef"]) ** 2 - exposure(140, *ml["coef"]) ** 2
    expected = cut.counts["right"] * -np.expm1(-gained)
    assert rl.forecast_failures(ml, horizon=20).mean() == pytest.approx(expected)


def test_plots_of_a_step_test():
    data = step_test()
    with unwarned():
        ml = rl.mle(data, "weibull", formula="log(volts)")
    ax = rl.plot_reliability(ml)
    t, alive = ax.lines[0].get_xydata().T
    assert_allclose(alive, ml.reliability(t, STEPS))
    assert ax.lines[1].get_label() == "Kaplan-Meier"
    assert len(rl.plot_reliability(ml, at={"volts": 2}).lines) == 1  # no unit ran at that alone
    ages, volts = rl.plot_profile(data).lines[1].get_xydata().T
    assert_allclose(volts, VOLTS[np.searchsorted([100, 150], ages)])
    assert set(rl.plot_life_stress(ml).lines[2].get_xdata()) == set(VOLTS)
    plt.close("all")


@pytest.mark.parametrize(
    ("start", "stop", "failed", "message"),
    [
        ([0, 0, 6], [5, 5, 9], [0, 0, 1], "row 3: there is a gap"),
        ([4, 0, 0], [9, 5, 5], [1, 0, 0], "row 1: this episode overlaps"),
        ([0, 0, 5], [5, 5, 9], [1, 0, 0], "row 3: this episode comes after its unit's failure"),
        ([0, 5, 5], [5, 5, 9], [0, 0, 1], "row 2: the episode must stop after"),
    ],
)
def test_bad_episodes_are_refused_by_row(start, stop, failed, message):
    with pytest.raises(ValueError, match=message):
        rl.LifeData.from_episodes(["a", "b", "a"], start, stop, failed, covariates={"x": [1, 2, 3]})


def test_bad_profiles():
    with pytest.raises(ValueError, match="until must rise"):
        rl.Profile([100, 50], volts=[1, 2])
    with pytest.raises(ValueError, match="each of the 2 steps"):
        rl.Profile([1, 2], volts=[1, 2, 3])
    with pytest.raises(ValueError, match="row 2: the time is after the end"):
        rl.LifeData([1, 3], profile=rl.Profile([1, 2], volts=[1, 2]))


@pytest.mark.parametrize("seed", range(6))
def test_a_small_step_test_has_no_false_peak_at_a_huge_effect(seed):
    steps = rl.Profile(until=[100, 150, np.inf], volts=[2, 3, 5])
    hours = [62, 95, 118, 131, 140, 147, 153, 156, 158, 163, 169, 175]
    data = rl.LifeData(hours, failed=[1] * 11 + [0], profile=steps)
    fit = rl.fit(data, "weibull", formula="log(volts)", method="independence", random_seed=seed)
    assert -3 < fit["coef[log(volts)]"].median() < -1.5  # NUTS finds -2.2


def test_each_step_under_eyrings_law_has_the_pace_of_its_own_temperature():
    celsius = np.repeat([60.0, 90, 120], 10)
    lives = np.exp(4000 / (celsius + 273) - 8) * np.random.default_rng(0).weibull(2, 30)
    data = rl.LifeData(lives, covariates={"celsius": celsius})
    ml = rl.mle(data, "exponential", formula="eyring(celsius)")
    cool, hot = (ml.hazard(1, {"celsius": x}) for x in (70, 110))
    stepped = ml.cumulative_hazard(25, rl.Profile([10, np.inf], celsius=[70, 110]))
    assert stepped == pytest.approx(10 * cool + 15 * hot)
