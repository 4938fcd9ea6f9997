"""From the user's arguments to a `Spec`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import choice, listing, positive
from ..data import LifeData
from ..data.lifedata import as_life_data, row_label
from ..families import Family, FamilyLike, Parameter, get_family
from .defaults import EFFECT_SD, GROUP_SD, SHAPE_EFFECT_SD, TimeScale
from .formula import Design, levels_of, parse, require_columns
from .predictor import Predictor
from .priors import Prior, as_prior
from .spec import Spec
from .variables import Variable

Formula = str | Mapping[str, str] | None
POSITIVE = (0.0, np.inf)
_FAR_FROM_ZERO = 50  # sds; beyond this a baseline at covariate 0 could overflow


def build_spec(
    data: LifeData,
    family: FamilyLike,
    *,
    formula: Formula = None,
    effect: str = "time",
    groups: str | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Spec:
    data, family = as_life_data(data), get_family(family)
    effect = choice("effect", effect, ("time", "hazard"))
    formulas = _formulas(family, formula, effect)
    if groups is not None and not isinstance(groups, str):
        raise ValueError(f"groups must be the name of one covariate, not {groups!r}")
    columns = [name for text in formulas.values() for name in parse(text)[1]]
    columns = list(dict.fromkeys([*columns, *([groups] if groups else [])]))
    require_columns(data.covariates, columns)
    options: dict[str, Any] = {
        "formula": formulas,
        "effect": effect,
        "groups": groups,
        "priors": {},
    }
    options["fixed"] = _fixed(family, _mapping("fixed", fixed))
    spec = Spec(data, *data.distinct(columns), family, options, columns)
    _Builder(spec, _mapping("priors", priors)).run()
    return spec


def _mapping(name: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a dict keyed by parameter, not {given!r}")
    return dict(given or {})


def _formulas(family: type[Family], formula: Formula, effect: str) -> dict[str, str]:
    """Formulas by what they act on: a parameter, or `effect`."""
    if not isinstance(formula, Mapping):
        return {} if formula is None else {effect: formula}
    scale = family.scale_parameter()
    found = {}
    for target, text in formula.items():
        key = "time" if scale and target == scale.name else target
        if key in ("time", "hazard") and key != effect:
            raise ValueError(
                f"a formula for {target!r} needs effect={key!r}; with effect={effect!r} the main "
                f"formula's key is {effect!r}"
            )
        if key in found or (key != effect and key not in [p.name for p in family.parameters]):
            known = listing([*(p.name for p in family.parameters), effect])
            raise ValueError(
                f"formula for unknown or repeated parameter {target!r}; there are {known}"
            )
        found[key] = text
    return found


def _fixed(family: type[Family], fixed: dict[str, Any]) -> dict[str, float]:
    scale = family.inverse_of_rate()
    if scale and "rate" in fixed and scale.name not in fixed:
        fixed[scale.name] = 1 / positive("rate", fixed.pop("rate"))
    known = {p.name: p for p in family.parameters}
    for name, value in fixed.items():
        if name not in known:
            raise ValueError(
                f"cannot fix unknown parameter {name!r}; {family.name} has {listing(known)}"
            )
        if np.ndim(value):
            raise ValueError(f"the fixed value of {name!r} must be one number")
    return {name: float(known[name].check(value)) for name, value in fixed.items()}


class _Builder:
    """Fills a spec, taking each prior out of `priors` as it finds its place."""

    def __init__(self, spec: Spec, priors: dict[str, Any]) -> None:
        self.spec, self.priors = spec, priors
        self.family, self.effect = spec.family, spec.options["effect"]
        self.formulas: dict[str, str] = spec.options["formula"]
        self.scale = self.family.scale_parameter()
        self.time_scale = TimeScale.of(spec.distinct)
        self.replaced = set(self.formulas)  # parameters that are no variable of their own
        if self.scale and "time" in self.formulas:
            self.replaced.add(self.scale.name)

    def run(self) -> None:
        spec = self.spec
        if both := self.replaced & set(spec.fixed):
            raise ValueError(f"{listing(both)} cannot both be fixed and have a formula")
        if both := set(self.priors) & set(spec.fixed):
            raise ValueError(f"{listing(both)} cannot both be fixed and have a prior")
        self._stand_in()
        if self.effect in self.formulas:
            self._main()
        for p in self.family.parameters:
            if p.name in self.formulas:
                sd = EFFECT_SD if p.time_power else SHAPE_EFFECT_SD
                spec.predictors[p.name] = self._predictor(
                    p.name, self.time_scale.link_normal(p), sd
                )
            elif p.name not in self.replaced and p.name not in spec.fixed:
                self._parameter(p)
        self._order_modes()
        if spec.groups:
            self._groups(spec.groups)
        if self.priors:
            known = [q.name for q in spec.quantities if q.name not in (*spec.fixed, "group_effect")]
            known += spec.main.terms if spec.main else []
            raise ValueError(
                f"prior for unknown parameter {listing(self.priors)}; "
                f"this model has {listing(known)}"
            )
        if not spec.variables:
            raise ValueError(
                "every parameter is fixed, so there is nothing to fit; call the family itself"
            )

    def _given(self, name: str, bounds: tuple[float, float]) -> Prior | None:
        if name not in self.priors:
            return None
        prior = self.spec.options["priors"][name] = as_prior(name, self.priors.pop(name), bounds)
        return prior

    def _stand_in(self) -> None:
        """A prior on `rate` or on a B-life takes the place of one on the scale."""
        spec, names = self.spec, [p.name for p in self.family.parameters]
        keys = [
            k for k in self.priors if re.fullmatch(r"[bB]\d+(\.\d+)?", str(k)) and k not in names
        ]
        keys += ["rate"] if "rate" in self.priors and self.family.inverse_of_rate() else []
        if not keys:
            return
        name, timed = keys[0], {p.name for p in self.family.parameters if p.time_power}
        if clash := [*keys[1:], *(timed & {*self.priors, *spec.fixed})]:
            raise ValueError(
                f"a prior on {name!r} sets the scale, and so does {listing(clash)}; keep one"
            )
        if timed & self.replaced or (self.formulas and name != "rate"):
            raise ValueError(
                f"a prior on {name!r} cannot go with a formula; set priors on its terms"
            )
        share = None if name == "rate" else positive(name, float(name[1:]), 100) / 100
        if share and any(p.role == "fraction" for p in self.family.parameters):
            raise ValueError(
                f"{name!r} may be infinite with a defective fraction; set a prior on the scale"
            )
        spec.stand_in = (name, share)
        life = np.exp(self.time_scale.log_age - self.time_scale.log_used)
        prior = self._given(name, POSITIVE)
        assert prior
        spec.variables.append(Variable(name, prior, life * share if share else 1 / life))
        if self.scale:
            self.replaced.add(self.scale.name)
        else:
            self.time_scale = TimeScale(0.0, 0.0, 0.0)  # only the rates' proportions matter

    def _main(self) -> None:
        spec = self.spec
        if self.scale and self.effect == "time":
            level = self.time_scale.link_normal(replace(self.scale, role="scale", power=None))
            spec.main = self._predictor("time", level, EFFECT_SD)
            return
        spec.main = main = self._predictor(self.effect, None, EFFECT_SD)
        typical = {p.name: p.from_link(np.float64(0)) for p in self.family.parameters}
        movable = not (spec.stand_in or set(self.formulas) - {self.effect}) and not any(
            p.time_power and (p.name in self.priors or spec.fixed.get(p.name))
            for p in self.family.parameters
        )
        if (
            self.effect == "hazard"
            and self.family.unchecked(**typical).with_hazard_times(0.0) is None
        ):
            # The baseline's place is part of such a model, so it must follow the covariates' units.
            main.move_reference(np.where(main.is_flag, 0.0, main.mean), True)
        elif movable:
            main.move_reference(main.mean, True)
            spec.baseline_moved = bool((np.abs(main.mean) < _FAR_FROM_ZERO * main.sd).all())

    def _predictor(self, target: str, level: tuple[float, float] | None, sd: float) -> Predictor:
        spec = self.spec
        name = "coef" if target == self.effect else f"coef_{target}"

        def where(row: int) -> str:
            return row_label(int(np.argmax(spec.position == row)))

        rows = spec.distinct
        design = Design(self.formulas[target], rows.covariates, rows.count, where, level is None)
        if target != "time" and design.offset(design.training) is not None:
            raise ValueError(f"eyring(...) accelerates time; for {target!r} use arrhenius(...)")
        given = self.priors.pop(name, {})
        for key in list(self.priors):
            match = re.fullmatch(rf"{re.escape(name)}\[(.*)\]", str(key))
            if match or (name == "coef" and key in design.terms):
                if not isinstance(given, Mapping):
                    raise ValueError(f"give a prior for all of {name!r} or for {key!r}, not both")
                given = {**given, match[1] if match else key: self.priors.pop(key)}
        predictor = Predictor(name, design, rows.count, given, level, sd)
        for variable, _ in predictor.maps:
            spec.variables.append(variable)
            if not variable.default:
                spec.options["priors"][variable.note or name] = variable.prior
        return predictor

    def _parameter(self, p: Parameter) -> None:
        spec, name, note = self.spec, p.name, ""
        if p.time_power and spec.baseline_moved:
            name, note = f"{name}_centered", f"{name} at the covariates' means"
        elif p.time_power and spec.stand_in:
            name, note = (
                f"{name}_relative",
                f"{name} before time is stretched to {spec.stand_in[0]}",
            )
        prior = self._given(p.name, p.bounds)
        guess = p.from_link(np.float64(self.time_scale.link_normal(p)[0]))
        spec.source[p.name] = name
        spec.variables.append(
            Variable(name, prior or self.time_scale.prior(p), guess, not prior, note=note)
        )

    def _order_modes(self) -> None:
        """Tell twin failure modes apart by order, unless the data name them."""
        spec = self.spec
        if (
            self.family.modes
            and spec.distinct.mode is not None
            and (spec.distinct.mode != "").any()
        ):
            return
        variables = {v.name: v for v in spec.variables}
        for run in self.family.ordered:
            free = [variables[spec.source[name]] for name in run if name in spec.source]
            for lower, upper in pairwise(free):
                if upper.prior.ppf(0.5) < lower.prior.ppf(0.5):
                    lower, upper = upper, lower  # the user's priors say which mode is which
                    if len(free) > 2:
                        raise ValueError(
                            f"list the modes so that the priors of {listing(run)} rise"
                        )
                    i, j = spec.variables.index(lower), spec.variables.index(upper)
                    spec.variables[j], spec.variables[i] = lower, upper
                upper.above = lower.name
                upper.note = f"{upper.note}; kept above {lower.name}".removeprefix("; ")

    def _groups(self, column: str) -> None:
        spec = self.spec
        spec.group_levels = levels = levels_of(spec.distinct.covariates[column])
        if len(levels) < 2:
            raise ValueError(f"{column!r} is constant, and pooling needs two groups or more")
        prior = self._given("group_sd", POSITIVE)
        spec.variables.append(Variable("group_sd", prior or GROUP_SD, 0.5, not prior))
        unit = Prior("Normal", (0.0, 1.0))
        note = "group_effect / group_sd"
        spec.variables.append(Variable("group_z", unit, 0.0, True, len(levels), "group", note=note))
