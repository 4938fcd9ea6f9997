"""Published field data (Meeker and Escobar's SMRD), whose licence keeps it out of this project.

Set RELIFE_FIELD_DATA to a folder that holds the files; without it these tests are skipped.
"""

import os
from pathlib import Path

import pytest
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
