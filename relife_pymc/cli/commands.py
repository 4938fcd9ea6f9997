"""What each command does."""

from __future__ import annotations

import argparse
import inspect
import io
import json
import math
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import relife_pymc as rl

from .._script import known_seed
from ..choosing import rank_models
from ..core.checks import choice
from ..core.dataset import Dataset
from ..core.display import show, table_text
from ..core.files import replace_file
from ..core.flags import flag
from ..core.kind import KINDS, kind_of
from ..kinds.kind import FileFormat
from ..model.build import columns_used
from ..plots.common import plots_of
from ..results.posterior import heavy_tail_note
from .arguments import in_flags, parser, reading_flags


def main(argv: Sequence[str] | None = None) -> int:
    typed = list(sys.argv[1:] if argv is None else argv)
    args = parser().parse_args(typed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", rl.ReliabilityWarning)
        try:
            _check_targets(args)
            data = _data(args)
            if args.command == "report":
                text = _write_report(args, data, typed)
            else:
                fits, best, text, record = (_fit if args.command == "fit" else _compare)(args, data)
                if args.save:
                    best.save(args.save)
                if args.plot:
                    _plot(fits, best, _at(args, data), _plot_path(args.plot))
        except (ValueError, OSError) as error:
            print(f"relife-pymc: error: {in_flags(str(error))}", file=sys.stderr)
            return 1
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    if args.json:
        about: dict[str, Any] = {"units": data.n_units, "failures": data.n_failures}
        about |= best.spec.kind.sentences(best).data_facts()
        about |= {"unit": data.unit}
        about |= {"covariates": list(data.covariates), "notes": list(data.notes)}
        text = json.dumps(_finite({"data": about, **record, "warnings": messages}), indent=2)
    else:
        for doubt, _ in data.doubts:
            text = text.replace(f"\nWarning: {doubt}", "").replace(doubt, in_flags(doubt))
    show(text)
    for message in messages:
        print(f"relife-pymc: warning: {in_flags(message)}", file=sys.stderr)
    return 0


def _check_targets(args: argparse.Namespace) -> None:
    """Before any work, and so that no file takes the place of another."""
    taken = {Path(args.data).resolve(): "the data file"}
    given = {"--save": args.save, "--plot": args.plot and _plot_path(args.plot)}
    given["--out"] = getattr(args, "out", None)
    if (register := args.register) and Path(register).is_file():
        taken[Path(register).resolve()] = "the register"
    for option, target in given.items():
        if not target:
            continue
        path = Path(target).expanduser().resolve()
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {target}: its folder is missing")
        if path in taken:
            raise ValueError(f"cannot write {target}: it is {taken[path]}")
        taken[path] = f"the file of {option}"
    if args.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        known = FigureCanvasBase.get_supported_filetypes()
        choice("picture format", _plot_path(args.plot).suffix[1:], known)


def _plot_path(path: str) -> Path:
    return Path(path if Path(path).suffix else f"{path.rstrip('.')}.png").expanduser()


def _data(args: argparse.Namespace) -> Dataset:
    flags = {name: value for name in reading_flags() if (value := getattr(args, name)) is not None}
    if not Path(args.data).exists():
        if args.data not in rl.datasets.names():
            raise ValueError(
                f"{args.data} is neither a file nor a data set ({', '.join(rl.datasets.names())})"
            )
        if flags:
            raise ValueError(
                f"{flag(next(iter(flags)))} is for files, and {args.data} is a built-in data set"
            )
        return rl.datasets.load(args.data)
    if "states" in flags:
        flags["states"] = dict(flags["states"])
    if pairs := flags.get("skip"):
        flags["skip"] = {name: [x for own, x in pairs if own == name] for name, _ in pairs}
    return _file_format(args, flags).read(args.data, flags, columns_used(args.formula, args.groups))


def _file_format(args: argparse.Namespace, flags: dict[str, Any]) -> FileFormat:
    formats = [(kind, each) for kind in KINDS.values() for each in kind.file_formats]
    for kind, each in formats:
        has_option = any(getattr(args, name) for name in kind.options)
        if each.switch and (getattr(args, each.switch) or has_option or flags.keys() & each.flags):
            return each
    return next(each for _, each in formats if not each.switch)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    of_kinds = [name for kind in KINDS.values() for name in kind.options if getattr(args, name)]
    options = {
        name: getattr(args, name) for name in ("formula", "effect", "groups", *of_kinds, "method")
    }
    return options | {
        "random_seed": args.seed,
        "progressbar": sys.stderr.isatty() and not args.json,
    }


def _at(args: argparse.Namespace, data: Dataset) -> dict[str, Any] | None:
    numeric = data.covariates.select_dtypes("number")
    pairs = getattr(args, "at", None) or ()
    if len(dict(pairs)) < len(pairs):
        raise ValueError("--at takes one value for each covariate")
    return {name: float(value) if name in numeric else value for name, value in pairs} or None


def _fit(args: argparse.Namespace, data: Dataset) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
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
    answers, lines, facts = fit.spec.kind.sentences(fit).brief(at)
    text, record = "\n".join([text, *lines]), record | facts
    lives = pd.concat([answer._quotable() for answer in answers])
    notes = dict.fromkeys(n for answer in answers for n in answer.notes if n.startswith("Note"))
    record["life"] = {str(answer.draws.name): _with_interval(answer) for answer in answers[::-1]}
    return fit, fit, "\n".join([text, table_text(lives), *heavy_tail_note(lives), *notes]), record


def _with_interval(answer: rl.Posterior) -> dict[str, Any]:
    low, high = answer.eti()
    return answer.summary().iloc[0].to_dict() | {"eti_lower": low, "eti_upper": high}


def _families(args: argparse.Namespace) -> list[str]:
    return [name for given in args.family or () for name in given.split(",") if name]


def _write_report(args: argparse.Namespace, data: Dataset, typed: list[str]) -> str:
    if args.seed is None:
        args.seed = known_seed(None)
        typed = [*typed, "--seed", str(args.seed)]
    asked = ("title", "costs", "horizon", "requirement", "confidence")
    defaults = inspect.signature(rl.fit).parameters
    options = {
        name: value
        for name, value in _options(args).items()
        if name != "progressbar" and (name not in defaults or value != defaults[name].default)
    }
    families = _families(args)
    if args.fixed:  # its names are one family's
        options["fixed"], families = dict(args.fixed), families or ["weibull"]
    if "path" in options:  # which to a report is its file
        options["degradation_path"] = options.pop("path")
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


def _compare(args: argparse.Namespace, data: Dataset) -> tuple[Any, rl.Fit, str, dict[str, Any]]:
    names = _families(args) or kind_of(data).families
    table, fits = rank_models({name: rl.get_family(name) for name in names}, data, **_options(args))
    return (
        fits,
        fits[table.index[0]],
        f"{data!r}\n\n{table!r}",
        {"comparison": table.to_dict("index"), "verdict": table.attrs["verdict"]},
    )


def _plot(fits: Any, best: rl.Fit, at: dict[str, Any] | None, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    for panel, ax in zip(plots_of(best).brief_panels(fits, at), figure.subplots(1, 2), strict=True):
        panel(ax=ax)
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    replace_file(path, picture.getvalue(), "the plot")


def _finite(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
