"""From a formula and covariates to a checked design matrix. No formula runs arbitrary Python."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from ..data.lifedata import Where, refuse, row_label

KELVIN_PER_EV = 11604.518  # 1 / Boltzmann's constant
MAX_LEVELS = 500


def arrhenius(celsius: Any) -> Any:
    """1 / (k T), whose coefficient is the activation energy in eV."""
    return KELVIN_PER_EV / np.where(celsius > -273.15, celsius + 273.15, np.nan)


def inverse_power(stress: Any) -> Any:
    """-log(stress), whose coefficient is n in life = A / stress^n."""
    return -np.log(stress)


_OURS: dict[str, Callable[..., Any]] = {
    "arrhenius": arrhenius,
    "eyring": arrhenius,  # plus an offset: see Design.offset
    "inverse_power": inverse_power,
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "abs": np.abs,
}
FUNCTIONS = sorted(
    [*_OURS, "log", "log2", "log10", "exp", "center", "scale", "poly", "C", "Treatment", "I"]
)
_SYNTAX = (
    *(ast.Expression, ast.Load, ast.BinOp, ast.UnaryOp, ast.Compare, ast.keyword, ast.cmpop),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
)


def _columns_in(expression: str) -> list[str]:
    """The columns that a factor names. Anything but columns, numbers and FUNCTIONS is refused."""
    from formulaic.utils.code import sanitize_variable_names

    aliases: dict[str, str] = {}
    tree = ast.parse(sanitize_variable_names(expression, {}, aliases), mode="eval")
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    columns = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            allowed = isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
            allowed = allowed and all(k.arg and k.arg[0] != "_" for k in node.keywords)
        elif isinstance(node, ast.Name):
            allowed = True
            columns += [] if node in called else [aliases.get(node.id, node.id)]
        elif isinstance(node, ast.Constant):
            # formulaic pastes a factor's text into code, so a quote must not get through.
            allowed = not isinstance(node.value, str | bytes) or not re.search(
                r"[\"'\\`]", repr(node.value)[1:-1]
            )
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            allowed = not any(isinstance(n, ast.Pow) for n in ast.walk(node.right))
        else:
            allowed = isinstance(node, _SYNTAX)
        if not allowed:
            raise ValueError(
                f"a formula may hold only columns, numbers, arithmetic and the functions "
                f"{', '.join(FUNCTIONS)}; {expression!r} holds something else"
            )
    return columns


def parse(formula: Any) -> tuple[Any, list[str]]:
    """The parsed formula and the columns that it needs."""
    import formulaic

    if not isinstance(formula, str) or not formula.strip():
        raise ValueError(
            f"a formula must be text such as 'log(voltage) + supplier', not {formula!r}"
        )
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise ValueError(
                f"give only the right-hand side of a formula, without ~ or |: {formula!r}"
            )
        columns = []
        for factor in (factor for term in parsed for factor in term.factors):
            if factor.eval_method.value == "lookup":
                columns.append(factor.expr)
            elif factor.eval_method.value == "python":
                columns += _columns_in(factor.expr)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        cause = str(error).splitlines()[0]
        hint = "put `backticks` around a name with spaces or signs"
        raise ValueError(f"cannot read the formula {formula!r} ({hint}): {cause}") from None
    return parsed, list(dict.fromkeys(columns))


def require_columns(frame: pd.DataFrame, columns: Sequence[str], where: Where = row_label) -> None:
    """Refuse a column that is absent or has gaps."""
    for name in columns:
        if name not in frame:
            raise ValueError(f"there is no covariate {name!r}; the covariates are {listing(frame)}")
        refuse(
            frame[name].isna().to_numpy(),
            where,
            f"{name!r} is missing; fill it in or remove the row",
        )


def levels_of(column: pd.Series) -> list[Any]:
    """The values present: in a categorical's own order, else sorted."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.categories.tolist()
    return sorted(column.drop_duplicates().tolist(), key=lambda v: (isinstance(v, str), v))


def level_codes(name: str, column: pd.Series, levels: list[Any], hint: str = "") -> np.ndarray:
    codes = pd.Index(levels, dtype=object).get_indexer(pd.Index(column.astype(object)))
    if (codes < 0).any():
        raise ValueError(
            f"{name!r} has no level {listing(column[codes < 0].unique())} in the data that were "
            f"fitted; the known levels are {listing(levels, 30)}{hint}"
        )
    return codes


