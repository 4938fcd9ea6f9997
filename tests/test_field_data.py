"""Published field data (Meeker and Escobar's SMRD), whose licence keeps it out of this project.

Set RELIFE_FIELD_DATA to a folder that holds the files; without it these tests are skipped.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import unwarned

import relife_pymc as rl

FOLDER = Path(os.environ.get("RELIFE_FIELD_DATA", Path(__file__).parents[2] / "shared" / "field"))
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the field data are not here")


def read(name):
    return rl.read_life_data(FOLDER / name, **({"mode": "Mode"} if name == "DeviceG.txt" else {}))


@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("ShockAbsorber.txt", "weibull", {"eta": 27719, "beta": 3.1605}),
        ("bearingcage.csv", "weibull", {"eta": 11792.178, "beta": 2.035319}),
        ("HeatExchanger.txt", "lognormal", {"mu": 3.73757, "sigma": 1.69629}),
        ("DeviceG.txt", "weibull", {"eta": 242.59, "beta": 0.92679}),
        ("lfp1370.txt", "defective_weibull", {"p": 0.006744, "eta": 28.367, "beta": 0.49598}),
    ],
)
def test_published_estimates(name, family, expected):
    assert rl.mle(read(name), family).params == pytest.approx(expected, rel=1e-4)
    fit = rl.fit(read(name), family, random_seed=1)
    for key, value in expected.items():
        low, high = fit[key].eti(0.9)
        assert low < value < high


def test_published_errors_and_likelihoods():
    assert rl.mle(read("ShockAbsorber.txt"), "weibull").se == pytest.approx(
        {"eta": 3046, "beta": 0.7308}, rel=1e-3
    )
    assert rl.mle(read("bearingcage.csv"), "weibull").loglik == pytest.approx(-76.4369, abs=1e-4)
    assert rl.mle(read("HeatExchanger.txt"), "lognormal").loglik == pytest.approx(
        -54.35047, abs=1e-5
    )


def test_activation_energy():
    model = {"data": read("DeviceA.txt"), "family": "lognormal", "formula": "arrhenius(Celsius)"}
    ml = rl.mle(**model)
    assert [*ml.params["coef"], ml.params["sigma"]] == pytest.approx(
        [-13.469, 0.6279, 0.9778], rel=1e-4
    )
    low, high = rl.fit(**model, random_seed=1)["coef"].hdi(0.5)[1]
    assert low < 0.6279 < high


def test_a_bathtub_beats_the_weibull():
    with unwarned():
        table = rl.compare(
            ["weibull", "additive_weibull", "exponential_power"], read("DeviceG.txt"), random_seed=1
        )
    assert table.loc["exponential_power", "elpd_loo"] > table.loc["weibull", "elpd_loo"]


def log(name, **options):
    return rl.read_repair_data(FOLDER / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "repair", "expected", "loglik"),
    [
        ("valve_seats", None, [1.399579, 553.643], -346.4903),
        ("grampus", None, [1.135071, 0.4612775], None),
        ("amsaawindow2", None, [2.494469, 5263.816], -195.049),
        ("reliawiki_growth", None, [0.6142104, 0.4239422 ** (-1 / 0.6142104)], None),
        ("helicopter_grouped", None, [0.8136085, 0.4458543 ** (-1 / 0.8136085)], None),
        ("amc_ambassador", "kijima2", [3.582881, 263.5323, 0.7542067], -92.67778),
        ("offroad_engines_toledo", "kijima1", [2.45755, 15585.78, 0.4714511], -2118.588),
    ],
)
def test_repairs(name, repair, expected, loglik):
    is_coded = name.startswith(("valve", "offroad"))
    states = {1: "failure", -1: "failure", 0: "end"} if is_coded else None
    ml = rl.mle(log(name, states=states), "weibull", repair=repair)
    assert list(ml.params.values()) == pytest.approx(expected, rel=2e-6)
    assert loglik is None or ml.loglik == pytest.approx(loglik, abs=5e-4)


def test_the_valve_seats_mean_cumulative_function():
    table = rl.mean_cumulative(log("valve_seats", states={1: "failure", 0: "end"}))
    assert list(table.loc[653, ["mcf", "se"]]) == pytest.approx([1.5426875, 0.3116561], abs=1e-7)


def test_the_exact_posterior_of_growth():
    fit = rl.fit(log("reliawiki_growth"), "weibull", draws=10_000, random_seed=1)
    for answer, exact in (
        (fit["beta"], stats.gamma(21, scale=1 / 35.81834)),
        (fit.expected_failures(620), stats.gamma(22)),
    ):
        assert [answer.mean(), answer.sd()] == pytest.approx([exact.mean(), exact.std()], rel=0.015)
    assert rl.forecast_failures(fit, horizon=380).mean() == pytest.approx(7.171668, rel=0.01)


def test_software_faults():
    ml = rl.mle(log("musa_sys1"), rl.finite_faults("exponential"))
    found = [ml["faults"], ml["rate"], ml.loglik]
    assert found == pytest.approx([141.9331, 3.480839e-5, -975.3637], rel=1e-6)
    with pytest.raises(rl.NoMLEError):
        rl.mle(log("musa_sys1_daily"), rl.finite_faults("exponential"))


@pytest.mark.parametrize(
    ("ages", "expected"),
    [("exact", [2.492775, 6.695053, 28.592]), ("interval", [1.393701, 15.35112, 15.400])],
)
def test_a_nevada_chart(ages, expected):
    ml = rl.mle(rl.read_warranty(FOLDER / "nevada_reliawiki.csv", ages=ages), "weibull")
    found = [*ml.params.values(), rl.forecast_failures(ml, horizon=1).mean()]
    assert found == pytest.approx(expected, rel=5e-5)


def test_minitabs_warranty_data():
    a, b = (rl.read_warranty(FOLDER / f"nevada_minitab_format_{x}.csv") for x in "ab")
    assert a.to_frame().equals(b.to_frame())
    ml = rl.mle(read("minitab_compressors.csv"), "weibull")
    found = rl.forecast_failures(ml, horizon=[1, 2, 3, 4, 5], shipments=[1000] * 5).mean()
    assert found == pytest.approx([13.1073, 27.4930, 43.1798, 60.1892, 78.5416], abs=1e-4)


def test_right_truncated_circuits():
    data = rl.read_life_data(FOLDER / "lfptrun100.csv", truncated_at="truntime")
    ml = rl.mle(data, "weibull")
    assert [*ml.params.values(), ml.loglik] == pytest.approx([0.472777, 56.678, -95.152], rel=1e-4)
    with pytest.warns(rl.ReliabilityWarning, match="share of all units"):
        rl.fit(data, "weibull", random_seed=1)


def test_a_threshold_a_mixture_and_the_generalized_gamma():
    bars = rl.read_life_data(FOLDER / "generator_bars.csv", failed="status")
    mixed = [1 / 1.21445, np.exp(4.24363), 1 / 0.20811, np.exp(5.80012), 0.2574]
    for data, family, expected, loglik in (
        (read("alloy_t7987.csv"), "weibull3", [1.32015, 93.2642, 92.9928], -363.94286),
        (bars, "weibull/weibull", mixed, -274.77096),
        (
            read("ball_bearings.csv"),
            "generalized_gamma",
            [4.230065, 0.509982, 0.307643],
            -112.96925,
        ),
    ):
        ml = rl.mle(data, family)
        assert list(ml.params.values()) == pytest.approx(expected, rel=5e-5)
        assert ml.loglik == pytest.approx(loglik, abs=1e-5)


def test_snubbers_are_the_usual_normal_fit_only_away_from_0():
    data, model = read("snubber.csv"), {"family": "normal", "formula": {"mu": "design"}}
    with pytest.warns(rl.ReliabilityWarning, match="lies below 0"):
        rl.mle(data, **model)
    moved = rl.LifeData(data.time + 1e4, data.failed, count=data.count, covariates=data.covariates)
    ml = rl.mle(moved, **model)
    found = [ml["coef_mu"].sum() - 1e4, -ml["coef_mu"][1], ml["sigma"]]
    assert found == pytest.approx([974.628, 86.672, 458.564], abs=1e-3)


def test_step_stress():
    table = pd.read_csv(FOLDER / "alta_step_profile.csv")
    profile = rl.Profile(table["stop"], volts=table["volts"])
    data = rl.LifeData(read("alta_step_failures.csv").time, profile=profile)
    ml = rl.mle(data, "weibull", formula="log(volts)")
    found = [ml["beta"], *ml["coef"], ml.loglik, ml.b_life(10, {"volts": 2})]
    assert found == pytest.approx([2.678288, 9.842124, -3.998468, -48.88882, 507.94], rel=1e-5)
    hazards = rl.mle(data, "weibull", formula="log(volts)", effect="hazard")
    assert hazards["beta"] == pytest.approx(4.787, abs=1e-3)


def test_classical_bounds_of_the_shock_absorbers():
    ml = rl.mle(read("ShockAbsorber.txt"), "weibull")
    assert ml.bounds("wald").b_life(10).interval() == pytest.approx([10222, 18095], abs=0.5)
    assert ml.bounds("likelihood").b_life(10).interval() == pytest.approx([9371, 17291], abs=0.5)


def readings(name, limit):
    return rl.read_degradation_data(FOLDER / "degradation" / f"{name}.csv", limit=limit, quiet=True)


STEADY, HEAT = {"wander": 0, "occasion_sd": 0}, {"formula": "arrhenius(celsius)", "scale": "log"}


@pytest.mark.parametrize(
    ("name", "limit", "model", "loglik"),
    [
        ("gaas_laser", 10, {"path": "linear", "fixed": {"noise": 0}}, 70.118),
        ("gaas_laser_wide_by_time", 10, {"path": "linear", "fixed": {"noise": 0}}, 70.118),
        ("gaas_laser_wide_by_unit", 10, {"path": "linear", "fixed": {"noise": 0}}, 70.118),
        ("resistors", 5, HEAT | {"fixed": STEADY | {"start": 0, "start_sd": 0}}, 0.9474),
        ("resistors", 5, HEAT | {"fixed": STEADY | {"start_sd": 0}}, 44.9985),
        (
            "adhesive_bond_b",
            40,
            HEAT | {"path": "exponential", "fixed": {"power": 0.5, "sigma": 1e-4}},
            34.9665,
        ),
    ],
)
def test_degradation_likelihoods(name, limit, model, loglik):
    with unwarned():
        ml = rl.mle(readings(name, limit), "lognormal", **model)
    assert ml.loglik == pytest.approx(loglik, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "limit", "model", "at", "expected"),
    [
        ("gaas_laser", 10, {"path": "linear", "fixed": {"noise": 0}}, None, [3030, 3730, 4250]),
        (
            "device_b",
            -0.5,
            {"path": "plateau", "formula": HEAT["formula"], "fixed": STEADY},
            {"celsius": 80},
            [61400, 117000, 206000],
        ),
        ("resistors", 5, HEAT, {"celsius": 50}, [1.9e6, 5.6e6, 1.4e7]),
    ],
)
def test_degradation_posteriors(name, limit, model, at, expected):
    """The references have flat priors, so they agree to a tenth of the interval's width."""
    with unwarned():
        fit = rl.fit(readings(name, limit), "lognormal", random_seed=1, **model)
    found = np.log(fit.b_life(10, at).quantile([0.025, 0.5, 0.975]) / expected)
    assert np.abs(found).max() < np.log(expected[2] / expected[0]) / 10
