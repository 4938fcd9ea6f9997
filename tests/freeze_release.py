"""Record what a release promises: its names and flags, and saved fits with their answers.

Run it with that release installed, and never edit what it wrote:

    python tests/freeze_release.py tests/fixtures/v1 [kind ...]
"""

import argparse
import inspect
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pymc as pm
from support import PYTHON, Rayleigh, mixed_data, pymc_log_density

import relife_pymc as rl
from relife_pymc import cli

INTERNAL = ("spec", "values", "run")


def kinds():
    """Every kind of model: its family, the options of `fit`, and the covariates to predict at."""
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
    }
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
    for kind in sys.argv[2:] or kinds():
        family, options, at = kinds()[kind]
        fit = rl.fit(
            life_data(), family, method="independence", draws=25, chains=2, random_seed=1, **options
        )
        fit.save(folder / f"{kind}.nc")
        (folder / f"{kind}.json").write_text(json.dumps(answers(fit, at)) + "\n")