class Design:
    """A formula with the coding (levels, centres) that it took from the training data."""

    def __init__(
        self, formula: str, frame: pd.DataFrame, count: np.ndarray, where: Where, baseline: bool
    ) -> None:
        """With `baseline`, the family's parameters take the place of the intercept."""
        import formulaic

        parsed, self.columns = parse(formula)
        self.formula, self._baseline = formula, baseline
        if baseline and not any(str(term) == "1" for term in parsed):
            parsed = formulaic.SimpleFormula([*formulaic.Formula("1"), *parsed])
        self.levels: dict[str, list[Any]] = {}
        for name in self.columns:
            column = frame[name].infer_objects()
            if column.dtype.kind in "mM":
                raise ValueError(
                    f"{name!r} holds dates; turn them into numbers or categories first"
                )
            as_category = any(
                re.match(rf"C\(`?{re.escape(name)}`?[,)]", factor.expr)
                for term in parsed
                for factor in term.factors
            )
            if column.dtype.kind not in "iufb" or as_category:
                self.levels[name] = levels = levels_of(column)
                if not 1 < len(levels) <= MAX_LEVELS:
                    raise ValueError(
                        f"{name!r} has {len(levels)} level(s), and a category needs 2 to "
                        f"{MAX_LEVELS}: drop it if constant, or pool many levels with groups="
                    )
        self._spec = formulaic.ModelSpec(formula=parsed, na_action="ignore", output="numpy")
        matrix = self._evaluate(frame, count)
        self._spec = matrix.model_spec
        self.terms: list[str] = list(self._spec.column_names)[baseline:]
        self.training = self._checked(matrix, where)

    def _evaluate(self, frame: pd.DataFrame, count: np.ndarray | None) -> Any:
        from formulaic.errors import DataMismatchWarning

        columns = {}
        for name in self.columns:
            if name in self.levels:
                codes = level_codes(name, frame[name], self.levels[name])
                columns[name] = pd.Categorical.from_codes(codes, self.levels[name])
            elif frame[name].infer_objects().dtype.kind in "iufb":
                columns[name] = frame[name].to_numpy(float)
            else:
                raise ValueError(
                    f"{name!r} was fitted as a number, but holds {listing(frame[name][:3])}"
                )
        table = pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                return self._spec.get_model_matrix(table, context=_OURS | _centring(count))
        except Exception as error:  # formulaic passes on whatever a function raises
            hint = f" ({listing(self.levels)}: categories, not numbers)" if self.levels else ""
            raise ValueError(
                f"cannot evaluate the formula {self.formula!r}: {error}{hint}"
            ) from None

    def _checked(self, matrix: Any, where: Where) -> np.ndarray:
        values = np.asarray(matrix, float)[:, self._baseline :]
        for term, bad in zip(self.terms, ~np.isfinite(values.T), strict=True):
            refuse(bad, where, f"{term} is not finite; check the covariate's value")
        return values

    def matrix(self, frame: pd.DataFrame, where: Where = row_label) -> np.ndarray:
        """The design for new rows, coded as in training."""
        return self._checked(self._evaluate(frame, None), where)

    def offset(self, matrix: np.ndarray) -> np.ndarray | None:
        """Eyring's life is Arrhenius's divided by the absolute temperature."""
        own = [j for j, term in enumerate(self.terms) if re.fullmatch(r"eyring\([^:]*\)", term)]
        if not own and any("eyring(" in term for term in self.terms):
            raise ValueError("eyring(...) must also stand as a term of its own: write * for :")
        return np.log(matrix[:, own] / KELVIN_PER_EV).sum(axis=1) if own else None


def _centring(count: np.ndarray | None) -> dict[str, Callable[..., Any]]:
    """`center` and `scale` that weigh rows by their counts, as the expanded data would."""
    from formulaic.transforms import stateful_transform

    def center(x: Any, _state: Any = None) -> Any:
        if count is not None:
            _state["mean"] = np.average(x, weights=count)
        return x - _state["mean"]

    def scale(x: Any, _state: Any = None) -> Any:
        x = center(x, _state)
        if count is not None:
            _state["sd"] = np.sqrt((count * x**2).sum() / (count.sum() - 1))
        return x / _state["sd"]

    return {"center": stateful_transform(center), "scale": stateful_transform(scale)}
