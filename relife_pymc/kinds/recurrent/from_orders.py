"""A repair log from work orders and their asset register."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.checks import plural
from ...io.orders.columns import FAILED, PLANNED
from ...io.orders.export import Export
from ...io.orders.work_orders import WorkOrders
from .data import RepairData
from .intervals import Failures, Windows


def log_from_orders(export: Export) -> RepairData:
    """Each asset of the register is a system, whether it has failed or not."""
    orders = WorkOrders(export)
    assets = np.flatnonzero(orders.end > orders.start)
    rows, systems = np.flatnonzero(orders.kind == FAILED), np.arange(len(assets))
    failures = Failures(
        np.searchsorted(assets, orders.asset[rows]),
        orders.age[rows],
        np.ones(len(rows)),
        lambda i: orders.where(int(rows[i])),
    )
    windows = Windows(systems, orders.start[assets], orders.end[assets], 0.0 * systems, None)
    table = pd.concat([orders.labels, orders.covariates], axis=1).iloc[assets]
    data = RepairData.from_parts(table.iloc[:, 0].tolist(), failures, windows, orders.unit)
    assert orders.register
    where = orders.register.where
    data._set_covariates(table.reset_index(drop=True), systems, lambda i: where(int(assets[i])))
    if planned := int((orders.kind == PLANNED).sum()):
        orders.notes.append(f"Left out, as no failures: {plural(planned, 'planned order')}.")
    if "event" not in orders.used:
        orders.notes.append("Every order is read as a failure.")
    return orders.described(data)
