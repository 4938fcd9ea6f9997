"""A formula's linear predictor, and the map from its variables to the user's coefficients."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg

from ...core.checks import listing
from ...core.rows import DesignMatrices, Where
from ...families import Family, Parameter
from ...families.link import IDENTITY
from ...ops import Value
from ..component import Quantity, variables_of
from ..formula import Design, level_codes, require_columns
from ..observations import Observations
from ..priors import Prior, as_prior
from ..priors.defaults import SHAPE_EFFECT_SD
from ..request import Request
from ..variables import Values, Variable
from .base import EFFECTS, Term
from .whitening import moments_root, refuse_redundant, triangle, whitening

_OTHER_CODING = "its formula no longer gives the coding that was fitted"


class Linear(Term):
    """X @ coef, held as `raw @ (X - reference)` so that raw covariates cost no precision.

    Columns with no prior from the user share one variable, `<name>_whitened`: coefficients of the
    centred, orthonormal covariates. Its prior is the same under any linear recoding.
    """

    kind = "linear"

    def __init__(
        self, family: type[Family], target: str, design: Design, observations: Observations
    ) -> None:
        """A term with no variables yet, and its reference at 0."""
        self.family, self.target, self.design, self.labels = family, target, design, design.terms
        self.name = "coef" if target in EFFECTS else f"coef_{target}"
        self.dim = self.name.replace("coef", "term", 1)
        if not self.labels:
            raise ValueError(f"the formula {design.formula!r} has no term to estimate")
        self.trained_on, count = observations, observations.settings.units
        matrix, self.weights = design.training, count / count.sum()
        offset = design.offset(matrix)
        if offset is not None and target != "time":
            raise ValueError(f"eyring(...) accelerates time; for {target!r} use arrhenius(...)")
        self.mean_offset = 0.0 if offset is None else float(self.weights @ offset)
        self.replaces_parameter = replaces_parameter(family, target)
        self.has_intercept = self.replaces_parameter and self.labels[0] == "Intercept"
        self.mean = self.weights @ matrix
        if self.has_intercept:
            self.mean[0] = 0.0
        # With neither an intercept nor a baseline, nothing could make up for centring.
        self.centre = (
            0 * self.mean if self.replaces_parameter and not self.has_intercept else self.mean
        )
        self.root = moments_root(matrix, self.centre, self.weights)
        self.sd = np.linalg.norm(self.root, axis=0)
        self.held: dict[int, float] = {}  # by column, the coefficients that are fixed
        self.known: list[int] = []  # the columns that are held, or have the user's prior
        self.reference, self.reference_offset = np.zeros(len(self.labels)), 0.0
        self.unit = 1.0  # a change of the predictor that matters
        self.variables = []
        self.maps: list[np.ndarray] = []  # for each variable, (its size, columns)

    # Building.

    @classmethod
    def build(cls, request: Request) -> list[Self]:
        family, rows = request.family, request.observations
        terms = []
        for target in (request.effect, *(p.name for p in family.parameters)):
            if target in request.formulas:
                design = design_for(request.formulas[target], family, target, rows)
                terms.append(term := cls(family, target, design, rows))
                term._add_variables(request)
        return terms

    def _add_variables(self, request: Request) -> None:
        size, own = len(self.labels), self._take_priors(request)
        self._hold(request, own)
        self._set_known(list(range(size)) if isinstance(own, Prior) else sorted({*own, *self.held}))
        overall = self._mean_variable(request)
        self.unit = overall.step or 1.0
        # Where the search starts: every unit has the typical life.
        moments = self.weights @ (self.design.training - self.centre)
        constant = linalg.cho_solve((self.root, False), moments)  # its nearest coefficients
        # A slope of mere rounding would start the search on the very edge of a one-sided prior.
        is_real = np.abs(constant) * self.sd > 1e-9
        guess = np.where(is_real, constant * overall.guess, 0.0)
        if self.has_intercept and 0 not in self.known:
            self.move_reference(self.mean)
        elif self.has_intercept:
            guess[0] -= self.mean_offset
        elif not self.replaces_parameter and not self.may_move:
            # The baseline's place is part of such a model, so it must follow the covariates' units.
            is_flag = np.isin(self.design.training, (0, 1)).all(axis=0)
            self.move_reference(np.where(is_flag, 0.0, self.mean))

        if isinstance(own, Prior):
            whole = Variable(self.name, own, guess, size=size, dim=self.dim, label=self.name)
            self._add(whole, np.eye(size))
            return
        for j, prior in own.items():
            label = f"{self.name}[{self.labels[j]}]"
            single = Variable(f"{self.name}_{j}", prior, guess[j], note=label, label=label)
            self._add(single, np.eye(size)[[j]])
        if rest := [j for j in range(size) if j not in self.known]:
            self._add_defaults(request, rest, constant, overall)

    def _hold(self, request: Request, priors: Prior | dict[int, Prior]) -> None:
        for key in list(request.coefficients):
            match = re.fullmatch(rf"{re.escape(self.name)}\[(.*)\]", key)
            place = self._place(match[1] if match else key)
            if place is None or not (match or self.target in EFFECTS):
                continue
            if isinstance(priors, Prior) or place in priors:
                raise ValueError(f"{key!r} cannot both be fixed and have a prior")
            self.held[place] = request.coefficients.pop(key)

    def _set_known(self, known: list[int]) -> None:
        """The data need not tell the effects of these columns apart, as at a single stress."""
        matrix, self.known = self.design.training, known
        rest = [j for j in range(len(self.labels)) if j not in known]
        own = triangle(self.root[:, rest]) if known and rest else self.root[:, rest]
        refuse_redundant(
            matrix[:, rest] if known else matrix,
            self.centre[rest],
            own,
            [self.labels[j] for j in rest],
        )
        sizes = np.maximum(np.linalg.norm(self.root, axis=0), np.abs(self.centre))
        if known and (np.diag(self.root) <= 1e-7 * sizes).any():
            # A spread of a tenth of their size stands in, to give searches a step.
            spreads = np.diag(np.where(sizes > 0, sizes / 10, 1.0))[known]
            self.root = triangle(np.vstack([self.root, spreads]))
        self.sd = np.linalg.norm(self.root, axis=0)

    def _place(self, label: Any) -> int | None:
        places = {_bare(own): j for j, own in enumerate(self.labels)}
        places |= {own: j for j, own in enumerate(self.labels)}  # `a b` is not `ab`
        return places.get(label, places.get(_bare(label)))

    @property
    def fixed(self) -> dict[str, float]:
        return {f"{self.name}[{self.labels[j]}]": value for j, value in self.held.items()}

    @property
    def _free(self) -> list[int]:
        return [j for j in range(len(self.labels)) if j not in self.held]

    def _add_defaults(
        self, request: Request, columns: list[int], constant: np.ndarray, overall: Variable
    ) -> None:
        """Variables for these columns: their mean, if they can move all rows alike, and effects."""
        mapping = whitening(self.root, columns)
        direction = (triangle(self.root[:, columns]) @ constant[columns]).round(12) + 0.0  # no -0.0
        mean = direction * overall.guess
        if self.replaces_parameter and np.isclose(np.linalg.norm(direction), 1, rtol=0, atol=1e-9):
            self._add(overall, direction[None] @ mapping)
            if direction[1:].any():  # no intercept, as in 0 + supplier
                mapping, mean = linalg.null_space(direction[None]).T @ mapping, 0 * mean[1:]
            else:
                mapping, mean, columns = mapping[1:], mean[1:], columns[1:]
        if len(mapping):
            time_scale = request.observations.time_scale
            timed = self.target in EFFECTS or self._parameter.time_power
            sd = time_scale.effect_sd if timed else SHAPE_EFFECT_SD
            sd *= self.unit
            effects = Variable(
                f"{self.name}_whitened",
                Prior("Normal", (mean if mean.any() else 0.0, sd)),
                mean,
                default=True,
                size=len(mapping),
                note=f"for {listing(self.labels[j] for j in columns)}, centred and orthonormal",
                label=self.name,
            )
            self._add(effects, mapping)

    def _add(self, variable: Variable, mapping: np.ndarray) -> None:
        self.variables.append(variable)
        self.maps.append(mapping)

    @property
    def _parameter(self) -> Parameter:
        """The parameter whose place it takes."""
        name = self.family.scale_name if self.target == "time" else self.target
        return next(p for p in self.family.parameters if p.name == name)

    def _mean_variable(self, request: Request) -> Variable:
        """The variable for the predictor's mean over the units."""
        name, time_scale = f"{self.name}_mean", request.observations.time_scale
        if not self.replaces_parameter:
            return Variable(name, Prior("Normal", (0.0, 1.0)), 0.0)  # it is never added
        p = self._parameter
        if self.target == "time":
            p = replace(p, role="scale", power=None)
        prior = time_scale.prior(self.family, p, IDENTITY)
        note = f"{self._acts_on()} at the covariates' means"
        centre, step = time_scale.centre(p), time_scale.unit(p) if p.is_signed else None
        return Variable(name, prior, centre, True, note=note, label=self.name, step=step)

    def warnings(self, asked: pd.DataFrame | None) -> list[str]:
        found = self.design.warnings(asked)
        for j in self.known if self.target == "hazard" and asked is None else ():
            if self.labels[j].startswith("arrhenius(") and self._given_value(j) > 0:
                found.append(
                    f"A positive coefficient of {self.labels[j]} on the hazard makes hotter units "
                    'live longer. An activation energy acts on time; leave out effect="hazard".'
                )
        return found

    def _given_value(self, column: int) -> float:
        """A known coefficient's held value, or its prior's median."""
        if column in self.held:
            return self.held[column]
        own = next(
            v for v, to in zip(self.variables, self.maps, strict=True) if to[:, column].any()
        )
        return float(np.median(own.prior.ppf(0.5)))

    def hazard_levels(self) -> dict[str, str]:
        has_mean = any(v.name == f"{self.name}_mean" for v in self.variables)
        if has_mean and self._parameter.name in self.family.heights():
            return {f"{self.name}_mean": self._parameter.name}
        return {}

    def slope_powers(self, jeffreys_weight: float) -> dict[str, float]:
        # Under Jeffreys' prior, it is the effects on the hazard that are free of the Weibull slope.
        power = (1.0 if self.target == "hazard" else 0.0) - jeffreys_weight
        effects = [v for v in self.variables if v.default and v.size and not np.any(v.guess)]
        return {v.name: power for v in effects if self.target in EFFECTS}

    def _take_priors(self, request: Request) -> Prior | dict[int, Prior]:
        """The user's one prior for all columns, or those for single columns."""
        given = request.priors.pop(self.name, {})
        for key in list(request.priors):
            match = re.fullmatch(rf"{re.escape(self.name)}\[(.*)\]", str(key))
            if match or (self.target in EFFECTS and _bare(key) in map(_bare, self.labels)):
                if not isinstance(given, Mapping):
                    raise ValueError(
                        f"give a prior for all of {self.name!r} or for {key!r}, not both"
                    )
                given = {**given, match[1] if match else key: request.priors.pop(key)}
        if not isinstance(given, Mapping):
            return as_prior(self.name, given, IDENTITY, len(self.labels))
        own = {}
        for label, prior in given.items():
            place = self._place(label)
            if place is None:
                raise ValueError(
                    f"prior for unknown term {label!r} of {self.name}; "
                    f"its terms are {listing(self.labels)}"
                )
            own[place] = as_prior(f"{self.name}[{label}]", prior, IDENTITY)
        return dict(sorted(own.items()))

    def free_cells(self, failed: np.ndarray) -> tuple[np.ndarray, int]:
        """Number, from 1, the sets of rows that can move together while the `failed` rows stay.

        Other rows get 0. Also gives the number of directions in which that can happen.
        """
        matrix, sd = self.design.training[:, self._free], self.sd[self._free]
        if not self._free:
            return np.zeros(len(matrix), np.intp), 0
        if failed.any():
            # The constant is a column too, whether an intercept or the baseline provides it.
            apart = (matrix[failed] - matrix[failed][0]) / sd
            free = linalg.null_space(triangle(apart), rcond=1e-9) / sd[:, None]
            moves = matrix @ free - matrix[failed][0] @ free
        else:
            moves = np.column_stack([matrix / sd, np.ones(len(matrix))])
        cell = np.zeros(len(matrix), np.intp)
        is_free = np.abs(moves).max(axis=1, initial=0) > 1e-6
        if not is_free.any():
            return cell, 0
        patterns, cell[is_free] = np.unique(
            moves[is_free].round(6) + 0.0, axis=0, return_inverse=True
        )
        return cell + is_free, int(np.linalg.matrix_rank(patterns, tol=1e-4))

    @property
    def may_move(self) -> bool:
        """Whether the baseline's parameters can make up for a change of reference."""
        if self.replaces_parameter:
            return False
        closed = (
            self.family.unchecked(**self.family.unit_params()).with_hazard_times(0.0) is not None
        )
        return self.target == "time" or closed

    def move_reference(self, reference: np.ndarray) -> None:
        self.reference, self.reference_offset = reference, self.mean_offset

    # Saving.

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "target": self.target,
            "formula": self.design.formula,
            "levels": self.design.levels,
            "labels": self.labels,
            "mean": self.mean.tolist(),
            "reference": self.reference.tolist(),
            "reference_offset": self.reference_offset,
            "unit": self.unit,
            "held": [[j, value] for j, value in self.held.items()],
            "known": self.known,
            "maps": [mapping.tolist() for mapping in self.maps],
        }

    @classmethod
    def restore(
        cls, record: dict[str, Any], family: type[Family], observations: Observations
    ) -> Self:
        target = record["target"]
        design = design_for(record["formula"], family, target, observations, record)
        term = cls(family, target, design, observations)
        term.held = dict(record.get("held", ()))
        term._set_known(record.get("known", []))
        # The formula is evaluated on the stored data again, so prove that it gives what it gave.
        if not np.allclose(term.mean, record["mean"], rtol=1e-9, atol=1e-6 * term.sd):
            raise ValueError(_OTHER_CODING)
        term.reference = np.array(record["reference"], float)
        term.reference_offset = record["reference_offset"]
        term.unit, term.variables = record.get("unit", 1.0), variables_of(record)
        term.maps = [np.array(mapping, float) for mapping in record["maps"]]
        return term

    # Evaluating.

    @property
    def needs(self) -> list[str]:
        return self.design.columns

    @property
    def categories(self) -> list[str]:
        return list(self.design.levels)

    def design_matrices(self, frame: pd.DataFrame, where: Where) -> DesignMatrices:
        require_columns(frame, self.needs, where)
        return self._design_matrices(self.design.matrix(frame, where))

    def training_matrices(self, observations: Observations) -> DesignMatrices:
        has_steps = observations.settings.covariates is not observations.covariates
        if has_steps or observations is not self.trained_on:
            return super().training_matrices(observations)
        return self._design_matrices(self.design.training)

    def _design_matrices(self, matrix: np.ndarray) -> DesignMatrices:
        matrices = {self.name: np.ascontiguousarray((matrix - self.reference).T)}
        if (offset := self.design.offset(matrix)) is not None:
            matrices[f"{self.name} offset"] = offset - self.reference_offset
        return matrices

    def average(
        self, matrices: DesignMatrices, means: Callable[[np.ndarray], np.ndarray]
    ) -> DesignMatrices:
        own = (self.name, f"{self.name} offset")
        return {name: means(matrices[name]) for name in own if name in matrices}

    def raw(self, values: Values) -> Value:
        parts = [
            values[v.name] * mapping[0] if v.size is None else values[v.name] @ mapping
            for v, mapping in zip(self.variables, self.maps, strict=True)
        ]
        if self.held:
            parts.append(np.array([self.held.get(j, 0.0) for j in range(len(self.labels))]))
        return sum(parts[1:], parts[0])

    def value(self, values: Values, matrices: DesignMatrices) -> Value:
        linear = self.raw(values) @ matrices[self.name]
        offset = matrices.get(f"{self.name} offset")
        return linear if offset is None else linear + offset

    def pull_back(
        self, values: Values, matrices: DesignMatrices, by_row: np.ndarray
    ) -> dict[str, np.ndarray]:
        by_column = by_row @ matrices[self.name].T
        return {v.name: by_column @ m.T for v, m in zip(self.variables, self.maps, strict=True)}

    def at_zero(self, values: Values) -> Value:
        """What the predictor gains from the reference to all covariates 0."""
        moved = (self.raw(values) * self.reference).sum(axis=-1, keepdims=True)
        return -moved - self.reference_offset

    def values_for(self, name: str, value: np.ndarray) -> dict[str, np.ndarray] | None:
        if name != self.name:
            return None
        raw = np.array(value, float)
        if self.has_intercept:
            raw[0] += raw @ self.reference + self.reference_offset
        flat = np.linalg.solve(np.vstack(self.maps)[:, self._free].T, raw[self._free])
        parts = np.split(flat, np.cumsum([len(mapping) for mapping in self.maps])[:-1])
        return {v.name: part for v, part in zip(self.variables, parts, strict=True)}

    def steps(self) -> np.ndarray | None:
        if not (free := self._free):
            return None
        raw_steps = self.unit * np.linalg.inv(
            triangle(self.root[:, free]) if self.held else self.root
        )
        if self.has_intercept and 0 in free:
            raw_steps[0] -= (self.mean - self.reference)[free] @ raw_steps
        return np.linalg.solve(np.vstack(self.maps)[:, free].T, raw_steps)

    # Reporting.

    def title(self) -> str:
        return f"{self.target} ~ {self.design.formula}"

    def add_arguments(self, arguments: dict[str, Any]) -> None:
        super().add_arguments(arguments)
        arguments["formula"][self.target] = self.design.formula

    def prior_keys(self) -> list[str]:
        return [self.name, *self.labels] if self.target in EFFECTS else [self.name]

    def reference_in_words(self) -> str:
        point = zip(self.labels, self.reference, strict=True)
        words = ", ".join(f"{label} = {value:.10g}" for label, value in point)
        return f"The family's parameters are those at {words}."

    def remarks(self) -> list[str]:
        if not self.replaces_parameter and not self.may_move and self.reference.any():
            return [self.reference_in_words()]
        return []

    def _acts_on(self) -> str:
        if self.target in EFFECTS:
            return EFFECTS[self.target]
        link = self._parameter.link
        return self.target if link is IDENTITY else f"{link.name} {self.target}"

    def quantities(self) -> list[Quantity]:
        role, labels = f"on {self._acts_on()}", tuple(self.labels)
        return [Quantity(self.name, role, dim=self.dim, labels=labels, replaces=self.target)]

    def report(self, values: Values) -> dict[str, Value]:
        coef = self.raw(values)
        if self.has_intercept:
            coef = coef + self.at_zero(values) * np.eye(len(self.labels))[0]
        return {self.name: coef}


