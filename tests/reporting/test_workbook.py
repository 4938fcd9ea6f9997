"""The report as a workbook."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import repair_log, unwarned

import relife_pymc as rl
from relife_pymc.cli import main

LIVES = 1000 * np.random.default_rng(1).weibull(3, 30)
TRICKS = ["=1+1", "+SUM(A1)", "@cmd", "#N/A", "a\x07b", "-2"]


def test_numbers_are_numbers_and_text_is_text(tmp_path):
    data = rl.LifeData(
        np.minimum(LIVES, 1000), LIVES < 1000, covariates={"=A1": TRICKS * 5}, unit="=h"
    )
    fit = rl.fit(data, "weibull", random_seed=1)
    with unwarned():
        path = rl.report(
            fit,
            tmp_path / "a.xlsx",
            title="=2*3",
            ages=500,
            costs=(1, 9),
            horizon=50,
            families=["lognormal"],
        )
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {
        "s",
        "inlineStr",
        "n",
    }
    assert book["Summary"]["A1"].value == "=2*3"
    sheets = pd.read_excel(path, None, index_col=0, keep_default_na=False)
    b10 = fit.b_life(10)
    assert sheets["Answers"].loc["B10 life"].tolist() == pytest.approx(
        [b10.median(), b10.lower_bound(), b10.upper_bound()]
    )
    assert sheets["Model"].at["beta", "Median"] == pytest.approx(fit["beta"].median())
    assert sheets["Decisions"].loc["Replacement age"].iloc[0] == pytest.approx(
        rl.age_replacement(fit, 1, 9).age
    )
    assert sheets["Families"].at["weibull", "B10 life"] == pytest.approx(b10.median())
    assert sheets["Data"]["lower"].head(30).tolist() == pytest.approx(data.lower)
    assert sheets["Data"]["=A1"].head(3).tolist() == TRICKS[:3]
    assert len(book["Plots"]._images) == 6


def test_repairs_and_the_command_line(tmp_path, capsys):
    with unwarned():
        fit = rl.fit(repair_log("minimal", systems=5), "weibull", random_seed=1)
        path = rl.report(fit, tmp_path / "a.xlsx", families=[])
    assert pd.read_excel(path, "Answers").at[0, "Estimate"] == pytest.approx(fit.mtbf().median())
    pd.DataFrame({"Hours": LIVES}).to_excel(source := tmp_path / "lives.xlsx", index=False)
    command, before = ["report", str(source), "--family", "weibull", "--out"], source.read_bytes()
    assert main([*command, str(tmp_path / "b.xlsx")]) == 0
    assert pd.read_excel(tmp_path / "b.xlsx", "Answers").at[0, "Answer"] == "B10 life"
    assert main([*command, str(source)]) == 1
    with pytest.raises(ValueError, match="it is the data file"):
        rl.report(source, source)
    assert source.read_bytes() == before
