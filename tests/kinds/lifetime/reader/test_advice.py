"""Tables of known meaning, read by doing what the messages say. Units are counted by hand."""

import numpy as np
import pandas as pd
import pyarrow
import pytest
from reading import advice, reached, read, said, units

inf = np.inf
HOURS = [212, 1450, 388, 905, 1720, 640, 1133, 2000, 77, 1610, 2000, 530]
FAILED = np.array([1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1], bool)
TWELVE = sorted((t, t if failed else inf, 0) for t, failed in zip(HOURS, FAILED, strict=True))


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


def either(if_failed, if_running):
    return np.where(FAILED, if_failed, if_running)


def followed(table, *choices, **options):
    """The data after taking these of each message's options in turn, with no doubt left."""
    for choice in choices:
        options |= advice(said(table, **options))[choice]
    data, doubts = read(table, **options)
    assert not doubts
    return data


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("Failure time", "Censoring time"), {}),
        (("Hours to failure", "Survivor hours"), {}),
        (("Time to failure", "Total hours"), {"time": "Time to failure"}),
        (("Time to failure", "Total hours"), {"time": "Total hours"}),
        (("Ausfall bei", "Hours"), {}),
    ],
)
@pytest.mark.parametrize("state", [{}, {"State": either("F", "S")}])
def test_a_failure_time_beside_the_age_last_seen(names, options, state):
    ages = [either(HOURS, np.nan), HOURS + 300 * FAILED]
    table = csv(dict(zip(names, ages, strict=True)) | state)
    assert units(followed(table, 0, **options)) == TWELVE


def test_the_age_last_seen_must_agree_with_the_rest():
    named = {"time": "a", "last_seen": "b"}
    assert "line 2: the failure is after" in said("a,b / 9,5 / ,7", **named)
    assert "line 3: the state contradicts" in said("a,b,State / 3,5,F / ,7,F", **named)


def grouped(name, counts, states="FFFFSS"):
    return csv({"Hours": [150, 420, 610, 880, 1000, 1200], "State": list(states), name: counts})


@pytest.mark.parametrize(
    ("name", "counts", "n_units"),
    [
        ("size", [2, 1, 3, 1, 25, 40], 72),
        ("size", [2, 1, 3, 1, 1, 4], 12),
        ("Lot size", [2, 1, 3, 1, 25, 40], 72),
        ("Batch", [2, 2, 3, 3, 40, 40], 90),
        ("Cantidad", [14, 22, 31, 18, 9, 12], 106),
    ],
)
def test_a_count_under_any_name(name, counts, n_units):
    assert followed(grouped(name, counts), 0).n_units == n_units
    assert followed(grouped(name, counts), -1).n_units == 6


@pytest.mark.parametrize("name", ["Menge", "Qty"])
def test_a_count_that_is_filled_in_only_for_groups(name):
    assert followed(grouped(name, ["", "", "", "", 25, 40]), 0).n_units == 69
    assert followed(grouped(name, ["", 2, "", "", "", 3]), 0).n_units == 9
    for lost in ([2, "", 3, 2, 25, 40], [1, "", "", 2, 25, 40]):
        with pytest.raises(ValueError, match="line 3"):
            read(grouped(name, lost), count=name)


@pytest.mark.parametrize(
    ("columns", "choices"),
    [
        ({"Tested": 100, "Cumulative failures": [2, 7, 15, 26]}, []),
        ({"Tested": 100, "Failed": [2, 7, 15, 26]}, [0]),
        ({"Geprüft": 100, "Defekt": [2, 7, 15, 26]}, [2, 0]),
        ({"Failed": [2, 7, 15, 26], "Survivors": [98, 93, 85, 74]}, [0]),
        ({"Failed": [2, 5, 8, 11], "Survivors": [98, 93, 85, 74]}, [0]),
        ({"Failed": [2, 5, 8, 11], "Survivors": [98, 93, 85, 74]}, [2, 1, 0]),
        ({"Failed": [2, 7, 15, 26], "Survivors": [98, 93, 85, 74]}, [2, 1, 0]),
        ({"Hours": [0, 100, 200, 300, 400], "Survivors": [100, 98, 93, 85, 74]}, [0]),
    ],
)
def test_the_same_units_counted_again(columns, choices):
    table = csv({"Hours": [100, 200, 300, 400]} | columns)
    failures = [(0, 100, 0)] * 2 + [(100, 200, 0)] * 5 + [(200, 300, 0)] * 8 + [(300, 400, 0)] * 11
    assert reached(table, lambda data: units(data) == failures + [(400, inf, 0)] * 74, len(choices))


