"""The command's flags, and messages in their terms."""

from __future__ import annotations

import argparse
import ast
import re
import shlex
from typing import NoReturn

import relife_pymc as rl

from ..core.flags import flag, pair
from ..core.kind import KINDS
from ..inference.sample import METHODS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"relife-pymc: error: {message}\n")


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
            type=pair,
            metavar="NAME=VALUE",
            help="covariates for the answers and the plots",
        )
        command.add_argument(
            "--fixed", action="append", type=pair, metavar="NAME=VALUE", help="hold a parameter"
        )
    for command in (compare, report):
        command.add_argument(
            "--family",
            "--families",
            action="extend",
            nargs="+",
            help=f"default: {' '.join(next(iter(KINDS.values())).families)}",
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
        _add_kinds(command)
    return whole


def _add_report(command: argparse.ArgumentParser) -> None:
    command.set_defaults(plot=None, save=None, json=False)
    command.add_argument(
        "--out",
        metavar="FILE",
        required=True,
        help="such as pump.html, or pump.xlsx for a workbook",
    )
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


def _add_kinds(command: argparse.ArgumentParser) -> None:
    for kind in KINDS.values():
        for name, keywords in kind.options.items():
            command.add_argument(flag(name), **keywords)
        for each in kind.file_formats:
            says = " (any of these says that the file is one)" if each.switch else ""
            group = command.add_argument_group(each.title + says)
            if each.switch:
                group.add_argument(flag(each.switch), action="store_true", help="read it as such")
            for name, keywords in each.flags.items():
                group.add_argument(flag(name), **keywords)


def reading_flags() -> list[str]:
    return [name for kind in KINDS.values() for each in kind.file_formats for name in each.flags]


def in_flags(message: str) -> str:
    """With the library's argument names as this command's flags. Only a list takes more lines."""
    message = re.sub(r"(dayfirst|cumulative)=False", r"--no-\1", message)
    message = message.replace("rl.read_repair_data", "--repairs")
    message = re.sub(r"states=\{value.*?\}", "--states VALUE=failed or VALUE=running", message)
    names = "|".join((*reading_flags(), "at", "fixed", "groups", "method"))
    argument = rf"""\b({names})=('[^']*'|"[^"]*"|\[.*?\]|\{{.*?\}}|True|)"""
    # Arguments that go together are typed with only a space between them.
    message = re.sub(rf"""(['"]), (?=({names})=['"{{])""", r"\1 ", message)
    message = " ".join(re.sub(argument, _as_typed, message).split())
    return re.sub(r"(?<=[.:]) (- ['\"ST]|As it is)", r"\n\1", message)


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
