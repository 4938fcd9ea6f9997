"""From a formula and covariates to a checked design matrix."""

from __future__ import annotations

import ast
import itertools
import math
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import listing
from ...core.rows import CovariateError, Where, refuse, row_label
from .columns import (
    holds_numbers,
    level_codes,
    levels_of,
    refuse_stray_text,
)
from .functions import KELVIN_PER_EV, Evaluator
from .syntax import backticked, parse, shorten
from .temperature import asked_scale_warnings, scale_warnings

MAX_LEVELS = 500
MAX_COEFFICIENTS = 2500


class Design:
    """A formula with the coding (levels, centres) that it took from the training data."""

    def __init__(
        self, formula: str, frame: pd.DataFrame, count: np.ndarray, where: Where, baseline: bool
    ) -> None:
        """With `baseline`, the family's parameters take the place of the intercept."""
        import formulaic

        self.formula = formula
        # Categories are coded as beside an intercept, whose column is then left out.
        parsed, self.columns = parse(formula, force_intercept=baseline)
        self._first_column = 1 if baseline else 0
        self._factors = parsed.factors
        self._learned: dict[str, dict] = {label: {} for label in parsed.factors}
        self.levels = self._find_levels(frame, where)

        values = self._factor_values(frame, count)
        size = _count_coefficients(parsed.terms, values)
        if size > MAX_COEFFICIENTS:
            raise self._error(f"it needs more coefficients than the limit of {MAX_COEFFICIENTS}")
        self._spec = formulaic.ModelSpec(formula=parsed.terms, na_action="ignore", output="numpy")
        matrix = self._encode(values, len(frame))
        self._spec = matrix.model_spec

        names = _term_names(self._spec)
        # formulaic keys its columns by name, and silently loses those that it cannot tell apart.
        if len(set(names)) != size:
            raise self._error(
                "its terms cannot all be named; rename any levels that look alike, "
                "such as 1 and '1', or that begin with two underscores"
            )
        self.terms = names[self._first_column :]
        self.training = self._checked(matrix, where)

    def matrix(self, frame: pd.DataFrame, where: Where = row_label) -> np.ndarray:
        """The design for new rows, coded as in training."""
        values = self._factor_values(frame, None)
        return self._checked(self._encode(values, len(frame)), where)

    def warnings(self, asked: pd.DataFrame | None) -> list[str]:
        """Of temperatures that seem to be on the wrong scale, in the data or in rows `asked`."""
        found = []
        for label, factor in self._factors.items():
            for given in (
                x["temperature"] for x in self._learned[label].values() if "temperature" in x
            ):
                name = factor.columns.get(ast.unparse(given.call.args[0]), "")
                if asked is None:
                    found += scale_warnings(given, name)
                elif name:
                    found += asked_scale_warnings(given, name, asked[name].to_numpy(float))
        return found

    def offset(self, matrix: np.ndarray) -> np.ndarray | None:
        """Eyring's life is Arrhenius's divided by the absolute temperature."""
        users = [factor for factor in self._factors.values() if "eyring" in factor.calls]
        if not users:
            return None
        labels = {factor.label for factor in users if factor.function == "eyring"}
        own = [j for j, term in enumerate(self.terms) if term in labels]
        if not own:
            raise ValueError("eyring(...) must also stand as a term of its own: write * for :")
        return np.log(matrix[:, own] / KELVIN_PER_EV).sum(axis=1)

    def _find_levels(self, frame: pd.DataFrame, where: Where) -> dict[str, list[Any]]:
        """The levels of each column that is a category."""
        in_c = {factor.category for factor in self._factors.values()}
        as_text = {name for f in self._factors.values() for name in f.compared_with_text}
        levels = {}
        for name in self.columns:
            column = frame[name].infer_objects()
            if name not in in_c:
                if holds_numbers(column):
                    continue
                if column.dtype.kind in "mM":
                    raise ValueError(
                        f"{name!r} holds dates; turn them into numbers, or wrap them in C() "
                        "to make each date a category"
                    )
                if name not in as_text:
                    refuse_stray_text(name, column, where)
            levels[name] = levels_of(column)
            if not 1 < len(levels[name]) <= MAX_LEVELS:
                raise CovariateError(
                    f"{name!r} has {len(levels[name])} level(s), and a category needs 2 to "
                    f"{MAX_LEVELS}: drop it if constant, or pool many levels with groups=",
                    name,
                )
        return levels

    def _column(self, name: str, column: pd.Series) -> pd.Series:
        """A covariate as floats, or as a category with the training levels."""
        if name in self.levels:
            codes = level_codes(name, column, self.levels[name])
            return pd.Series(pd.Categorical.from_codes(codes, self.levels[name]))
        if not holds_numbers(column):
            raise ValueError(f"{name!r} was fitted as a number, but holds {listing(column[:3])}")
        return pd.Series(column.to_numpy(float))

    def _factor_values(self, frame: pd.DataFrame, count: np.ndarray | None) -> dict[str, Any]:
        """Each factor's values, by its label. Only the training rows come with a `count`."""
        columns = {name: self._column(name, frame[name]) for name in self.columns}
        values = {}
        for label, factor in self._factors.items():
            by_alias = {alias: columns[name] for alias, name in factor.columns.items()}
            evaluator = Evaluator(by_alias, self._learned[label], count)
            try:
                with np.errstate(all="ignore"):
                    values[label] = evaluator.value(factor.tree)
            except OverflowError:
                raise self._error("a constant is beyond the limit of 1e308") from None
            except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
                cause = shorten(str(error), 160)
                if categories := [name for name in factor.columns.values() if name in self.levels]:
                    cause += f" ({listing(categories)}: categories, not numbers)"
                    raise CovariateError(str(self._error(cause)), categories[0]) from None
                raise self._error(cause) from None
            if np.isscalar(values[label]):  # such as log(2)
                values[label] = np.full(len(frame), values[label])
        return values

    def _encode(self, values: dict[str, Any], rows: int) -> Any:
        """Let formulaic turn categories into columns of 0 and 1, and multiply interactions."""
        from formulaic.errors import DataMismatchWarning

        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                no_columns = pd.DataFrame(index=pd.RangeIndex(rows))
                return self._spec.get_model_matrix(no_columns, context=values)
        except Exception as error:  # formulaic's errors are of many kinds
            raise self._error(shorten(str(error), 160)) from None

    def _checked(self, matrix: Any, where: Where) -> np.ndarray:
        values = np.asarray(matrix, float)[:, self._first_column :]
        for term, bad in zip(self.terms, ~np.isfinite(values.T), strict=True):
            refuse(bad, where, f"{shorten(term)} is not finite; check the covariate's value")
        return values

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"cannot evaluate the formula {shorten(self.formula)!r}: {cause}")


