"""Life data and warranty returns on the command line."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from ...core.flags import number_or_column, pair
from ..kind import FileFormat, Flags, reading_with
from .data import LifeData
from .reader.assembly import Options, read
from .reader.replacements import read_replacements
from .warranty.read import read_warranty

_COLUMNS = {
    "time": "times",
    "failed": "the state, where 1 is a failure",
    "censored": "the state, where 1 is a running unit",
    "status": "the state, in words",
    "lower": "lower bounds",
    "upper": "upper bounds",
    "last_inspected": "ages at which units were last found sound",
    "running_times": "running units' times, beside those of failures",
    "count": "units in each row",
    "n_failed": "numbers failed, in a tally",
    "n_tested": "numbers tested, in a tally",
    "n_running": "numbers not failed, in a tally",
    "entry": "ages at late entry",
    "truncated_at": "ages after which failures were not recorded, or one such age",
    "mode": "failure modes",
    "installed": "installation dates",
    "failed_on": "failure dates",
    "last_seen": "dates last seen, or ages where the time is empty",
}
_FILE = {
    "as_of": "date at which units with no end date were running",
    "unit": "unit of time (for dates: hours, days, ...)",
    "tally": "when a tally's units failed: once, interval, exact or cumulative",
    "timezone": "zone of dates that have none, such as Europe/Berlin",
    "decimal": "decimal mark: . or ,",
    "delimiter": "one character, tab or space",
    "encoding": "such as cp1251",
    "sheet": "name of the workbook's sheet",
}


def _read(path: str, flags: dict[str, Any], modelled: Sequence[str]) -> LifeData:
    if sheets := flags.pop("sheets", None):
        flags["sheet"] = dict(sheets)
    columns = {role: flags.pop(role) for role in _COLUMNS if isinstance(flags.get(role), str)}
    try:
        # A column that the model uses is a covariate, so it has no other role.
        return read(path, Options(columns, modelled=modelled, **flags))
    except ValueError as error:
        hint = " (For a repair log add --repairs; for a Nevada chart, --nevada; for wear, --limit.)"
        raise ValueError(f"{error}{'' if columns else hint}") from None


def _ages(text: str) -> str:
    if text.lower() not in ("interval", "exact"):
        raise argparse.ArgumentTypeError(
            "it is interval or exact; for the reliability at an age, report has --age"
        )
    return text


_TABLE: dict[str, dict[str, Any]] = {
    **{name: {"metavar": "COLUMN", "help": f"column of {text}"} for name, text in _COLUMNS.items()},
    **{name: {"help": text} for name, text in _FILE.items()},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "01/02 is 1 February"},
    "all_failed": {"action": "store_true", "default": None, "help": "every unit failed"},
    "states": {
        "action": "append",
        "type": pair,
        "metavar": "VALUE=STATE",
        "help": "such as OK=running",
    },
    "sheets": {
        "action": "append",
        "type": pair,
        "metavar": "SHEET=STATE",
        "help": "join sheets, such as Removed=failed and Installed=running",
    },
    "covariates": {"action": "append", "metavar": "COLUMN", "help": "keep as a covariate"},
    "ignore": {"action": "append", "metavar": "COLUMN", "help": "leave out"},
}
_TABLE["truncated_at"]["type"] = number_or_column
_CHART: Flags = {
    "ages": {"type": _ages, "help": "interval (the default) or exact"},
    "layout": {"help": "whether returns are listed by calendar or by age"},
    "shipped": {"help": "name of the numbers shipped"},
    "shipment": {"help": "in a list of returns: column of the periods of shipment"},
    "return_period": {"help": "column of the periods of return, or of ages"},
    "returns": {"help": "column of the numbers returned"},
    "warranty": {"type": int, "help": "periods after which returns were not recorded"},
    "same_period": {
        "action": argparse.BooleanOptionalAction,
        "help": "the period of shipment is the first of service",
    },
    "cumulative": {
        "action": argparse.BooleanOptionalAction,
        "help": "each cell includes the returns before it",
    },
}
_ORDERS: Flags = {
    "position": {
        "action": "append",
        "metavar": "COLUMN",
        "help": "column of assets, and then any that say where on an asset the part sits",
    },
    "original_parts": {
        "action": "store_true",
        "default": None,
        "help": "no part was replaced before --start",
    },
}
FORMATS = (
    FileFormat("reading a file", _TABLE, _read),
    FileFormat("a Nevada chart of warranty returns", _CHART, reading_with(read_warranty), "nevada"),
    FileFormat(
        "work orders that replaced parts", _ORDERS, reading_with(read_replacements), "replacements"
    ),
)
