"""A model as data: free variables, their priors, and how they make a life distribution.

Every method takes NumPy arrays of shape (draws, size) or PyTensor variables, so the fast engine,
NUTS and the `pm.Model` share one density.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import ops
from .._checks import listing
from ..data import LifeData
from ..data.lifedata import Where, row_label
from ..families import Family, Parameter
from ..families.derived import Accelerated, ProportionalHazards
from ..ops import Value
from .formula import level_codes, require_columns
from .likelihood import Coded, Likelihood, Values, split_rows
from .predictor import Predictor
from .variables import Variable

NEW_GROUP = "<new>"


@dataclass(frozen=True)
class Quantity:
    """A parameter as the user sees it."""

    name: str
    role: str
    dim: str | None = None
    labels: tuple[Any, ...] = ()

    @property
    def rows(self) -> list[str]:
        return [f"{self.name}[{label}]" for label in self.labels] if self.dim else [self.name]


@dataclass(eq=False)
class Spec:
    data: LifeData
    distinct: LifeData  # equal rows merged; the likelihood runs over these
    position: np.ndarray  # of each row of `data` in `distinct`
    family: type[Family]
    options: dict[str, Any]  # the checked arguments that built this
    columns: list[str]  # the covariates in use
    variables: list[Variable] = field(default_factory=list)
    source: dict[str, str] = field(default_factory=dict)  # parameter -> its free variable
    predictors: dict[str, Predictor] = field(default_factory=dict)  # by parameter
    main: Predictor | None = None  # on time or on the hazard
    stand_in: tuple[str, float | None] | None = None  # `rate`, or a B-life with its share
    baseline_moved: bool = False  # the baseline is sampled at the centre and reported at 0
    group_levels: list[Any] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("likelihood", "training")}

    @property
    def fixed(self) -> dict[str, float]:
        return self.options["fixed"]

    @property
    def groups(self) -> str | None:
        return self.options["groups"]

    @property
    def all_predictors(self) -> list[Predictor]:
        return [*([self.main] if self.main else []), *self.predictors.values()]

    @property
    def categories(self) -> set[str]:
        """The covariates that a formula codes by level."""
        return {name for p in self.all_predictors for name in p.design.levels}

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([0, *(v.size or 1 for v in self.variables)]).tolist()
        return {v.name: slice(ends[i], ends[i + 1]) for i, v in enumerate(self.variables)}

    @property
    def size(self) -> int:
        return sum(v.size or 1 for v in self.variables)

    @property
    def n_parameters(self) -> int:
        # A B-life on a family with no single scale leaves one variable that the data never see.
        return self.size - bool(self.stand_in and not self.family.scale_parameter())

    # From the real line to a density.

    def constrain(self, u: Value) -> tuple[dict[str, Value], Value]:
        """The free variables at the coordinates `u`, and the log Jacobian."""
        values: dict[str, Value] = {}
        jacobian = 0.0
        for v in self.variables:
            part = self.slices[v.name]
            coordinate = u[part.start] if ops.is_symbolic(u) and v.size is None else u[..., part]
            values[v.name], slope = v.constrain(coordinate, values.get(v.above or ""))
            jacobian = jacobian + _sum(slope)
        return values, jacobian

    def unconstrain(self, values: Values) -> np.ndarray:
        parts = [v.unconstrain(values[v.name], values.get(v.above or "")) for v in self.variables]
        return np.concatenate([np.atleast_1d(part) for part in parts], axis=-1)

    def log_jacobian(self, v: Variable, values: Values, u: np.ndarray) -> np.ndarray:
        """One variable's part of the log Jacobian, element by element."""
        return v.constrain(u[:, self.slices[v.name]], values.get(v.above or ""))[1]

    def log_prior(self, values: Values) -> Value:
        return sum(_sum(v.prior.logpdf(values[v.name])) for v in self.variables)

    def log_density(
        self, u: Value, jacobian: bool = True, likelihood: Likelihood | None = None
    ) -> Value:
        """The unnormalised log posterior of the coordinates."""
        with np.errstate(all="ignore"):
            values, log_jacobian = self.constrain(u)
            value = self.log_prior(values) + (likelihood or self.likelihood).total(values)
            value = value + log_jacobian if jacobian else value
        return value if ops.is_symbolic(u) else np.where(value < np.inf, value, -np.inf)

    @cached_property
    def training(self) -> Coded:
        """The coded covariates of the distinct rows."""
        coded = self._code_groups(self.distinct.covariates)
        for predictor in self.all_predictors:
            coded |= predictor.code(predictor.design.training)
        return coded

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(split_rows(self.distinct, self.family.modes), self.training, self.life)

    # From free variables to a life distribution.

    def _baseline(self, values: Values) -> dict[str, Value]:
        """The family's parameters, but for those with a formula of their own."""
        params = {}
        for p in self.family.parameters:
            if p.name in self.source:
                params[p.name] = values[self.source[p.name]]
            elif p.name in self.fixed:
                params[p.name] = np.float64(self.fixed[p.name])
            elif p.name not in self.predictors:
                params[p.name] = p.from_link(np.float64(0))  # a unit scale, stretched later
        if self.stand_in is None:
            return params
        name, share = self.stand_in
        if share is None:
            return self._stretch(params, -ops.log(values[name]))
        unit_life = self.family.unchecked(**params).log_time_for(np.log(-np.log1p(-share)))
        return self._stretch(params, ops.log(values[name]) - unit_life)

    def _stretch(self, params: dict[str, Value], log_factor: Value) -> dict[str, Value]:
        known = (p for p in self.family.parameters if p.name in params)
        return {p.name: p.stretched(params[p.name], log_factor) for p in known}

    def life(self, values: Values, coded: Coded) -> Family:
        """The distribution of each coded row, for each draw."""
        params = self._baseline(values)
        for p in self.family.parameters:
            if p.name in self.predictors:
                params[p.name] = p.from_link(self.predictors[p.name].value(values, coded))
        life = self.family.unchecked(**params)
        shifts = [self.main.value(values, coded)] if self.main else []
        if self.groups:
            shifts.append((values["group_sd"] * values["group_z"])[..., coded["group"]])
        if not shifts:
            return life
        wrapper = ProportionalHazards if self.options["effect"] == "hazard" else Accelerated
        return wrapper.unchecked(base=life, shift=sum(shifts[1:], shifts[0]))

    def code(self, frame: pd.DataFrame, where: Where = row_label) -> Coded:
        """Covariates of new rows, coded as in training. No group column means a new group."""
        if self.groups and self.groups not in frame:
            frame = frame.assign(**{self.groups: NEW_GROUP})
        require_columns(frame, self.columns, where)
        coded = self._code_groups(frame)
        for predictor in self.all_predictors:
            coded |= predictor.code(predictor.design.matrix(frame, where))
        return coded

    def _code_groups(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        if not self.groups:
            return {}
        hint = f" (leave {self.groups!r} out, or give rl.NEW_GROUP, for one not yet seen)"
        levels = [*self.group_levels, NEW_GROUP]
        return {"group": level_codes(self.groups, frame[self.groups], levels, hint)}

    # What the user sees.

    @cached_property
    def quantities(self) -> list[Quantity]:
        def coefficients(predictor: Predictor, role: str) -> Quantity:
            return Quantity(predictor.name, role, predictor.dim, tuple(predictor.terms))

        scale = self.family.scale_parameter()
        on = "log hazard" if self.options["effect"] == "hazard" else "log life"
        found = [coefficients(self.main, f"on {on}")] if self.main else []
        for p in self.family.parameters:
            if p.name in self.predictors:
                found.append(coefficients(self.predictors[p.name], f"on {_link(p)}"))
            elif p.name in self.fixed:
                found.append(Quantity(p.name, f"{p.role}, fixed"))
            elif p.name in self.source or (p is scale and self.stand_in):
                found.append(Quantity(p.name, p.role))
        if self.stand_in:
            name, share = self.stand_in
            found.append(Quantity(name, "1 / scale" if share is None else "life"))
        if self.groups:
            found.append(Quantity("group_sd", f"sd of {on}"))
            found.append(Quantity("group_effect", f"on {on}", "group", tuple(self.group_levels)))
        return found

    def report(self, values: Values) -> dict[str, Value]:
        """The value of each of `quantities`."""
        with np.errstate(all="ignore"):
            known = self._baseline(values)
            if self.main and self.baseline_moved:
                shift = self.main.at_zero(values)
                if self.options["effect"] == "hazard":
                    known = self.family.unchecked(**known).with_hazard_times(shift) or known
                else:
                    known = self._stretch(known, shift)
            known |= {p.name: p.coef(values) for p in self.all_predictors}
            if self.groups:
                known["group_effect"] = values["group_sd"] * values["group_z"]
        known = {**values, **known}
        return {q.name: known[q.name] for q in self.quantities}

    def mean(self, values: Values) -> dict[str, np.ndarray]:
        """The free variables at the mean of the parameters."""
        mean = {name: value.mean(axis=0, keepdims=True) for name, value in values.items()}
        if self.stand_in and self.n_parameters < self.size:
            # Rates relative to a B-life have no meaning of their own to average.
            params = {
                name: np.mean(value).reshape(1, 1) for name, value in self._baseline(values).items()
            }
            mean |= {variable: params[name] for name, variable in self.source.items()}
            mean[self.stand_in[0]] = self.family.unchecked(**params).quantile(self.stand_in[1])
        return mean

    def table(self, values: Values) -> np.ndarray:
        """`report` as a (draws, rows) array, in the order of `labels`."""
        draws = len(next(iter(values.values())))
        return np.hstack([value + np.zeros((draws, 1)) for value in self.report(values).values()])

    @property
    def labels(self) -> list[str]:
        return [row for q in self.quantities for row in q.rows]

    @property
    def rate_scale(self) -> str | None:
        """The reported scale whose inverse is `rate`, if there is one."""
        scale = self.family.inverse_of_rate()
        return scale.name if scale and scale.name in self.labels else None

    @property
    def roles(self) -> list[str]:
        return [q.role for q in self.quantities for _ in q.rows]

    def describe(self) -> list[str]:
        """The model in a few lines."""
        text = self.family.name
        for target, predictor in ({self.options["effect"]: self.main} | self.predictors).items():
            text += f", {target} ~ {predictor.design.formula}" if predictor else ""
        lines = [text + (f", pooled over {self.groups}" if self.groups else "")]
        main = self.main
        if main and not (main.has_intercept or self.baseline_moved) and main.reference.any():
            point = (f"{t} = {r:.10g}" for t, r in zip(main.terms, main.reference, strict=True))
            lines.append(f"The family's parameters are those at {', '.join(point)}.")
        return lines

    def prior_table(self) -> pd.DataFrame:
        rows = {
            v.name: (repr(v.prior), "default" if v.default else "given", v.note)
            for v in self.variables
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "origin", "note"])

    # Starting points.

    def start(
        self, given: Mapping[str, Any] | None = None, near: np.ndarray | None = None
    ) -> np.ndarray:
        """Coordinates for the values `given`; others come from `near` or from a first guess."""
        values = {}
        if near is not None:
            values = self.constrain(near)[0]
        for v in self.variables if near is None else []:
            floor = values.get(v.above or "")
            options = [v.guess, v.prior.ppf(0.5), v.constrain(np.zeros(v.size or 1), floor)[0]]
            with np.errstate(all="ignore"):
                usable = [
                    np.isfinite(v.unconstrain(o, floor)) + np.zeros(v.size or 1, bool)
                    for o in options
                ]
            values[v.name] = np.select(usable, options)
        by_name = {p.name: p for p in self.all_predictors}
        for name, value in (given or {}).items():
            if name not in values and name not in by_name:
                known = listing(dict.fromkeys([*by_name, *values]))
                raise ValueError(f"starting value for unknown variable {name!r}; there are {known}")
            size = len(by_name[name].terms) if name in by_name else len(values[name])
            if np.size(value) != size:
                raise ValueError(f"the starting value of {name!r} needs {size} number(s)")
            value = np.ravel(value).astype(float)
            values |= by_name[name].values_for(value) if name in by_name else {name: value}
        u = self.unconstrain(values)
        if outside := [
            name for name, part in self.slices.items() if not np.isfinite(u[part]).all()
        ]:
            raise ValueError(f"the starting value of {listing(outside)} lies outside its prior")
        return u

    def directions(self) -> np.ndarray:
        """Steps in the coordinates, one in each column, that each change lives noticeably."""
        basis = np.eye(self.size)
        slopes = {}
        start = self.start()
        for predictor in self.all_predictors:
            for v, mapping in predictor.maps:
                slopes[v.name] = mapping.T * np.exp(v.constrain(start[self.slices[v.name]])[1])
            index = np.r_[tuple(self.slices[v.name] for v, _ in predictor.maps)]
            jacobian = np.hstack([slopes[v.name] for v, _ in predictor.maps])
            basis[np.ix_(index, index)] = np.linalg.solve(jacobian, predictor.directions)
        return basis

    def prior_values(self, draws: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draws of the free variables from the prior."""
        kept: list[dict[str, np.ndarray]] = []
        for _ in range(1000):
            batch = {v.name: v.prior.ppf(rng.random((draws, v.size or 1))) for v in self.variables}
            ordered = np.ones(draws, bool)
            for v in self.variables:
                ordered &= (batch[v.name] > batch[v.above])[:, 0] if v.above else True
            kept.append({name: value[ordered] for name, value in batch.items()})
            if sum(len(part[self.variables[0].name]) for part in kept) >= draws:
                return {name: np.vstack([part[name] for part in kept])[:draws] for name in batch}
        raise ValueError("the priors contradict the order of the failure modes; swap them")


def _sum(value: Value) -> Value:
    return value.sum() if ops.is_symbolic(value) else value.sum(axis=-1)


def _link(p: Parameter) -> str:
    low, high = p.bounds
    return p.name if low < 0 else f"log {p.name}" if high > 1 else f"logit {p.name}"