def test_what_cannot_be_the_same_units():
    survivors = "Hours,Survivors / 100,98 / 200,93 / 300,85"
    assert "Add a row with the age 0" in said(survivors, **advice(said(survivors))[0])
    for rows in ("100,50,2 / 200,50,1", "100,50,2 / 200,40,7"):
        assert "line 3: a cumulative tally" in said(f"Hours,Tested,Cumulative failures / {rows}")
    samples = "Hours,Tested,Failed / 100,100,2 / 200,100,7 / 300,100,15 / 400,100,26"
    assert followed(samples, -1).n_units == 400


def test_withdrawals_beside_a_flag():
    table = "Hours,Failed,Removed / 100,1,0 / 200,1,3 / 300,0,5 / 400,1,20"
    assert reached(table, lambda data: (data.n_units, data.counts["exact"]) == (31, 3), 2)


@pytest.mark.parametrize(
    "columns",
    [
        {"n": [40, 50, 20, 60], "Anteil": [0.025, 0.08, 0.15, 0.35]},
        {"n": [40, 50, 20, 60], "Prozent": [2.5, 8, 15, 35]},
        {"Tested": [40, 50, 20, 60], "% failed": [5, 8, 15, 35]},
    ],
)
def test_a_share_is_not_taken_for_a_number_of_units(columns):
    assert "replace it with the number failed" in said(csv({"Hours": [10, 20, 30, 40]} | columns))


@pytest.mark.parametrize("state", [{"Failed": FAILED}, {"State": either("F", "S")}])
def test_a_state_in_the_index(state):
    frame = pd.DataFrame({"Hours": HOURS} | state).set_index(list(state))
    assert "frame.reset_index()" in said(frame)
    assert units(followed(frame.reset_index())) == TWELVE
    assert followed(frame, 0).n_failures == 12


def test_an_index_is_used_only_where_it_is_needed():
    frame = pd.DataFrame({"Hours": HOURS, "State": either("F", "S")})
    assert units(followed(frame.groupby(["Hours", "State"]).size().to_frame("count"))) == TWELVE
    data = followed(frame.rename_axis("Serial"))
    assert (units(data), list(data.covariates)) == (TWELVE, [])
    assert "The index ('Serial') is not used" in repr(data)
    assert units(read(frame.rename_axis("time"))[0]) == TWELVE


@pytest.mark.parametrize(
    ("name", "values", "choices"),
    [
        ("Ausfall", either("x", ""), [0, 0]),
        ("Ausfall", either("kaputt", ""), [0, 0]),
        ("Note", either("", "*"), [2, 1]),
        ("Failure mode", either(["Wear", "Crack"] * 6, ""), [3, 0]),
        ("Replaced part", either([f"P-{hours}" for hours in HOURS], ""), [0]),
        ("Ausfalldatum", either([f"2021-03-{day}" for day in range(10, 22)], ""), [0]),
    ],
)
def test_an_empty_cell_as_a_state(name, values, choices):
    table = csv({"Hours": HOURS, name: values})
    assert reached(table, lambda data: units(data) == TWELVE, len(choices))