def _count_coefficients(terms: Any, values: dict[str, Any]) -> int:
    """How many columns the design will have, before any is built.

    Each level of a category but the first has a contrast. A term brings the products of its
    numbers with the contrasts of every subset of its categories, unless an earlier term has.
    """
    widths, categories = {}, set()
    for label, value in values.items():
        metadata = getattr(value, "__formulaic_metadata__", None)  # C() and poly() leave this
        in_c = metadata is not None and metadata.kind.value == "categorical"
        if in_c or isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
            widths[label] = len(pd.unique(np.ravel(np.asarray(value))))
            if metadata is None or metadata.spans_intercept:
                widths[label] -= 1
                categories.add(label)
        else:
            widths[label] = np.shape(value)[1] if np.ndim(value) == 2 else 1

    products = set()
    for term in terms:
        labels = {factor.expr for factor in term.factors if factor.expr in values}
        for size in range(len(labels & categories) + 1):
            for left_out in itertools.combinations(labels & categories, size):
                products.add(frozenset(labels).difference(left_out))
    return sum(math.prod(widths[label] for label in product) for product in products)


def _term_names(spec: Any) -> list[str]:
    """formulaic's names, with backticks on a column that would pass for another term."""
    uses = Counter(spec.column_names)
    names = []
    for term, _, columns in spec.structure:
        labels = [factor.expr for factor in term.factors if factor.eval_method.value == "lookup"]
        for name in columns:
            is_ambiguous = name == "Intercept" or uses[name] > 1
            if is_ambiguous and labels == [name]:
                name = backticked(name)
            names.append(name)
    return names
