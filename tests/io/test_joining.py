"""Sheets and data sets, joined."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import mixed_data, repair_log

import relife_pymc as rl
from relife_pymc.cli import main


def book(path, **sheets):
    with pd.ExcelWriter(path, engine="openpyxl") as file:
        for name, table in sheets.items():
            pd.DataFrame(table).to_excel(file, sheet_name=name, index=False)
    return path


def test_a_sheet_of_survivors_is_warned_of_or_joined(tmp_path, capsys):
    path = book(
        tmp_path / "a.xlsx",
        Failed={"Unit": [1, 2, 3, 4], "Cycles": [5200, 7400, 9100, 11800]},
        Survivors={"Unit": range(5, 11), "Cycles run so far": 15000},
    )
    with pytest.warns(rl.ReliabilityWarning, match="other sheets of numbers, 'Survivors'"):
        rl.read_life_data(path, quiet=True)
    data = rl.read_life_data(path, sheet={"Failed": "failed", "Survivors": "running"}, quiet=True)
    assert rl.mle(data, "weibull").params == pytest.approx({"beta": 1.87, "eta": 20892}, rel=3e-3)
    assert (
        main(["fit", str(path), "--sheets", "Failed=failed", "--sheets", "Survivors=running"]) == 0
    )
    assert "4 exact failures, 6 right-censored" in capsys.readouterr().out


def test_sheets_of_dates(tmp_path):
    path = book(
        tmp_path / "a.xlsx",
        Removed={"Installed": ["2024-01-01"], "Removed": ["2024-01-31"]},
        Fitted={"Installed": ["2024-02-01"]},
    )
    sheets = {"Removed": "failed", "Fitted": "running"}
    data = rl.read_life_data(path, sheet=sheets, as_of="2024-02-11", quiet=True)
    assert (data.time.tolist(), data.failed.tolist()) == ([30, 10], [True, False])


def test_an_uncomputed_formula_is_found_whatever_the_order_of_its_attributes(tmp_path):
    path = book(tmp_path / "a.xlsx", Lives={"Hours": [5, "=A2*2", 9], "Status": list("FFS")})
    changed = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="A3"', b'<c s="0" r="A3"'))
    with pytest.raises(ValueError, match=r"cell A3 .* formula with no stored value"):
        rl.read_life_data(io.BytesIO(changed.getvalue()), quiet=True)


def test_the_parts_of_life_data_join_to_the_whole():
    data = mixed_data(unit="hours")
    first, rest = data.subset(np.arange(15)), data.subset(np.arange(15, 40))
    in_days = rl.LifeData.from_intervals(
        rest.lower / 24, rest.upper / 24, count=rest.count, entry=rest.entry / 24,
        covariates=rest.covariates, unit="days",
    )  # fmt: skip
    joined = rl.concat({"a": first, "b": in_days}, name="year")
    pd.testing.assert_frame_equal(joined.to_frame().drop(columns="year"), data.to_frame())
    assert joined.covariates["year"].tolist() == ["a"] * 15 + ["b"] * 25
    assert "year" not in first.covariates


def test_modes_truncation_profiles_and_categories_are_kept():
    def part(days, level, **more):
        steps = rl.Profile([10 / days, np.inf], volts=[2, 3])
        about = {"profile": steps, "covariates": {"lot": pd.Categorical([level])}}
        return rl.LifeData([48 / days], unit="days" if days > 1 else "h", **about, **more)

    joined = rl.concat([part(1, 7, mode=["leak"]), part(24, 30, truncated_at=3)])
    assert joined.mode.tolist() == ["leak", ""]
    assert joined.truncated_at.tolist() == [np.inf, 72]
    assert_allclose(joined.profile[1].until, [10, np.inf])
    assert joined.covariates["lot"].cat.categories.tolist() == [7, 30]


def test_repair_logs_join_by_system():
    log = repair_log("minimal")
    owner, time = np.array(log.systems)[log.system[log.exact]], log.time[log.exact]
    years = [
        rl.RepairData(time[own], owner[own], dict.fromkeys(log.systems, end), start=end - 150)
        for own, end in ((time <= 150, 150), (time > 150, 300))
    ]
    whole, joined = (rl.mle(data, "weibull") for data in (log, rl.concat(years)))
    assert joined.params == pytest.approx(whole.params, rel=1e-6)
    assert rl.concat({"x": log, "y": log}).n_systems == 2 * log.n_systems
    with pytest.raises(ValueError, match="overlaps"):
        rl.concat([log, log])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (rl.LifeData([1], unit="cycles"), "cycles cannot be converted to hours"),
        (rl.LifeData([1]), "no unit of time"),
        (rl.RepairData([1], unit="hours"), "different kinds"),
        ([1, 2], "takes a list or a dict of data sets"),
    ],
)
def test_what_cannot_be_joined_is_refused(other, message):
    with pytest.raises(ValueError, match=message):
        rl.concat([rl.LifeData([5], unit="hours"), other])


def test_a_sheet_whose_own_states_deny_the_one_given_is_warned_of(tmp_path):
    path = book(
        tmp_path / "a.xlsx", Removed={"Hours": [100, 200], "Reason": ["Failed", "Scheduled"]}
    )
    with pytest.warns(rl.ReliabilityWarning, match="but 'Reason' holds"):
        rl.read_life_data(path, sheet={"Removed": "failed"}, quiet=True)
