"""The ten data sets of the four papers."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import pandas as pd

from .data import LifeData

_EP = "Shehla and Khan (2016)"
_BURR = "Akhtar and Khan (2014)"
_NLFR = "Thach, Bris, Volf and Coolen"
_ONE_SYSTEM = (
    "These are cumulative event times of one system; "
    "the paper treats them as independent lifetimes."
)

# name: unit, source, notes
_CATALOGUE: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "electronic_devices": ("unstated units", f"Wu et al. (2005), as listed by {_EP}", ()),
    "ep_regression_simulated": ("arbitrary units", f"simulated by {_EP}", ()),
    "ep_simulated": ("arbitrary units", f"simulated by {_EP}", ()),
    "halfbeak": ("hours", f"U.S.S. Halfbeak diesel engine, as listed by {_NLFR}", (_ONE_SYSTEM,)),
    "insulating_fluid": ("minutes", f"Nelson (1972), analysed by {_BURR}", ("voltage is in kV.",)),
    "locomotive_controls": ("1000 miles", f"Schmee and Nelson (1977), as listed by {_BURR}", ()),
    "mice": ("days", f"male mice exposed to 300 rads, as listed by {_NLFR}", ()),
    "sys2_software": (
        "scaled time units",
        "SYS2.DAT software failures, as listed by Srivastava and Kumar (2011)",
        (_ONE_SYSTEM,),
    ),
    "transistors": ("weeks", f"Wilk et al. (1962), as listed by {_EP}", ()),
    "windshields": ("1000 h", f"aircraft windshields, as listed by {_NLFR}", ()),
}


def example_table(name: str) -> pd.DataFrame:
    package = Path(__file__).parents[2]
    # A wheel carries the files inside the package; a checkout keeps them beside it.
    inside = package / "_datasets"
    return pd.read_csv((inside if inside.is_dir() else package.parent / "datasets") / f"{name}.csv")


def _load(name: str) -> LifeData:
    table = example_table(name)
    data = LifeData(table.pop("time"), failed=table.pop("failed"), covariates=table)
    data.unit, data.source, data.notes = _CATALOGUE[name]
    return data


EXAMPLES = {name: partial(_load, name) for name in _CATALOGUE}
