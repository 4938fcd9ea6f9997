"""A kind of data needs nothing but its own definition. `test_every_kind` holds it to the rest."""

import json

import numpy as np
import pymc as pm
import pytest
from wear_readings import wear_data

import relife_pymc as rl
from relife_pymc.cli import main
from relife_pymc.kinds import KINDS

pytestmark = pytest.mark.usefixtures("with_wear")


def test_its_posterior_is_the_conjugate_one_and_its_mle_is_least_squares():
    data, noise = wear_data(), 0.1
    precision = 1 / 0.001**2 + (data.age**2).sum() / noise**2
    mean = (0.01 / 0.001**2 + data.age @ data.wear / noise**2) / precision
    prior = {"rate": pm.Truncated.dist(pm.Normal.dist(0.01, 0.001), lower=0)}
    fit = rl.fit(data, "exponential", fixed={"noise": noise}, priors=prior, random_seed=1)
    assert fit["rate"].mean() == pytest.approx(mean, abs=0.08 * precision**-0.5)
    assert fit["rate"].sd() == pytest.approx(precision**-0.5, rel=0.06)
    ml, slope = rl.mle(data, "exponential"), data.age @ data.wear / (data.age @ data.age)
    assert ml["rate"] == pytest.approx(slope, rel=1e-6)
    assert ml["noise"] == pytest.approx(np.mean((data.wear - slope * data.age) ** 2) ** 0.5, 1e-5)


def test_its_report_says_nothing_of_failures_that_it_does_not_have(tmp_path):
    page = rl.report(wear_data(), tmp_path / "a.html", random_seed=1).read_text(encoding="utf-8")
    assert "30 readings of wear" in page
    assert "The units wear out" in page
    assert "none failed" not in page


def test_the_command_gains_its_flags(tmp_path, capsys):
    wear_data().to_frame().rename(columns={"wear": "mm"}).to_csv(tmp_path / "a.csv", index=False)
    assert main(["fit", str(tmp_path / "a.csv"), "--gauge", "mm", "--json", "--seed", "1"]) == 0
    beta = json.loads(capsys.readouterr().out)["parameters"]["beta"]
    assert beta["median"] == pytest.approx(1.5, abs=3 * beta["sd"])


def test_another_kinds_option_is_refused():
    with pytest.raises(ValueError, match="repair= needs RepairData, not WearData"):
        rl.fit(wear_data(), "weibull", repair="perfect")
    with pytest.raises(TypeError, match="'drawz'"):
        rl.fit(wear_data(), "weibull", drawz=10)


def test_its_saved_fit_keeps_the_unit_and_names_the_kind_that_is_missing(tmp_path, monkeypatch):
    data = wear_data()
    data.unit = "hours"
    rl.fit(data, "weibull", random_seed=1).save(tmp_path / "a.nc")
    assert rl.load(tmp_path / "a.nc").unit == "hours"
    monkeypatch.delitem(KINDS, "wear")
    with pytest.raises(ValueError, match="'wear', must be registered first"):
        rl.load(tmp_path / "a.nc")