def replaces_parameter(family: type[Family], target: str) -> bool:
    """Whether a formula takes a parameter's place, and so needs an intercept of its own."""
    return target not in EFFECTS or (target == "time" and family.sole_scale() is not None)


def design_for(
    formula: str,
    family: type[Family],
    target: str,
    rows: Observations,
    saved: Mapping[str, Any] | None = None,
) -> Design:
    """A `saved` fit keeps its levels and labels, whatever today's rules make of its columns."""
    frame, count, where = rows.settings
    frame = frame.copy(deep=False)
    for name, known in saved["levels"].items() if saved else ():
        frame[name] = pd.Categorical.from_codes(level_codes(name, frame[name], known), known)
    design = Design(formula, frame, count, where, not replaces_parameter(family, target))
    if saved:
        now, then = ([x.strip("`") for x in labels] for labels in (design.terms, saved["labels"]))
        if now != then:
            raise ValueError(_OTHER_CODING)
        design.terms = saved["labels"]
    return design


def main_term(terms: list[Term]) -> Linear | None:
    """The formula on time or on the hazard."""
    return next((t for t in terms if isinstance(t, Linear) and t.target in EFFECTS), None)


def _bare(label: Any) -> str:
    """A term's name, however it is spaced and quoted."""
    return str(label).replace(" ", "").replace('"', "'")
