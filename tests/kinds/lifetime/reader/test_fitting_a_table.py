"""Files and frames given straight to the calls that fit."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import unwarned

import relife_pymc as rl

PUMPS = {"Hours": [120, 340, 560, 800], "State": list("FFFS"), "Weight": [1, 2, 1, 96]}


def write(tmp_path, text):
    (path := tmp_path / "pumps.csv").write_text(text.replace(" / ", "\n"))
    return path


@pytest.mark.parametrize("form", ["path", "text", "pandas", "polars"])
def test_a_table_is_read_by_the_call(form, tmp_path):
    table = pd.DataFrame(PUMPS).rename(columns={"Weight": "Qty"})
    table.to_csv(path := tmp_path / "pumps.csv", index=False)
    source = {
        "path": path,
        "text": str(path),
        "pandas": table,
        "polars": pl.DataFrame(table.to_dict("list")),
    }[form]
    ml = rl.mle(source, "weibull")
    assert (ml["beta"], ml["eta"]) == pytest.approx((1.022, 18246), rel=1e-3)  # SciPy's
    assert "count = 'Qty'" in repr(ml)
    assert "Columns" not in repr(rl.mle(ml.data, "weibull"))
    fit = rl.fit(source, "weibull", random_seed=1)
    assert fit.data.n_units == 100
    assert "count = 'Qty'" in repr(fit)
    with unwarned():  # of criteria at the mean, which four failures leave far out
        assert len(rl.compare(["weibull", "exponential"], source, random_seed=1)) == 2


def test_compare_tries_the_usual_families(windshields):
    with unwarned():
        table = rl.compare(data=windshields, random_seed=1)
        assert table.equals(rl.compare(windshields, random_seed=1))
    assert set(table.index) >= {"weibull", "lognormal", "exponential", "exponential_power", "nlfr"}
    assert table.index[-1] == "exponential"


def test_a_doubt_reaches_the_fit_and_its_file(tmp_path):
    frame = pd.DataFrame(PUMPS)
    for call in (rl.mle, rl.fit):
        with pytest.warns(rl.ReliabilityWarning, match="count='Weight'") as caught:
            result = call(frame, "weibull")
        assert result.warnings == [str(warning.message) for warning in caught]
    result.save(tmp_path / "fit.nc")
    again = rl.load(tmp_path / "fit.nc")
    assert (again.warnings, again.data.doubts) == (result.warnings, result.data.doubts)
    with pytest.warns(rl.ReliabilityWarning, match="count='Weight'") as caught:
        rl.compare(["exponential", "exponential"], frame, random_seed=1)
    assert sum("Weight" in str(warning.message) for warning in caught) == 1


def test_a_column_that_the_model_uses_raises_no_doubt():
    with unwarned():
        for data in (pd.DataFrame(PUMPS), rl.read_life_data(pd.DataFrame(PUMPS), quiet=True)):
            fit = rl.fit(data, "exponential", formula="log(Weight)", random_seed=1)
            assert not any("Weight" in text for text in fit.warnings)


@pytest.mark.parametrize("cell", ["#DIV/0!", "12..5x"])
def test_a_bad_cell_in_a_formulas_column_is_refused_with_its_line(cell, tmp_path):
    path = write(tmp_path, f"Hours,State,Load / 5,F,1.5 / 9,F,{cell} / 7,S,2.5 / 8,F,3.5 / 6,F,4.5")
    with pytest.raises(ValueError, match=f"line 3: 'Load' holds '{cell}'"):
        rl.mle(path, "weibull", formula="Load")


def test_labels_that_are_mostly_numbers_are_no_fault_in_a_category():
    data = rl.LifeData(np.arange(1.0, 13), covariates={"lot": ["1", "2", "4a"] * 4})
    assert not rl.mle(data, "weibull", formula="C(lot)").warnings
    assert not rl.fit(data, "weibull", groups="lot", random_seed=1).warnings


@pytest.mark.parametrize("option", ["draws", "tune", "thin", "chains"])
def test_a_billion_steps_are_refused_at_once(option, windshields):
    with pytest.raises(ValueError, match="at most"):
        rl.fit(windshields, "weibull", **{option: 10**9})


@pytest.mark.filterwarnings("ignore:LOO of exponential is unreliable")  # of so few rows
@pytest.mark.parametrize("call", [rl.mle, rl.fit, lambda data, one: rl.compare([one], data)])
def test_advice_says_whose_arguments_it_gives(call):
    with pytest.warns(rl.ReliabilityWarning, match="(?s)count='Weight'.*to rl.read_life_data"):
        call(pd.DataFrame(PUMPS), "exponential")
    with pytest.raises(ValueError, match=r"time=.*to rl\.read_life_data"):
        call(pd.DataFrame(PUMPS).rename(columns={"Hours": "Laufzeit"}), "exponential")
