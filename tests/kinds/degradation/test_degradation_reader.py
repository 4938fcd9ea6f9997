"""Readings in each layout, and what is refused."""

import io

import numpy as np
import pytest

import relife_pymc as rl

LONG = "Unit,Hours,Wear\nA,0,0\nA,100,1.2\nA,200,1.1\nA,300,3\nB,0,0\nB,100,0.8\nB,200,\nB,300,2\n"
BY_TIME = "Hours,A,B\n0,0,0\n100,1.2,0.8\n200,1.1,\n300,3,2\n"
BY_ITEM = "Unit,0 h,100 h,200 h,300 h\nA,0,1.2,1.1,3\nB,0,0.8,,2\n"


def read(text, limit=10, **options):
    return rl.read_degradation_data(io.StringIO(text), limit=limit, quiet=True, **options)


@pytest.mark.parametrize("text", [LONG, BY_TIME, BY_ITEM])
@pytest.mark.parametrize("is_european", [False, True])
def test_every_layout_gives_the_same(text, is_european):
    data = read(text.replace(",", ";").replace(".", ",") if is_european else text)
    assert (data.items, data.unit, data.doubts) == (["A", "B"], "hours", ())
    assert data.time.tolist() == [0, 100, 200, 300, 0, 100, 300]
    assert data.value.tolist() == [0, 1.2, 1.1, 3, 0, 0.8, 2]
    assert "1 empty reading" in repr(data)


def test_dates_are_counted_from_each_items_first():
    data = read("Pump,Date,Wear\nA,2024-01-01,0\nB,2024-02-01,0\nA,2024-01-11,1\nB,2024-02-06,2\n")
    assert (data.time.tolist(), data.unit) == ([0, 10, 0, 5], "days")


def test_a_table_with_no_items_is_destructive():
    data = read("Weeks,Celsius,Strength\n0,50,90\n0,60,88\n4,50,80\n4,60,61\n", 40)
    assert data.is_destructive
    assert (len(data), data.direction) == (4, -1)
    assert data.covariates["Celsius"].tolist() == [50, 60, 50, 60]


def test_a_second_column_of_readings_is_not_guessed():
    text = "Unit,Hours,Wear,Gap\nA,1,1,5\nA,2,2,6\nB,1,2,4\nB,2,3,7\n"
    with pytest.raises(ValueError, match="value="):
        read(text)
    assert read(text, time="Hours", value="Gap").value.tolist() == [5, 6, 4, 7]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG.replace("1.1", "1.l"), {}, "line 4"),
        (BY_TIME.replace("1.2", "<1"), {}, "line 3"),
        (LONG.replace("B,100", "B,-100"), {}, "line 7"),
        (LONG.replace("B,0,0", "B,0,11"), {}, "beyond the limit|start"),
        (LONG, {"limit": 0}, "the limit itself"),
        (LONG, {"limit": None}, "give limit="),
        (BY_TIME.replace("B", "Mean"), {}, "seems to be no item"),
        (BY_TIME.replace("B", "Control"), {}, "seems to be no item"),
        (BY_ITEM.replace("B", "Std Dev"), {}, "seems to be no item"),
        ("Pipe,2018,2020,2022\nA,0,1,2\nB,0,2,3\n", {}, "calendar years"),
        (BY_ITEM.replace("300 h", "30 days"), {}, "one unit"),
    ],
)
def test_what_is_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_readings_that_move_away_from_the_limit_are_refused():
    time = np.tile(np.arange(10), 4)
    with pytest.raises(ValueError, match="rise from 20, and so start beyond the limit"):
        rl.DegradationData(time, 20 + time, np.repeat(list("ABCD"), 10), limit=10)


def test_an_item_of_a_wide_table_may_start_late():
    data = read("Date,A,B\n2020-01-01,0,\n2020-01-11,1,\n2020-01-21,2,0\n2020-01-31,3,1\n")
    assert data.time.tolist() == [0, 10, 20, 30, 0, 10]


def test_a_column_that_numbers_the_rows_is_no_item():
    rows = "".join(f"{k + 1},{100 * k},{0.4 * k:.1f},{0.7 * k:.1f}\n" for k in range(6))
    assert read("Reading,Hours,A,B\n" + rows).items == ["A", "B"]


def test_names_that_are_used_again_in_another_lot():
    rows = [f"{lot},{n},{t},{n * t / 300}" for lot in "AB" for n in (1, 2) for t in (0, 100, 200)]
    with pytest.warns(rl.ReliabilityWarning, match="'Lot' tells them apart"):
        read("Lot,Sample,Hours,Wear\n" + "\n".join(rows), item="Sample")
