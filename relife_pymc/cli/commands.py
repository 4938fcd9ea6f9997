"""The `relife-pymc` command."""

from __future__ import annotations

import argparse
import ast
import json
import math
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

import relife_pymc as rl

from ._display import table_text
from .data.assembly import Options, read
from .fitting import USUAL_FAMILIES, rank_models
from .inference.sample import METHODS
from .model.build import columns_used
from .results.posterior import heavy_tail_note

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
_READER = (*_COLUMNS, *_FILE, "dayfirst", "all_failed", "states", "covariates", "ignore")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"relife-pymc: error: {message}\n")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name, value


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="relife-pymc", description="Bayesian lifetime and reliability analysis.")
    parser.add_argument("--version", action="version", version=rl.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help="fit one family")
    compare = commands.add_parser("compare", help="fit several families and rank them")
    families = ", ".join(rl.FAMILIES) + ", defective_NAME or NAME+NAME"
    fit.add_argument("--family", default="weibull", help=f"{families} (default: weibull)")
    fit.add_argument(
        "--at",
        action="append",
        type=_pair,
        metavar="NAME=VALUE",
        help="covariates for MTTF, B10 and the plot",
    )
    fit.add_argument(
        "--fixed", action="append", type=_pair, metavar="NAME=VALUE", help="hold a parameter"
    )
    compare.add_argument(
        "--family",
        "--families",
        action="extend",
        nargs="+",
        help=f"default: {' '.join(USUAL_FAMILIES)}",
    )
    for command, saved in ((fit, "the fit"), (compare, "the best fit")):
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
        command.add_argument("--plot", metavar="FILE", help="write reliability and hazard plots")
        command.add_argument("--save", metavar="FILE", help=f"save {saved} as NetCDF")
        command.add_argument("--json", action="store_true", help="print JSON")
        group = command.add_argument_group("reading a file")
        for name, text in _COLUMNS.items():
            group.add_argument(_flag(name), metavar="COLUMN", help=f"column of {text}")
        for name, text in _FILE.items():
            group.add_argument(_flag(name), help=text)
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
    return parser


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", rl.ReliabilityWarning)
        try:
            for target in filter(None, (args.plot, args.save)):
                if (
                    not Path(target).absolute().parent.is_dir()
                    or Path(target).resolve() == Path(args.data).resolve()
                ):
                    raise ValueError(
                        f"cannot write {target}: its folder is missing, or it is the data file"
                    )
            data = _data(args)
            fits, best, text, record = (_fit if args.command == "fit" else _compare)(args, data)
            if args.save:
                best.save(args.save)
            if args.plot:
                _plot(fits, _at(args, data), args.plot)
        except (ValueError, OSError) as error:
            print(f"relife-pymc: error: {_in_flags(str(error))}", file=sys.stderr)
            return 1
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    if args.json:
        about = {
            "units": data.n_units,
            "failures": data.n_failures,
            "counts": data.counts,
            "unit": data.unit,
        }
        about |= {"covariates": list(data.covariates), "notes": list(data.notes)}
        text = json.dumps(_finite({"data": about, **record, "warnings": doubts}), indent=2)
    else:
        for doubt, _ in data.doubts:
            text = text.replace(doubt, _in_flags(doubt))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    for doubt in doubts:
        print(f"relife-pymc: warning: {_in_flags(doubt)}", file=sys.stderr)
    return 0


def _in_flags(message: str) -> str:
    """One line, with the library's argument names as this command's flags."""
    message = message.replace("dayfirst=False", "--no-dayfirst")
    message = re.sub(r"states=\{value.*?\}", "--states VALUE=failed or VALUE=running", message)
    names = "|".join((*_READER, "at", "fixed", "groups", "method"))
    argument = rf"""\b({names})=('[^']*'|"[^"]*"|\[.*?\]|\{{.*?\}}|True|)"""
    # Arguments that go together are typed with only a space between them.
    message = re.sub(rf"""(['"]), (?=({names})=['"{{])""", r"\1 ", message)
    return " ".join(re.sub(argument, _as_typed, message).split())


