"""The ten data sets of the four papers, and two of them as the repair logs that they are."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, overload

import pandas as pd

from .core.checks import choice
from .kinds.lifetime.data import LifeData
from .kinds.recurrent.data import RepairData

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


# name: the data set whose times are the events, and the age at which the watch ended
_REPAIRS = {"halfbeak_repairs": ("halfbeak", 25518.1), "sys2_repairs": ("sys2_software", None)}


def names() -> list[str]:
    """The names that `load` takes.

    Returns
    -------
    list of str
    """
    return [*_CATALOGUE, *_REPAIRS]


@overload
def load(name: Literal["halfbeak_repairs", "sys2_repairs"]) -> RepairData: ...  # type: ignore[overload-overlap]
@overload
def load(name: str) -> LifeData: ...
def load(name: str) -> LifeData | RepairData:
    """A data set, with its `source`, `unit` and `notes`.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    LifeData or RepairData
        Repair data for the names that end in "_repairs".

    Examples
    --------
    >>> load("windshields").n_failures
    88
    """
    name = choice("data set", name, names())
    if name in _REPAIRS:
        lives = load(_REPAIRS[name][0])
        log = RepairData(lives.time, end=_REPAIRS[name][1], unit=lives.unit)
        log.source = lives.source
        return log
    package = Path(__file__).parent
    # A wheel carries the files inside the package; a checkout keeps them beside it.
    folder = (
        package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"
    )
    table = pd.read_csv(folder / f"{name}.csv")
    data = LifeData(table.pop("time"), failed=table.pop("failed"), covariates=table)
    data.unit, data.source, data.notes = _CATALOGUE[name]
    return data
