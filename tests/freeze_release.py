"""Record what a release promises: its names and flags, and saved fits with their answers.

Run it with that release installed, and never edit what it wrote:

    python tests/freeze_release.py tests/fixtures/v2 [case ...]
"""

import argparse
import inspect
import io
import json
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pymc as pm
from support import PYTHON, Rayleigh, mixed_data, pymc_log_density, repair_log

import relife_pymc as rl
from relife_pymc import cli

INTERNAL = ("spec", "values", "run")


@cache
def cases():
    """By name: the data, the family, the options of `fit`, and the covariates to predict at."""
    of_lives = {name: (life_data(), *case) for name, case in models_of_lives().items()}
    return of_lives | other_cases()


def models_of_lives():
    x, both = {"x": 2.5}, {"x": 2.5, "supplier": "B"}
    return {
        "plain": ("weibull", {}, None),
        "plain_nlfr": ("nlfr", {}, None),
        "rate": ("exponential_power", {"priors": "vague_gamma"}, None),
        "rate_hazard": (
            "weibull",
            {"formula": "x", "effect": "hazard", "priors": {"rate": pm.Gamma.dist(2, 80)}},
            x,
        ),
        "b_life": ("lognormal", {"priors": {"b10": rl.between(5, 40)}}, None),
        "b_life_no_scale": ("nlfr", {"priors": {"b10": rl.between(5, 40)}}, None),
        "fixed": ("log_burr", {"fixed": {"k": 2}}, None),
        "categories": ("weibull", {"formula": "center(x) + supplier"}, both),
        "term_prior": (
            "gamma",
            {"formula": "scale(x) + supplier", "priors": {"scale(x)": pm.HalfNormal.dist(1)}},
            both,
        ),
        "coef_prior": ("loglogistic", {"formula": "eyring(x)", "priors": "half_cauchy"}, x),
        "centred": ("nlfr", {"formula": "x + supplier"}, both),
        "centred_far": ("lfr", {"formula": "I(x + 1000)"}, x),
        "hazard": ("weibull", {"formula": "x + supplier", "effect": "hazard"}, both),
        "hazard_open": ("lognormal", {"formula": "x + supplier", "effect": "hazard"}, both),
        "shape_formula": ("weibull", {"formula": {"eta": "x", "beta": "supplier"}}, both),
        "groups": ("weibull", {"formula": "poly(x, 2)", "groups": "supplier"}, x),
        "competing": ("additive_weibull", {}, None),
        "competing_swapped": (
            "weibull+weibull",
            {"priors": {"beta_1": rl.between(2, 6), "beta_2": rl.between(0.3, 1)}},
            None,
        ),
        "competing_named": (rl.competing_risks(a="weibull", b=Rayleigh), {"formula": "x"}, x),
        "defective": ("defective_weibull", {}, None),
        "unnamed_prior": ("gompertz", {"priors": {"b": pm.Wald.dist(0.03, 0.1)}}, None),
        "threshold": ("weibull3", {}, None),
        "mixture": ("weibull/weibull/exponential", {}, None),
        "gompertz": ("gompertz", {}, None),
        "gumbel": ("gumbel", {}, None),
        "gamma": ("gamma", {}, None),
        "normal": ("normal", {"formula": {"mu": "x"}}, x),
        "generalized_gamma": ("generalized_gamma", {}, None),
        "groups_hazard": ("weibull", {"groups": "supplier", "effect": "hazard"}, None),
        "groups_fixed": (
            "weibull",
            {"groups": "supplier", "effect": "hazard", "fixed": {"beta": 2}},
            None,
        ),
    }


