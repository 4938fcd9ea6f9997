"""Fits to readings: their answers, their warnings, and their joins with the rest."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from degrading_items import TIMES, as_data, levels, trend, worn
from numpy.testing import assert_allclose
from scipy import stats
from support import unwarned

import relife_pymc as rl
from relife_pymc.cli import main

TRUE = stats.weibull_min(4, scale=100)


def fit(data, family="weibull", path="linear", **options):
    return rl.fit(data, family, path=path, random_seed=1, **{"draws": 400} | options)


@cache
def fitted():
    return fit(worn())


def holds(answer, truth):
    low, high = answer.quantile([0.0005, 0.9995])
    return np.all((low < truth) & (truth < high))


@pytest.mark.parametrize(
    ("path", "own"),
    [
        ("power", {"shape": 1.5}),
        ("exponential", {"start": 100.0, "limit": 90.0}),
        ("plateau", {"shape": 0.5}),
        ("paris", {"start": 2.0, "shape": 3.0, "limit": 5.0}),
    ],
)
def test_each_path_finds_the_truth(path, own):
    with unwarned():
        found = fit(worn(1, noise=0.03, rate=0, path=path, **own), path=path, fixed={"wander": 0})
    assert holds(found.b_life([10, 50]), TRUE.ppf([0.1, 0.5]))
    assert holds(found["noise"], 0.03)
    shape = {"start": 0.0, "limit": 10.0, "shape": 1.0} | own
    assert holds(found.level(30), trend(path, 30 / TRUE.median(), **shape))


def test_exact_lines_are_as_good_as_their_lives():
    lives = TRUE.rvs(20, np.random.default_rng(2))
    data = as_data(10 * TIMES / lives[:, None])
    with unwarned():
        ml = rl.mle(data, "weibull", path="linear", fixed={"noise": 1e-3, "wander": 0})
    beta, _, eta = stats.weibull_min.fit(lives, floc=0)
    assert_allclose([ml["beta"], ml["eta"]], [beta, eta], rtol=1e-3)
    bounds = rl.mle(rl.LifeData(lives), "weibull").bounds().b_life(10).interval()
    assert_allclose(ml.bounds().b_life(10).interval(), bounds, rtol=2e-3)
    assert_allclose(ml.remaining_life().median(), (lives - 60).clip(0), atol=0.1)


def test_known_lives_share_the_fit():
    lives = TRUE.rvs(30, np.random.default_rng(3))
    others = rl.LifeData(np.minimum(lives[10:], 110), lives[10:] < 110)
    data = as_data(10 * TIMES / lives[:10, None], lives=others)
    with unwarned():
        ml = rl.mle(data, "weibull", path="linear", fixed={"noise": 1e-3, "wander": 0})
    every = stats.CensoredData(
        np.append(lives[:10], others.time[others.failed]), right=others.time[~others.failed]
    )
    beta, _, eta = stats.weibull_min.fit(every, floc=0)
    assert_allclose([ml["beta"], ml["eta"]], [beta, eta], rtol=1e-3)
    works, left = stats.weibull_min(beta, scale=eta).sf, lives[:10] - 60
    expected = ((left > 0) & (left < 25)).sum() + (~others.failed).sum() * (
        1 - works(135) / works(110)
    )
    with unwarned():
        assert rl.forecast_failures(ml, horizon=25).mean() == pytest.approx(expected, abs=0.05)


def test_a_destructive_test_under_stress():
    rng, load, times = np.random.default_rng(4), np.arange(90) % 3 / 2, np.repeat(TIMES[1::2], 18)
    values = 10 * times / (np.exp(-load) * TRUE.rvs(90, rng))
    data = rl.DegradationData(times, values, limit=10, covariates={"load": load})
    ml = rl.mle(
        data,
        "weibull",
        path="linear",
        formula="load",
        fixed={"start": 0, "start_sd": 0, "noise": 1e-3},
    )
    lives = rl.LifeData(10 * times / values, covariates={"load": load})
    assert ml.b_life(10, {"load": 0}) == pytest.approx(
        rl.mle(lives, "weibull", formula="load").b_life(10, {"load": 0}), rel=1e-3
    )
    with pytest.raises(ValueError, match=r"running|surviv"):
        rl.forecast_failures(ml, horizon=10)


def test_remaining_lives_of_new_items_are_calibrated():
    """With the true parameters, the rank of each true remaining life is uniform."""
    rng, fine, rate = np.random.default_rng(5), np.arange(0, 500, 0.1), 0.01
    true = levels(rng, TRUE.rvs(150, rng), fine, sd=0.3, rate=rate)
    lives = fine[(true >= 10).argmax(axis=1)]
    seen = true[lives > 40, 50:401:50] + 0.2 * rng.standard_normal((sum(lives > 40), 8))
    data = as_data(seen, fine[50:401:50])
    held = {
        "beta": 4,
        "start": 0,
        "start_sd": 0.3,
        "noise": 0.2,
        "wander": np.sqrt(rate * TRUE.median()),
    }
    with unwarned():
        found = fit(data, fixed=held, priors={"eta": rl.between(99.9, 100.1)}, draws=100)
    left = found.remaining_life(data).draws.values.reshape(400, -1)
    assert stats.kstest((left < lives[lives > 40] - 40).mean(axis=0), "uniform").pvalue > 0.01


def test_a_new_items_readings_may_come_in_any_form():
    data, own = fitted().data, fitted().remaining_life().median()
    one = data.subset([3])
    for given in ((one.time, one.value), one, one.to_frame()):
        assert_allclose(fitted().remaining_life(given).median(), own[3], rtol=0.02)
    unused = fitted().remaining_life(([0], [0]))
    assert unused.median() == pytest.approx(fitted().b_life(50).median(), rel=0.04)


def test_a_forecast_starts_each_item_from_its_readings():
    left = fitted().remaining_life().draws.values.reshape(1600, -1)
    running = ~fitted().data.is_beyond[fitted().data.last_readings]
    forecast = rl.forecast_failures(fitted(), horizon=20, random_seed=1)
    chances = (left[:, running] < 20).mean(axis=0)
    assert forecast.mean() == pytest.approx(chances.sum(), abs=0.1)
    table = forecast.by_unit()
    assert_allclose(table["probability"], np.sort(chances)[::-1], atol=0.05)
    renewed = rl.forecast_failures(fitted(), horizon=20, renew=True, random_seed=1)
    assert renewed.mean() == pytest.approx(chances.sum(), abs=0.15)


def test_time_and_readings_may_be_in_any_unit():
    data = fitted().data
    other = rl.DegradationData(1e3 * data.time, 5 - 1e-4 * data.value, data.owner, limit=5 - 1e-3)
    ours, theirs = fitted().b_life(10), fit(other).b_life(10)
    assert_allclose(
        theirs.quantile([0.1, 0.9]) / 1e3, ours.quantile([0.1, 0.9]), atol=ours.sd() / 4
    )


def test_an_earlier_fit_is_as_good_as_its_data():
    old, new = worn(6, items=10), worn(7, items=10)
    both = rl.concat({"old": old, "new": new})
    assert len(both) == 20
    earlier = fit(old)
    chained, pooled = fit(new, priors=earlier).b_life(10), fit(both).b_life(10)
    assert_allclose(
        chained.quantile([0.1, 0.9]), pooled.quantile([0.1, 0.9]), atol=0.35 * pooled.sd()
    )


def test_families_and_paths_compare_and_average():
    data = worn(8, path="power", shape=1.6)
    with unwarned():
        table = rl.compare({path: fit(data, path=path) for path in ("linear", "power")})
        blend = rl.average(data, ["weibull", "lognormal"], draws=300, random_seed=1)
    assert table.index[0] == "power"
    assert holds(blend.b_life(50), TRUE.median())


def test_some_items_may_never_degrade():
    rng = np.random.default_rng(9)
    lives = np.where(np.arange(40) < 28, TRUE.rvs(40, rng), np.inf)
    values = 10 * TIMES / lives[:, None] + 0.05 * rng.standard_normal((40, len(TIMES)))
    with unwarned():
        ml = rl.mle(as_data(values), rl.defective("weibull"), path="linear", fixed={"wander": 0})
    assert ml["p"] == pytest.approx(0.7, abs=0.005)
    assert ml.life().cdf(1e4) == pytest.approx(0.7, abs=0.005)
    assert np.isinf(ml.remaining_life().median()[28:]).all()


def test_lots_are_pooled():
    rng, lot = np.random.default_rng(10), np.arange(30) % 5
    lives = TRUE.rvs(30, rng) * np.exp(0.4 * (lot - 2))
    values = 10 * TIMES / lives[:, None] + 0.1 * rng.standard_normal((30, len(TIMES)))
    data = as_data(values, covariates={"lot": lot})
    with unwarned():
        found = fit(data, groups="lot", fixed={"wander": 0, "start": 0, "start_sd": 0})
    assert holds(found.b_life(50, {"lot": 4}), TRUE.median() * np.exp(0.8))


def test_shifts_of_an_occasion_are_found():
    rng = np.random.default_rng(11)
    values = worn(11).value.reshape(24, -1) + 0.3 * rng.standard_normal(len(TIMES))
    assert holds(fit(as_data(values[:, 1:], TIMES[1:]))["occasion_sd"], 0.3)
    assert fitted().spec.fixed["occasion_sd"] == 0


def test_its_warnings():
    data = worn(12, noise=0.05, rate=0)

    def warned(values, limit=10, **options):
        with unwarned():
            return " ".join(fit(as_data(values, limit=limit), **options).warnings)

    values, rng = data.value.reshape(24, -1), np.random.default_rng(12)
    assert not fitted().warnings
    assert "of the way to the limit" in warned(values, limit=100)
    assert "no clear trend" in warned(rng.standard_normal(values.shape))
    assert "Other paths fit" in warned(
        1 + values / 100 + 0.01 * rng.standard_normal(values.shape), limit=3
    )
    flat = -8 * np.expm1(-values / 2) + 0.05 * rng.standard_normal(values.shape)
    assert "plateau may fall short" in warned(flat, path="plateau")


def test_the_plots_show_the_readings_and_the_limit():
    data = fitted().data
    for source, item, count in ((fitted(), None, 24), (fitted(), 3, 1), (data, None, 24)):
        ax = rl.plot_degradation(source, item=item)
        assert sum(np.array_equal(line.get_xdata(), TIMES) for line in ax.lines) == count
        assert "limit 10" in ax.get_legend_handles_labels()[1]
    plt.close("all")


def test_from_the_command_line(tmp_path, capsys):
    fitted().data.to_frame().drop(columns="load").to_csv(tmp_path / "wear.csv", index=False)
    given = [str(tmp_path / "wear.csv"), "--limit", "10", "--path", "linear", "--seed", "1"]
    assert not main(["fit", *given, "--family", "weibull"])
    assert "weibull with a linear path" in capsys.readouterr().out
    assert not main(["report", *given, "--out", str(tmp_path / "wear.xlsx")])
    assert (tmp_path / "wear.xlsx").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "cubic"}, "unknown path"),
        ({"path": "paris"}, "multiplies its start"),
        ({"formula": "load", "effect": "hazard"}, "time"),
        ({"priors": {"limit": rl.between(9, 11)}}, "defines failure"),
        ({"fixed": {"limit": 5}}, "defines failure"),
        ({"fixed": {"start": 12}}, "beyond the limit"),
        ({"repair": "perfect"}, "repair"),
        ({"family": "degrading_weibull"}, "unknown family"),
    ],
)
def test_bad_models(options, message):
    with pytest.raises(ValueError, match=message):
        fit(worn(), **options)


def test_the_scatter_does_not_decide_the_effect_of_stress():
    """Here the wander grows with the load much faster than life shortens."""
    rng, load = np.random.default_rng(13), np.arange(30) % 3 / 2
    lives = TRUE.rvs(30, rng) * np.exp(-load)
    values = levels(rng, lives, TIMES, rate=0.001 * np.exp(4 * load)[:, None])
    with unwarned():
        found = fit(as_data(values, covariates={"load": load}), formula="load")
    assert holds(found["coef[load]"], -1)


@pytest.mark.parametrize(("place", "slip"), [(10, 50.0), (5, 30.0), (10, 0.0), (4, -999.0)])
def test_a_slip_is_named(place, slip):
    values = worn().value.reshape(24, -1).copy()
    values[5, place] = slip
    with pytest.warns(rl.ReliabilityWarning) as caught:
        fit(as_data(values), fixed={"wander": 0})
    assert any(
        "The item 5 jumps" in str(x.message) and f"{slip:g}" in str(x.message) for x in caught
    )


def test_running_in_is_warned_of_and_the_advice_works():
    values = 2 * (TIMES > 0) + 0.8 * worn().value.reshape(24, -1)
    with unwarned():
        assert "running in" in " ".join(fit(as_data(values), path="power").warnings)
        mended = fit(as_data(values[:, 1:], TIMES[1:]), path="power")
    assert holds(mended.b_life(50), TRUE.median())


@pytest.mark.parametrize("values", [[2, 3, 4, 5], [0, 1, 2, 7]])
def test_a_new_item_that_the_fit_does_not_allow(values):
    with pytest.warns(rl.ReliabilityWarning, match="unlike any"):
        fitted().remaining_life(([0, 10, 20, 30], values))


def test_an_earlier_fit_must_be_of_the_same_failure():
    values = worn(1).value.reshape(24, -1)
    with pytest.raises(ValueError, match="has the limit 10, and these data 5"):
        fit(as_data(values, limit=5), priors=fitted())
    with pytest.raises(ValueError, match="all start at 0"):
        fit(as_data(values + 1), priors=fitted())
    with pytest.raises(ValueError, match="count failures"):
        rl.chi_square_bounds(worn())
