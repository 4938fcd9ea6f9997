"""What the plots draw."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import mixed_data

import relife_pymc as rl


@pytest.fixture(autouse=True)
def never_shown(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("a plot called show"))
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_reliability_over_kaplan_meier(weibull_fit, windshields):
    ax = rl.plot_reliability(weibull_fit, mle=True)
    median, mle, steps = ax.lines
    t = median.get_xdata()
    assert_allclose(median.get_ydata(), weibull_fit.reliability(t).median())
    assert_allclose(mle.get_ydata(), np.exp(-((0.2896712 * t) ** 2.443214)), rtol=1e-4)
    exact = stats.ecdf(stats.CensoredData.right_censored(windshields.time, ~windshields.failed)).sf
    assert_allclose(steps.get_ydata()[2::2], exact.evaluate(steps.get_xdata()[2::2]))
    assert legend(ax) == ["weibull", "weibull MLE", "Kaplan-Meier"]


def test_probability_paper_straightens_its_family(windshields):
    for paper in ("weibull", "lognormal"):
        ax = rl.plot_probability(rl.mle(windshields, paper), paper)
        points = ax.lines[0].get_xydata()
        x, y = ax.transScale.transform(points[(points[:, 1] > 1e-9) & (points[:, 1] < 0.999)]).T
        assert stats.pearsonr(x, y).statistic > 1 - 1e-9


def test_total_time_on_test():
    ax = rl.plot_ttt(rl.LifeData([1, 3, 4]))
    assert_allclose(ax.lines[0].get_xydata(), [[0, 0], [1 / 3, 3 / 8], [2 / 3, 7 / 8], [1, 1]])


def test_qq():
    ax = rl.plot_qq(rl.mle(rl.LifeData([1, 2, 6]), "exponential"))
    assert_allclose(
        ax.lines[0].get_xydata().T, [-3 * np.log([5 / 6, 3 / 6, 1 / 6]), [1, 2, 6]], rtol=1e-5
    )


def test_life_stress_reaches_the_use_level(fluid_fit):
    ax = rl.plot_life_stress(fluid_fit, use=20)
    assert_allclose(
        ax.lines[0].get_xydata()[0], [20, fluid_fit.b_life(10, {"voltage": 20}).median()]
    )


def test_every_plot_takes_and_returns_ax_and_keeps_text_as_text(weibull_fit):
    data = mixed_data(unit=r"$\bad{$")
    data.covariates["$a^$"] = data.covariates["x"]
    data.covariates["supplier"] = data.covariates["supplier"].map(
        {"A": "$_$", "B": "<b>", "C": "_c"}
    )
    by_level, by_stress = (
        rl.fit(data, "weibull", formula=f, random_seed=1) for f in ("supplier", "`$a^$`")
    )
    curves = (rl.plot_reliability, rl.plot_cdf, rl.plot_hazard, rl.plot_pdf, rl.plot_probability)
    calls = [
        (plot, fit)
        for plot in (*curves, rl.plot_qq, rl.plot_prior_predictive)
        for fit in (by_level, by_stress)
    ]
    calls += [(plot, {"$^$": weibull_fit, "_b": rl.Weibull(2, 3)}) for plot in curves]
    calls += [
        (rl.plot_probability, data),
        (rl.plot_ttt, by_level),
        (rl.plot_life_stress, by_stress),
        (rl.plot_running_mean, by_stress["coef[$a^$]"]),
        (rl.plot_age_replacement, rl.age_replacement(weibull_fit, 1, 5)),
        (rl.plot_age_replacement, rl.age_replacement(rl.Weibull(0.5, 1), 1, 5)),
        (rl.plot_burn_in, rl.optimal_burn_in(rl.ExponentialPower(0.5, 100), 10)),
        (rl.plot_forecast, rl.forecast_failures(weibull_fit, horizon=1)),
        (rl.plot_forecast, rl.forecast_failures(weibull_fit, horizon=[1, 2])),
    ]
    log = rl.RepairData([3, 5, 8, 9], ["$^$", "_a"] * 2, end=10, unit=data.unit)
    of_repairs = (rl.plot_events, rl.plot_mean_cumulative, rl.plot_rate, rl.plot_duane)
    calls += [(plot, rl.mle(log, "weibull")) for plot in of_repairs]
    calls += [(rl.plot_overhaul, rl.optimal_overhaul(rl.Weibull(b, 1), 1, 5)) for b in (0.5, 2)]
    calls += [(rl.plot_profile, rl.Profile([1, 2], {"$a^$": [1, 2]}))]
    worn = rl.DegradationData([0, 1, 0, 1], [0, 1, 0, 2], list("AABB"), limit=5, unit=data.unit)
    calls += [(rl.plot_degradation, worn)]
    assert {plot.__name__ for plot, _ in calls} == {
        name for name in rl.__all__ if name.startswith("plot_")
    }
    figure = plt.figure()
    for plot, subject in calls:
        figure.clear()
        ax = figure.subplots()
        assert plot(subject, ax=ax) is ax
        assert ax.has_data()
        figure.canvas.draw()  # bad mathtext fails here
    assert "Turnbull" in legend(rl.plot_reliability(by_level))


def test_an_early_hump_is_in_view_and_a_pole_does_not_set_the_scale():
    t = np.linspace(0.05, 100, 400)
    hump = rl.plot_pdf(rl.Weibull(2, 1), t=t).get_ylim()[1]
    assert np.sqrt(2 / np.e) < hump < 1.2
    assert rl.plot_hazard(rl.Weibull(0.5, 1), t=t).get_ylim()[1] < 0.5


def test_a_defective_life_is_drawn_where_its_failures_are():
    life = rl.defective("weibull")(beta=2, eta=1000, p=0.1)
    assert rl.plot_hazard(life).get_xlim()[1] == pytest.approx(1050 * np.sqrt(np.log(100)))
    early = 20 * (-np.log1p(-(np.arange(25) + 0.5) / 25)) ** (1 / 0.8)
    data = rl.LifeData([*early, 1000], failed=[1] * 25 + [0], count=[1] * 25 + [4000])
    fit = rl.fit(data, "defective_weibull", random_seed=1)
    assert rl.plot_hazard(fit).get_ylim()[1] > fit.hazard(np.median(early)).median()


def test_a_probability_plot_reaches_the_use_level():
    volts = np.repeat([20.0, 30.0], 15)
    lives = 1e7 / volts**3 * np.random.default_rng(0).weibull(2, 30)
    data = rl.LifeData(np.minimum(lives, 1200), lives < 1200, covariates={"volts": volts})
    fit, use = rl.fit(data, "weibull", formula="log(volts)", random_seed=1), {"volts": 10}
    ax = rl.plot_probability(fit, at=use, prob=0.9)
    assert ax.get_legend_handles_labels()[1] == ["volts = 20", "volts = 30", "volts = 10"]
    assert ax.get_xlim()[1] > fit.b_life(63, use).median()
    text = " ".join(each.get_text() for each in ax.texts)
    for part in (
        "63.2%",
        "90% credible",
        f"{data.n_failures} failures",
        f"beta = {fit['beta'].median():.3f}",
    ):
        assert part in text
    ax = rl.plot_probability(fit, xlim=(10, 5000), ylim=(1, 50))
    assert (ax.get_xlim(), ax.get_ylim()) == ((10, 5000), (0.01, 0.5))
    with pytest.raises(ValueError, match="ylim must be two rising"):
        rl.plot_probability(fit, ylim=(50, 1))


def test_a_probability_plot_has_a_line_for_each_mode():
    rng = np.random.default_rng(0)
    both = np.array([100 * rng.weibull(4, 40), 200 * rng.weibull(1, 40)])
    data = rl.LifeData(both.min(axis=0), mode=np.array(["wear", "surge"])[both.argmin(axis=0)])
    ml = rl.mle(data, rl.competing_risks(wear="weibull", surge="weibull"))
    ax = rl.plot_probability(ml)
    assert ax.get_legend_handles_labels()[1] == ["all modes", "wear", "surge"]
    points = [len(line.get_xdata()) for line in ax.lines if line.get_marker() == "o"]
    assert points == [40, *np.bincount(both.argmin(axis=0))]
