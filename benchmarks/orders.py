"""A million work orders, beside pandas.read_csv with its dates parsed."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, hush, table, timed

import relife_pymc as rl

ORDERS, ASSETS = 1_000_000, 20_000


def write_export(folder, step):
    """The orders' times are whole multiples of `step` seconds."""
    rng, names = np.random.default_rng(0), np.array([f"P-{i:05}" for i in range(ASSETS)])
    gaps = step * rng.integers(1, 60 * 86400 // step, (ASSETS, ORDERS // ASSETS))
    orders = {
        "Order": np.arange(ORDERS),
        "Asset": np.repeat(names, ORDERS // ASSETS),
        "Component": rng.choice(["seal", "bearing", "motor"], ORDERS),
        "Date": pd.Timestamp("2018-01-01") + pd.to_timedelta(gaps.cumsum(axis=1).ravel(), "s"),
        "Type": rng.choice(["CM", "PM"], ORDERS),
    }
    pd.DataFrame(orders).sort_values("Date").to_csv(folder / "orders.csv", index=False)
    pd.DataFrame({"Asset": names, "Installed": "2018-01-01"}).to_csv(
        folder / "assets.csv", index=False
    )


def row(folder, name, step):
    write_export(folder, step)
    orders = folder / "orders.csv"
    options = {"register": folder / "assets.csv", "as_of": "2026-06-30", "quiet": True}
    peer, lives, log = (
        timed(work, 3)[0]
        for work in (
            lambda _: pd.read_csv(orders, parse_dates=["Date"]),
            lambda _: rl.read_replacements(orders, position=["Asset", "Component"], **options),
            lambda _: rl.read_repair_data(orders, **options),
        )
    )
    return [name, duration(peer), *(f"{duration(x)} ({x / peer:.1f}x)" for x in (lives, log))]


if __name__ == "__main__":
    hush()
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(Path(folder), *case) for case in (("days", 86400), ("seconds", 1))]
    table(
        "A million orders",
        ["Dated in", "`pandas.read_csv`", "`read_replacements`", "`read_repair_data`"],
        rows,
    )
