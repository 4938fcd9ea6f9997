"""Work orders and a register, against a plant that is simulated apart from the package."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import relife_pymc as rl
from relife_pymc.cli import main

DAY_0, TODAY = pd.Timestamp("2015-01-01"), 3000
AS_OF = "2023-03-20"
PLACE = ["Asset", "Component"]


def plant(seed=0, assets=12):
    """Orders, the register, and each life as (asset, component, began, age, failed), in days."""
    rng, orders, lives = np.random.default_rng(seed), [], []
    born = {f"P-{i:03}": int(rng.integers(0, 2900)) for i in range(assets)} | {"new": TODAY - 3}
    for asset, now in born.items():
        for component, scale in (("seal", 300), ("bearing", 900)):
            began = now
            while True:
                life, planned = 1 + int(scale * rng.weibull(2.5)), int(1.2 * scale)
                age = min(life, planned)
                if began + age > TODAY:
                    lives.append((asset, component, began, TODAY - began, False))
                    break
                lives.append((asset, component, began, age, life <= planned))
                began += age
                orders.append((asset, component, began, "CM" if life <= planned else "PM"))
    orders = pd.DataFrame(orders, columns=[*PLACE, "day", "Type"]).sample(frac=1, random_state=0)
    orders.insert(0, "Work order", 5000 + np.arange(len(orders)))
    register = pd.DataFrame({"Asset": list(born), "day": list(born.values())})
    register["Site"] = np.where(register.index % 2, "North", "South")
    for table, name in ((orders, "Date"), (register, "Installed")):
        table[name] = DAY_0 + pd.to_timedelta(table.pop("day"), "D")
    return orders, register, pd.DataFrame(lives, columns=[*PLACE, "began", "age", "failed"])


def assert_lives(data, lives, scale=1):
    found = zip(
        *(data.covariates[name] for name in PLACE), data.time / scale, data.failed, strict=True
    )
    assert sorted(found) == sorted(lives.drop(columns="began").itertuples(index=False, name=None))


def text(table, **options):
    return io.StringIO(table.to_csv(index=False, **options))


def workbook(path, orders, register):
    with pd.ExcelWriter(path) as book:
        orders.to_excel(book, sheet_name="Orders", index=False)
        register.to_excel(book, sheet_name="Assets", index=False)
    return path


@pytest.mark.parametrize("form", ["frames", "csv", "day first", "sheets", "open workbook"])
@pytest.mark.parametrize("seed", range(3))
def test_the_lives_of_parts(form, seed, tmp_path):
    orders, register, lives = plant(seed, assets=40)
    source, options = orders, {"register": register}
    if form in ("csv", "day first"):
        style = {"sep": ";", "date_format": "%d.%m.%Y"} if form == "day first" else {}
        source, options = text(orders, **style), {"register": text(register, **style)}
    elif form != "frames":
        source = workbook(tmp_path / "a.xlsx", orders, register)
        source = source if form == "sheets" else io.BytesIO(source.read_bytes())
        options = {"sheet": "Orders", "register": "Assets"}
    data = rl.read_replacements(source, position=PLACE, as_of=AS_OF, quiet=True, **options)
    assert_lives(data, lives)
    assert data.unit == "days"
    sites = register.set_index("Asset")["Site"]
    assert data.covariates["Site"].tolist() == sites[data.covariates["Asset"]].tolist()


def test_the_repairs_of_assets():
    orders, register, _ = plant()
    orders = orders.drop_duplicates(["Asset", "Date"])
    log = rl.read_repair_data(
        orders, register=register, as_of=AS_OF, ignore=["Component"], quiet=True
    )
    assert log.systems == register["Asset"].tolist()
    assert_allclose(log.ends, TODAY - (register["Installed"] - DAY_0).dt.days)
    failures = orders[orders["Type"] == "CM"].merge(register)
    ages = (failures["Date"] - failures["Installed"]).dt.days
    assert_allclose(np.sort(log.time[log.exact]), np.sort(ages))
    assert log.covariates["Site"].iloc[log.last_rows].tolist() == register["Site"].tolist()


def test_ages_by_meter():
    orders, register, lives = plant()
    born = register.set_index("Asset")["Installed"]
    orders["Hour meter"] = 8 * (orders["Date"] - born[orders["Asset"]].to_numpy()).dt.days
    register["Current hours"] = 8 * (TODAY - (register["Installed"] - DAY_0).dt.days)
    options = {"register": register, "position": PLACE, "quiet": True}
    assert_lives(rl.read_replacements(orders, **options), lives, scale=8)
    assert_lives(rl.read_replacements(orders, as_of=AS_OF, **options), lives)
    busiest = orders[orders["Asset"] == orders["Asset"].mode()[0]]
    orders.loc[busiest["Date"].idxmax(), "Hour meter"] = 1
    with pytest.raises(ValueError, match=r"row .* if the meter was replaced"):
        rl.read_replacements(orders, **options)


def test_a_log_that_starts_late():
    orders, register, lives = plant(assets=300)
    recent, start = orders[orders["Date"] >= DAY_0 + pd.Timedelta(days=2200)], "2021-01-09"
    options = {"register": register, "position": PLACE, "as_of": AS_OF, "quiet": True}
    with pytest.warns(rl.ReliabilityWarning, match="Give start="):
        rl.read_replacements(recent, **options)
    data = rl.read_replacements(recent, start=start, **options)
    assert_lives(data, lives[lives["began"] >= 2200])
    assert "their ages are unknown" in repr(data)
    ml = rl.mle(data.subset(data.covariates["Component"] == "seal"), "weibull")
    assert ml["eta"] == pytest.approx(300.5, abs=3 * ml.se["eta"])

    original = rl.read_replacements(recent, start=start, original_parts=True, **options)
    born = (register["Installed"] - DAY_0).dt.days
    assert sorted(original.entry[original.entry > 0]) == sorted(
        np.repeat(2200 - born[born < 2200], 2)
    )


@pytest.mark.parametrize("reader", [rl.read_replacements, rl.read_repair_data])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,P9,2025-04-01,CM", "line 4: 'P9' is not in the register"),
        ("3,p-2,2025-04-01,CM", "did you mean 'P2'"),
        ("3,P2,2024-04-01,CM", "line 4: this order is dated before its asset was installed"),
        ("3,P2,2025-05-20,CM", "line 4: this order is dated after its asset was retired"),
        ("3,P1,2025-03-02,CM", "line 4: this order is entered twice: line 2"),
        ("1,P1,2025-03-09,CM", "line 4: this order is entered twice: line 2"),
        ("3,P1,,CM", "line 4: the date is missing"),
        ("3,P1,2025-04-01,INSP", "'INSP'; say in states="),
    ],
)
def test_a_bad_order_is_named_by_its_line(row, message, reader):
    orders = f"Order,Asset,Date,Type\n1,P1,2025-03-02,CM\n2,P2,2025-03-10,PM\n{row}\n"
    assets = "Tag,Commissioned,Retired\nP1,2025-01-01,\nP2,2025-02-01,2025-05-01\n"
    # In a repair log, an order that differs only in its number may be a second failure.
    may_be_two = reader is rl.read_repair_data and row == "3,P1,2025-03-02,CM"
    with (pytest.warns if may_be_two else pytest.raises)(
        rl.ReliabilityWarning if may_be_two else ValueError, match=message
    ):
        reader(io.StringIO(orders), register=io.StringIO(assets), as_of="2025-07-01", quiet=True)


def test_what_each_order_fitted_and_found_and_a_register_of_positions():
    orders = pd.DataFrame(
        [
            ("A", "left", "2025-02-01", "CM", "Acme", "leak"),
            ("A", "left", "2025-03-01", "CM", "Best", "crack"),
        ],
        columns=["Asset", "Side", "Date", "Type", "Supplier", "Cause"],
    )
    register = pd.DataFrame(
        {"Asset": list("AAB"), "Side": ["left", "right", "left"], "Supplier": "OEM"}
    )
    data = rl.read_replacements(
        orders, register=register, position=["Asset", "Side"], installed="2025-01-01",
        as_of="2025-04-01", covariates=["Supplier"], mode="Cause", quiet=True,
    )  # fmt: skip
    assert data.time.tolist() == [31, 28, 31, 90, 90]
    assert data.covariates["Supplier"].tolist() == ["OEM", "Acme", "Best", "OEM", "OEM"]
    assert data.mode.tolist() == ["leak", "crack", "", "", ""]


def test_one_warning_lists_the_columns_that_could_change_the_result():
    orders, register, _ = plant()
    orders = orders[orders["Component"] == "seal"].assign(
        Cost=5.0, Description="done", Status="Closed"
    )
    options = {"register": register, "position": PLACE, "as_of": AS_OF, "quiet": True}
    assert not rl.read_replacements(orders, **options).doubts
    orders = orders.assign(Qty=2, Status=np.resize(["Closed", "Cancelled"], len(orders)))
    with pytest.warns(rl.ReliabilityWarning, match=r"ignore=\['Status', 'Qty'\]") as caught:
        rl.read_replacements(orders, **options)
    assert len(caught) == 1
    assert not rl.read_replacements(orders, ignore=["Status", "Qty"], **options).doubts


def test_the_command(tmp_path, capsys):
    orders, register, lives = plant()
    book = str(workbook(tmp_path / "a.xlsx", orders, register))
    flags = f"--sheet Orders --register Assets --as-of {AS_OF} --json --formula Component"
    assert (
        main(["fit", book, *flags.split(), "--position", "Asset", "--position", "Component"]) == 0
    )
    found = json.loads(capsys.readouterr().out)["data"]
    assert (found["units"], found["failures"]) == (len(lives), lives["failed"].sum())


def test_a_plain_log_that_starts_late_warns_and_skipped_rows_extend_it():
    days = ["01-09", "02-17", "04-02", "05-30", "07-12", "08-01", "10-01", "12-20"]
    table = pd.DataFrame({"Pump": list("ABCABCAB"), "Date": [f"2024-{day}" for day in days]})
    options = {"installed": "2015-01-01", "as_of": "2024-12-31", "quiet": True}
    with pytest.warns(rl.ReliabilityWarning, match="Give start="):
        rl.read_repair_data(table, **options)
    assert rl.read_repair_data(table, start="2024-01-01", **options).start.min() == 3287
    work = io.StringIO("Unit,Hours,Event\nA,300,Repair\nA,1500,Preventive\n")
    assert rl.read_repair_data(work, states={"Preventive": "skip"}, quiet=True).ends == [1500]


def test_two_spellings_of_one_system_are_warned_of():
    log = io.StringIO("Truck,Km\nT7,9000\nt7,21000\nT7,30000\nT8,15000\nT8,26000\n")
    with pytest.warns(rl.ReliabilityWarning, match="'T7', 't7' are read as different systems"):
        rl.read_repair_data(log, end=40_000, quiet=True)


ASSETS = "Asset,Installed,Status,Hours\nP1,20240110,Active,9000\nP2,20240201,Active,8000\n"


def read(reader, orders, **options):
    options = {"register": io.StringIO(ASSETS), "as_of": "2025-12-31", "quiet": True} | options
    return reader(io.StringIO(orders.replace(" / ", "\n")), **options)


@pytest.mark.parametrize("reader", [rl.read_replacements, rl.read_repair_data])
def test_cancelled_orders_are_warned_of_and_can_be_skipped(reader):
    orders = "Asset,Date,Type,Status / P1,20240512,CM,Closed / P2,20241103,??,Cancelled"
    with pytest.warns(rl.ReliabilityWarning, match="'Status' .Closed, Cancelled.*skip="):
        read(reader, orders.replace("??", "CM"))
    data = read(reader, orders, skip={"Status": "Cancelled"})
    assert (data.n_failures, data.time[0]) == (1, 123)


def test_hours_of_work_are_no_meter():
    with pytest.raises(ValueError, match="give as_of="):
        read(rl.read_replacements, "Asset,Date,Type,Hours / P1,2024-05-12,CM,4", as_of=None)


def test_an_asset_can_fail_twice_in_a_day():
    orders = "Asset,Date,Type,Description / P1,2024-05-12,CM,seal / P1,2024-05-12,CM,bearing"
    assert read(rl.read_repair_data, orders).n_failures == 2