def other_cases():
    """Each other kind of data, and the designs that call for a default prior of their own."""
    chart = "Month,Shipped,Feb,Mar,Apr\nJan,100,3,5,4\nFeb,140,,2,6\nMar,90,,,1\n"
    returns = rl.read_warranty(io.StringIO(chart), warranty=12, quiet=True)
    table = io.StringIO("Hours,Pieces,Load\n12,1,3\n31,1,?\n45,2,2\n58,1,4\n66,95,5\n")
    doubted = rl.read_life_data(table, quiet=True)
    steps = rl.Profile([20, 40, np.inf], volts=[2, 3, 4])
    stepped = rl.LifeData([11, 24, 33, 38, 42, 44, 47, 50], [1] * 7 + [0], profile=steps)
    cells = {"design": list("AAAABB")}
    empty = rl.LifeData([9, 21, 34, 50, 50, 50], [1, 1, 1, 0, 0, 0], covariates=cells)
    counted = rl.RepairData.from_counts([0, 20, 50], [20, 50, 90], [12, 6, 5], unit="days")
    windows = rl.RepairData([5, 18, 52, 70, 77], windows=[(2, 20), (50, 80)])
    load, volts = {"load": 0.5}, {"volts": 2}
    on_hazard = {"effect": "hazard"}
    return {
        "no_failures": (rl.LifeData([40, 70], [0, 0], count=9), "weibull", {}, None),
        "empty_cell": (empty, "weibull", {"formula": "design"}, {"design": "B"}),
        "truncated": (rl.LifeData([8, 21, 30, 44, 61], truncated_at=70), "lognormal", {}, None),
        "doubted": (doubted, "exponential", {}, None),
        "warranty": (returns, "weibull", {"groups": "shipment"}, None),
        "steps": (stepped, "weibull", {"formula": "log(volts)"}, volts),
        "steps_hazard": (stepped, "weibull", {"formula": "volts", **on_hazard}, volts),
        "minimal": (repair_log("minimal", 3), "weibull", {"formula": "load"}, load),
        "minimal_groups": (
            repair_log("minimal", 3),
            "weibull",
            {"groups": "system", **on_hazard},
            None,
        ),
        "perfect": (repair_log("perfect", 3), "weibull", {"repair": "perfect"}, None),
        "kijima1": (repair_log("kijima1", 3), "weibull", {"repair": "kijima1"}, None),
        "kijima2": (repair_log("kijima2", 3), "weibull", {"repair": "kijima2"}, None),
        "counted": (counted, "goel_okumoto", {}, None),
        "windows": (windows, "log_linear", {}, None),
    }


def life_data():
    return mixed_data(n=20, mode=np.array(["a", "b", None])[np.arange(20) % 3], unit="h")


def answers(fit, at):
    """What a user can get from a fit, as JSON."""
    summary = fit.summary()
    found = {
        "labels": list(summary.index),
        "roles": list(summary["role"]),
        "summary": summary[["mean", "sd", "median", "hpd_lower", "hpd_upper", "ess_bulk"]],
        "priors": fit.priors["prior"].to_dict(),
        "origins": fit.priors["origin"].to_dict(),
        "warnings": fit.warnings,
        "reliability": fit.reliability([10, 60], at).draws.values[0, :3],
        "b10": fit.b_life(10, at).draws.values[1, :3],
        "log_likelihood": fit.log_likelihood().values[0, 0],
        "criteria": fit.criteria(),
        "data": fit.data.to_frame().to_csv(),
        "data_notes": [*fit.data.notes, *(doubt.text for doubt in fit.data.doubts)],
    }
    if isinstance(fit.data, rl.RepairData):
        found["mtbf"] = fit.mtbf(at=at).draws.values[0, :3]
    if "Wald" not in str(found["priors"]):
        draw = {name: value.values[0, 0] for name, value in fit.idata.posterior.items()}
        found["log_density"] = pymc_log_density(fit.model, draw, PYTHON)
    return json.loads(json.dumps(found, default=lambda value: np.asarray(value).tolist()))


def signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def public_calls():
    """Each public name, with its signature where it can be called."""
    found = {}
    owners = {"": (rl, rl.__all__), "datasets.": (rl.datasets, ["load", "names"])}
    owners["ops."] = (rl.ops, [n for n, v in vars(rl.ops).items() if inspect.isfunction(v)])
    for name in rl.__all__:
        if inspect.isclass(cls := getattr(rl, name)) and not issubclass(cls, Exception):
            fields = [n for base in cls.__mro__ for n in vars(base).get("__dataclass_fields__", ())]
            owners[f"{name}."] = (cls, [*dir(cls), *fields])
    for prefix, (owner, names) in owners.items():
        for name in names:
            if not name.startswith("_") and name not in INTERNAL:
                value = getattr(owner, name, None)
                found[prefix + name] = signature(value) if callable(value) else None
    return found


def flags():
    """Each command's flags, with their defaults and choices."""
    commands = next(a for a in cli.parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": [action.default, action.nargs, list(action.choices or ())]
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (public_calls() | flags()).items()]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name in sys.argv[2:] or cases():
        data, family, options, at = cases()[name]
        fit = rl.fit(
            data, family, method="independence", draws=25, chains=2, random_seed=1, **options
        )
        fit.save(folder / f"{name}.nc")
        (folder / f"{name}.json").write_text(json.dumps(answers(fit, at)) + "\n")
