"""What each command does."""

from __future__ import annotations

import argparse
import inspect
import json
import math
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

import relife_pymc as rl

from .._script import known_seed
from ..core.display import table_text
from ..families.repairs import repair_of
from ..fitting import rank_models, usual_families
from ..kinds.lifetime.reader.assembly import Options, read
from ..model.build import columns_used
from ..results.posterior import heavy_tail_note
from .arguments import COLUMNS, LOG, READER, WARRANTY, flag, in_flags, parser

Data = rl.LifeData | rl.RepairData


def main(argv: Sequence[str] | None = None) -> int:
    typed = list(sys.argv[1:] if argv is None else argv)
    args = parser().parse_args(typed)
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
            if args.command == "report":
                text = _write_report(args, data, typed)
            else:
                fits, best, text, record = (_fit if args.command == "fit" else _compare)(args, data)
                if args.save:
                    best.save(args.save)
                if args.plot:
                    _plot(fits, best, _at(args, data), args.plot)
        except (ValueError, OSError) as error:
            print(f"relife-pymc: error: {in_flags(str(error))}", file=sys.stderr)
            return 1
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    if args.json:
        about: dict[str, Any] = {"units": data.n_units, "failures": data.n_failures}
        about |= {"counts": data.counts} if isinstance(data, rl.LifeData) else {}
        about |= {"unit": data.unit}
        about |= {"covariates": list(data.covariates), "notes": list(data.notes)}
        text = json.dumps(_finite({"data": about, **record, "warnings": doubts}), indent=2)
    else:
        for doubt, _ in data.doubts:
            text = text.replace(doubt, in_flags(doubt))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    for doubt in doubts:
        print(f"relife-pymc: warning: {in_flags(doubt)}", file=sys.stderr)
    return 0


def _data(args: argparse.Namespace) -> Data:
    names = (*READER, *LOG, *WARRANTY)
    options = {name: value for name in names if (value := getattr(args, name)) is not None}
    if options.get("ages", "exact").lower() not in ("interval", "exact"):
        raise ValueError(
            "--ages is interval or exact; for the reliability at an age, report has --age"
        )
    if not Path(args.data).exists():
        if args.data not in rl.datasets.names():
            raise ValueError(
                f"{args.data} is neither a file nor a data set ({', '.join(rl.datasets.names())})"
            )
        if options:
            raise ValueError(
                f"{flag(next(iter(options)))} is for files, and {args.data} is a built-in data set"
            )
        return rl.datasets.load(args.data)
    if "states" in options:
        options["states"] = dict(options["states"])
    for name in options.keys() & {"truncated_at", "end"}:
        with suppress(ValueError):  # if it is no number, it is a column
            options[name] = float(options[name])
    if args.nevada or options.keys() & WARRANTY:
        return _read_with(rl.read_warranty, args.data, options)
    if args.repairs or args.repair or options.keys() & LOG:
        return _read_with(rl.read_repair_data, args.data, options)
    # A column that the model uses is a covariate, so it has no other role and raises no doubt.
    modelled = columns_used(args.formula, args.groups)
    columns = {role: options.pop(role) for role in COLUMNS if isinstance(options.get(role), str)}
    try:
        return read(args.data, Options(columns, modelled=modelled, **options))
    except ValueError as error:
        hint = "" if columns else " (For a repair log add --repairs; for a Nevada chart, --nevada.)"
        raise ValueError(f"{error}{hint}") from None


def _read_with(reader: Callable[..., Data], path: str, options: dict[str, Any]) -> Data:
    if others := [name for name in options if name not in inspect.signature(reader).parameters]:
        raise ValueError(f"{flag(others[0])} is for another kind of file")
    return reader(path, quiet=True, **options)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    options = {
        name: getattr(args, name) for name in ("formula", "effect", "groups", "repair", "method")
    }
    return options | {
        "random_seed": args.seed,
        "progressbar": sys.stderr.isatty() and not args.json,
    }


def _at(args: argparse.Namespace, data: Data) -> dict[str, Any] | None:
    numeric = data.covariates.select_dtypes("number")
    pairs = getattr(args, "at", None) or ()
    if len(dict(pairs)) < len(pairs):
        raise ValueError("--at takes one value for each covariate")
    return {name: float(value) if name in numeric else value for name, value in pairs} or None


def _fit(args: argparse.Namespace, data: Data) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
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
    if isinstance(data, rl.LifeData):
        answers = [fit.b_life(10, at), fit.mttf(at)]
    else:
        answers = [fit.mtbf(at=at), fit.expected_failures(data.time.max(), at)]
        text += f"\nFor one system at the age {data.time.max():g}:"
        if repair_of(fit.one_life(at))[0] != "perfect":
            record["prob_improving"] = fit.prob_improving(at=at)
            rate = "rate" if repair_of(fit.one_life(at))[0] == "minimal" else "rate between repairs"
            text += f"\nIts {rate} is falling with probability {record['prob_improving']:.3f}."
    lives = pd.concat([answer._quotable() for answer in answers])
    notes = dict.fromkeys(n for answer in answers for n in answer.notes if n.startswith("Note"))
    record["life"] = {str(answer.draws.name): _with_interval(answer) for answer in answers[::-1]}
    return fit, fit, "\n".join([text, table_text(lives), *heavy_tail_note(lives), *notes]), record


def _with_interval(answer: rl.Posterior) -> dict[str, Any]:
    low, high = answer.eti()
    return answer.summary().iloc[0].to_dict() | {"eti_lower": low, "eti_upper": high}


def _families(args: argparse.Namespace) -> list[str]:
    return [name for given in args.family or () for name in given.split(",") if name]


def _write_report(args: argparse.Namespace, data: Data, typed: list[str]) -> str:
    if args.seed is None:
        args.seed = known_seed(None)
        typed = [*typed, "--seed", str(args.seed)]
    asked = ("title", "costs", "horizon", "requirement", "confidence")
    defaults = inspect.signature(rl.fit).parameters
    options = {
        name: value
        for name, value in _options(args).items()
        if name != "progressbar" and value != defaults[name].default
    }
    families = _families(args)
    if args.fixed:  # its names are one family's
        options["fixed"], families = dict(args.fixed), families or ["weibull"]
    page = rl.report(
        data,
        args.out,
        ages=args.age,
        at=_at(args, data),
        families=families or None,
        code=shlex.join(["relife-pymc", *typed]),
        **{name: getattr(args, name) for name in asked},
        **options,
    )
    return f"{data!r}\n\nWrote {page}"


def _compare(args: argparse.Namespace, data: Data) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
    names = _families(args) or usual_families(data)
    table, fits = rank_models({name: rl.get_family(name) for name in names}, data, **_options(args))
    return (
        fits,
        fits[table.index[0]],
        f"{data!r}\n\n{table_text(table)}",
        {"comparison": table.to_dict("index")},
    )


def _plot(fits: Any, best: rl.Fit, at: dict[str, Any] | None, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    if isinstance(best.data, rl.LifeData):
        rl.plot_reliability(fits, at=at, ax=left)
        rl.plot_hazard(fits, at=at, ax=right)
    else:
        rl.plot_mean_cumulative(best, at=at, ax=left)
        rl.plot_rate(best, at=at, ax=right)
    figure.savefig(path, dpi=130)


def _finite(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
