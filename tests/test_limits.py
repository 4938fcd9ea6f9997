"""Every limit is met with a short refusal, before the work."""

import io

import pandas as pd
import pytest

import relife_pymc as rl

HUGE = "x" * 10**6


def table(text):
    header, *rows = (line.replace("?", HUGE).split(",") for line in text.split(" / "))
    return pd.DataFrame(rows, columns=header)


@pytest.mark.parametrize(
    "call",
    [
        lambda _: rl.read_repair_data(table("Unit,Hours,Event / A,2,? / A,6,Failure / A,9,End")),
        lambda _: rl.read_repair_data(table("Unit,Hours,Event / A,?,Failure / A,9,End")),
        lambda _: rl.read_warranty(table("Month,Shipped,Feb,Mar / Jan,100,?,2 / Feb,90,,1")),
        lambda _: rl.read_warranty(table("Month,Shipped,Feb,Mar / ?,100,1,2 / Feb,90,,1")),
        lambda _: rl.RepairData([1, 5], [HUGE, HUGE], end=2),
        lambda fit: fit.b_life(10, {"voltage": HUGE}),
        lambda fit: fit.b_life(10, HUGE),
        lambda fit: fit.b_life(HUGE, {"voltage": 30}),
        lambda fit: fit[HUGE],
        lambda fit: rl.fit(fit.data, HUGE),
        lambda fit: rl.fit(fit.data, "weibull", method=HUGE),
        lambda fit: rl.fit(fit.data, "weibull", priors={"beta": HUGE}),
    ],
)
def test_a_huge_value_gets_a_short_message(call, fluid_fit):
    with pytest.raises(ValueError, match="xxx") as error:
        call(fluid_fit)
    assert len(str(error.value)) < 1000


def test_a_chart_of_too_many_rows_is_refused_before_it_is_split(monkeypatch):
    monkeypatch.setattr("relife_pymc.io.table.MAX_ROWS", 100)
    monkeypatch.delattr("relife_pymc.io.grid.split_line")
    with pytest.raises(ValueError, match="limit of 100 rows"):
        rl.read_warranty(io.StringIO("Month,Shipped,Feb\n" + "Jan,100,1\n" * 200))