def _as_typed(argument: re.Match[str]) -> str:
    """An argument such as ignore=['Part no'] as a shell takes it: --ignore 'Part no'."""
    flag, text = _flag(argument[1]), argument[2]
    try:
        value = ast.literal_eval(text)
    except (SyntaxError, ValueError):  # no value, or only a pattern for one
        return f"{flag} {text}" if text or argument.string[argument.end() :][:1].isalnum() else flag
    if value is True:
        return flag
    if isinstance(value, dict):
        values = [f"{key}={meaning}" for key, meaning in value.items()]
    else:
        values = value if isinstance(value, list) else [value]
    # After a space, a value that starts with a dash would be taken for a flag.
    return " ".join(
        flag + ("=" if str(each).startswith("-") else " ") + shlex.quote(str(each))
        for each in values
    )


def _data(args: argparse.Namespace) -> rl.LifeData:
    options = {name: value for name in _READER if (value := getattr(args, name)) is not None}
    if not Path(args.data).exists():
        if args.data not in rl.datasets.names():
            raise ValueError(
                f"{args.data} is neither a file nor a data set ({', '.join(rl.datasets.names())})"
            )
        if options:
            raise ValueError(
                f"{_flag(next(iter(options)))} is for files, and {args.data} is a built-in data set"
            )
        return rl.datasets.load(args.data)
    if "states" in options:
        options["states"] = dict(options["states"])
    # A column that the model uses is a covariate, so it has no other role and raises no doubt.
    modelled = columns_used(args.formula, args.groups)
    columns = {role: options.pop(role) for role in _COLUMNS if role in options}
    return read(args.data, Options(columns, modelled=modelled, **options))


def _options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in ("formula", "effect", "groups", "method")}
    return options | {
        "random_seed": args.seed,
        "progressbar": sys.stderr.isatty() and not args.json,
    }


def _at(args: argparse.Namespace, data: rl.LifeData) -> dict[str, Any] | None:
    numeric = data.covariates.select_dtypes("number")
    pairs = getattr(args, "at", None) or ()
    if len(dict(pairs)) < len(pairs):
        raise ValueError("--at takes one value for each covariate")
    return {name: float(value) if name in numeric else value for name, value in pairs} or None


def _fit(args: argparse.Namespace, data: rl.LifeData) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
    fit = rl.fit(data, args.family, fixed=dict(args.fixed or ()), **_options(args))
    record: dict[str, Any] = {
        "family": fit.family.name,
        "method": fit.method,
        "diagnostics": fit.diagnostics,
    }
    record |= {
        "parameters": fit.summary().to_dict("index"),
        "priors": fit.priors["prior"].to_dict(),
    }
    for name, row in record["parameters"].items():
        row["eti_lower"], row["eti_upper"] = fit[name].eti()
    text = "\n".join([repr(fit).replace(data.describe(), repr(data), 1), ""])
    at = _at(args, data)
    if at is None and fit.spec.needs:
        return (
            fit,
            fit,
            text + "\nFor MTTF and B10, give the covariates with --at NAME=VALUE.",
            record,
        )
    text += "".join(f"\nAt {name} = {value}" for name, value in (at or {}).items())
    answers = [fit.b_life(10, at), fit.mttf(at)]
    lives = pd.concat([answer._quotable() for answer in answers])
    notes = dict.fromkeys(n for answer in answers for n in answer.notes if n.startswith("Note"))
    record["life"] = {str(answer.draws.name): _with_interval(answer) for answer in answers[::-1]}
    return fit, fit, "\n".join([text, table_text(lives), *heavy_tail_note(lives), *notes]), record


def _with_interval(answer: rl.Posterior) -> dict[str, Any]:
    low, high = answer.eti()
    return answer.summary().iloc[0].to_dict() | {"eti_lower": low, "eti_upper": high}


def _compare(
    args: argparse.Namespace, data: rl.LifeData
) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
    names = [name for given in args.family or USUAL_FAMILIES for name in given.split(",") if name]
    table, fits = rank_models({name: rl.get_family(name) for name in names}, data, **_options(args))
    return (
        fits,
        fits[table.index[0]],
        f"{data!r}\n\n{table_text(table)}",
        {"comparison": table.to_dict("index")},
    )


def _plot(fits: Any, at: dict[str, Any] | None, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    rl.plot_reliability(fits, at=at, ax=left)
    rl.plot_hazard(fits, at=at, ax=right)
    figure.savefig(path, dpi=130)


def _finite(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
