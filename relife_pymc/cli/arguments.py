"""The command's flags, and messages in their terms."""

from __future__ import annotations

import argparse
import ast
import re
import shlex
from typing import NoReturn

import relife_pymc as rl

from ..families.repairs import REPAIRS
from ..fitting import USUAL_FAMILIES
from ..inference.sample import METHODS

COLUMNS = {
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
LOG = {
    "system": "column that names the systems",
    "event": "column that says which rows are failures, starts and ends",
    "gap": "column of times between failures",
    "start": "column of ages at which a watch or an interval begins",
    "end": "column of ages at which it ends, or one age for all systems",
    "counted": "when the failures in --count came: interval, exact or cumulative",
}
WARRANTY: dict[str, tuple[type, str]] = {
    "ages": (str, "interval (the default) or exact"),
    "layout": (str, "whether returns are listed by calendar or by age"),
    "shipped": (str, "name of the numbers shipped"),
    "warranty": (int, "periods after which returns were not recorded"),
    "same_period": (bool, "the period of shipment is the first of service"),
    "cumulative": (bool, "each cell includes the returns before it"),
}
READER = (*COLUMNS, *_FILE, "dayfirst", "all_failed", "states", "covariates", "ignore")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"relife-pymc: error: {message}\n")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name, value


def parser() -> argparse.ArgumentParser:
    whole = _Parser(prog="relife-pymc", description="Bayesian lifetime and reliability analysis.")
    whole.add_argument("--version", action="version", version=rl.__version__)
    commands = whole.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help="fit one family")
    compare = commands.add_parser("compare", help="fit several families and rank them")
    report = commands.add_parser("report", help="write a page to hand to a colleague")
    families = ", ".join(rl.FAMILIES) + ", defective_NAME, shifted_NAME, NAME+NAME or NAME/NAME"
    fit.add_argument("--family", default="weibull", help=f"{families} (default: weibull)")
    _add_report(report)
    for command in (fit, report):
        command.add_argument(
            "--at",
            action="append",
            type=_pair,
            metavar="NAME=VALUE",
            help="covariates for the answers and the plots",
        )
        command.add_argument(
            "--fixed", action="append", type=_pair, metavar="NAME=VALUE", help="hold a parameter"
        )
    for command in (compare, report):
        command.add_argument(
            "--family",
            "--families",
            action="extend",
            nargs="+",
            help=f"default: {' '.join(USUAL_FAMILIES)}",
        )
    for command, saved in ((fit, "the fit"), (compare, "the best fit")):
        command.add_argument("--plot", metavar="FILE", help="write reliability and hazard plots")
        command.add_argument("--save", metavar="FILE", help=f"save {saved} as NetCDF")
        command.add_argument("--json", action="store_true", help="print JSON")
    for command in (fit, compare, report):
        command.add_argument(
            "data", metavar="DATA", help=f"a file, or one of: {', '.join(rl.datasets.names())}"
        )
        command.add_argument("--formula", help="covariates, such as 'log(voltage)'")
        command.add_argument(
            "--effect", default="time", choices=("time", "hazard"), help="what the formula acts on"
        )
        command.add_argument("--groups", metavar="COLUMN", help="pool partially over this column")
        command.add_argument("--method", default="auto", choices=METHODS)
        command.add_argument("--seed", type=int, help="the same seed gives the same draws")
        group = command.add_argument_group("reading a file")
        for name, text in COLUMNS.items():
            group.add_argument(flag(name), metavar="COLUMN", help=f"column of {text}")
        for name, text in _FILE.items():
            group.add_argument(flag(name), help=text)
        group.add_argument(
            "--dayfirst", action=argparse.BooleanOptionalAction, help="01/02 is 1 February"
        )
        group.add_argument(
            "--all-failed", action="store_true", default=None, help="every unit failed"
        )
        group.add_argument(
            "--states",
            action="append",
            type=_pair,
            metavar="VALUE=STATE",
            help="such as OK=running",
        )
        group.add_argument(
            "--covariates", action="append", metavar="COLUMN", help="keep as a covariate"
        )
        group.add_argument("--ignore", action="append", metavar="COLUMN", help="leave out")
        _add_other_data(command)
    return whole


def _add_report(command: argparse.ArgumentParser) -> None:
    command.set_defaults(plot=None, save=None, json=False)
    command.add_argument("--out", metavar="FILE", required=True, help="the page, such as pump.html")
    command.add_argument("--title", help="its heading")
    command.add_argument(
        "--age",
        action="extend",
        nargs="+",
        type=float,
        help="ages at which to give the reliability",
    )
    command.add_argument(
        "--costs",
        nargs=2,
        type=float,
        metavar=("PLANNED", "FAILURE"),
        help="of a planned replacement and a failure, or of an overhaul and a repair",
    )
    command.add_argument("--horizon", type=float, help="further time over which to forecast")
    command.add_argument(
        "--requirement",
        nargs=2,
        type=float,
        metavar=("AGE", "RELIABILITY"),
        help="such as 1000 0.99",
    )
    command.add_argument("--confidence", type=float, default=0.95, help="default: 0.95")


def _add_other_data(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("a log of repairs (any of these says that the file is one)")
    group.add_argument("--repairs", action="store_true", help="read the file as such a log")
    group.add_argument("--repair", choices=REPAIRS, help="what a repair does (default: minimal)")
    for name, text in LOG.items():
        group.add_argument(flag(name), help=text)
    group = command.add_argument_group(
        "warranty returns (any of these says that the file has them)"
    )
    group.add_argument("--nevada", action="store_true", help="read the file as a Nevada chart")
    for name, (kind, text) in WARRANTY.items():
        if kind is bool:
            group.add_argument(flag(name), action=argparse.BooleanOptionalAction, help=text)
        else:
            group.add_argument(flag(name), type=kind, help=text)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_flags(message: str) -> str:
    """One line, with the library's argument names as this command's flags."""
    message = re.sub(r"(dayfirst|cumulative)=False", r"--no-\1", message)
    message = message.replace("rl.read_repair_data", "--repairs")
    message = re.sub(r"states=\{value.*?\}", "--states VALUE=failed or VALUE=running", message)
    names = "|".join((*READER, *LOG, *WARRANTY, "at", "fixed", "groups", "method"))
    argument = rf"""\b({names})=('[^']*'|"[^"]*"|\[.*?\]|\{{.*?\}}|True|)"""
    # Arguments that go together are typed with only a space between them.
    message = re.sub(rf"""(['"]), (?=({names})=['"{{])""", r"\1 ", message)
    return " ".join(re.sub(argument, _as_typed, message).split())


def _as_typed(argument: re.Match[str]) -> str:
    """An argument such as ignore=['Part no'] as a shell takes it: --ignore 'Part no'."""
    own, text = flag(argument[1]), argument[2]
    try:
        value = ast.literal_eval(text)
    except (SyntaxError, ValueError):  # no value, or only a pattern for one
        return f"{own} {text}" if text or argument.string[argument.end() :][:1].isalnum() else own
    if value is True:
        return own
    if isinstance(value, dict):
        values = [f"{key}={meaning}" for key, meaning in value.items()]
    else:
        values = value if isinstance(value, list) else [value]
    # After a space, a value that starts with a dash would be taken for a flag.
    return " ".join(
        own + ("=" if str(each).startswith("-") else " ") + shlex.quote(str(each))
        for each in values
    )