def test_a_missing_value_as_a_state():
    frame = pd.DataFrame({"Hours": HOURS, "State": either("F", None)})
    data = followed(frame, states={None: "running"})
    assert units(data) == TWELVE
    assert "empty = running" in repr(data)
    assert "holds '?'" in said("Hours,State / 1,F / 2, / 3,?", states={"": "running"})


@pytest.mark.parametrize(
    "columns",
    [
        {"Status": "Active", "Fault found": either("yes", "no")},
        {"Status": "Active", "Befund": either("defekt", "intakt")},
        {"Result": ["Pass"] * 11 + ["Fail"], "Ausgefallen": either(1, 0)},
        {"Status": either("C", "S")},
        {"Outcome": either(["F", "R"] * 6, "S")},
    ],
)
def test_a_known_state_that_hides_the_failures(columns):
    table = csv({"Hours": HOURS} | columns)
    assert units(followed(table, 0)) == TWELVE
    assert units(followed(table, -1)) == units(read(table)[0])


def test_remarks_as_the_state():
    remarks = [f"part {hours} broke" for hours in HOURS]
    remarks[1], remarks[4] = "still in service", "removed ok for upgrade"
    remarks[7], remarks[10] = "no fault at end of test", "test stopped"
    table = csv({"Hours": HOURS, "Remarks": remarks})
    assert units(followed(table, 3, 0)) == TWELVE
    assert followed(table, 3, -1).n_failures == 11
    foreign = csv({"Hours": HOURS, "Remarks": [f"Befund {row}" for row in range(12)]})
    assert "Name every value that is a running unit" in said(foreign, mode="Remarks")


@pytest.mark.parametrize(("entry", "time"), [("Age at entry", "Days"), ("entry age", "time")])
def test_a_patients_age_at_entry(entry, time):
    ages = [61, 45, 72, 58, 39, 66, 51, 48, 70, 55, 43, 69]
    table = csv({entry: ages, time: HOURS, "Event": either(1, 0)})
    assert units(followed(table, 0)) == TWELVE
    assert followed(table, -1).entry.tolist() == ages
    on_one_scale = csv({entry: ages, time: np.add(ages, 9), "Event": either(1, 0)})
    assert followed(on_one_scale).entry.tolist() == ages


@pytest.mark.parametrize(
    "columns",
    [
        {"Hours": HOURS, "Alloy": ["6061-T6", "7075-T6"] * 6},
        {"Time to failure": HOURS, "Time to repair": [2, 5, 3, 8, 1, 4, 6, 2, 3, 9, 4, 2]},
        {"Run hrs": HOURS, "Downtime hours": [2.5, 4, 1.5, 3, 8, 2, 6.5, 1, 3.5, 5, 2.2, 7]},
        {"Hours": HOURS, "Failed": either(1, 0), "Year": [2019, 2020] * 6},
        {"Hours": HOURS, "State": either("F", "S"), "Befund": list("abcabcabcabc")},
        {"Hours": HOURS, "Failure mode": ["Wear", "Crack", "Leak"] * 4},
        {"Hours": HOURS, "State": either("F", "S"), "Cost": HOURS[::-1], "Temperature": 85},
    ],
    ids=lambda columns: list(columns)[-1],
)
def test_ordinary_covariates_raise_no_doubt(columns):
    data, doubts = read(csv(columns))
    assert (data.time.tolist(), doubts) == (list(next(iter(columns.values()))), [])


def test_a_repair_log_with_the_newest_first():
    hours = [650, 200, 910, 720, 300, 95, 800, 410, 120]
    assert "repair log" in said(csv({"truck": [3, 3, 2, 2, 2, 2, 1, 1, 1], "Hours": hours}))


@pytest.mark.parametrize("cell", ["1450+", ">1450"])
def test_a_sign_for_a_running_unit_is_explained(cell):
    assert "move it to a column of states" in said(f"Hours / 212 / {cell}")


def test_an_arrow_table():
    assert units(followed(pyarrow.table({"Hours": HOURS, "Failed": FAILED}))) == TWELVE
