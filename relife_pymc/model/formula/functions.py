"""What an expression such as `log(x + 1)` may hold, and its value, found without `eval`."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import choice

KELVIN_PER_EV = 11604.518  # 1 / Boltzmann's constant
MAX_DEGREE = 20
TEMPERATURE_SCALES = {"celsius": (1, 273.15), "kelvin": (1, 0), "fahrenheit": (5 / 9, 459.67)}


def in_kelvin(temperature: Any, scale: Any) -> Any:
    factor, zero = TEMPERATURE_SCALES[temperature_scale(scale)]
    return factor * (temperature + zero)


def temperature_scale(scale: Any) -> str:
    """Its full name, from that or its initial."""
    initials = {name[0]: name for name in TEMPERATURE_SCALES}
    return initials.get(str(scale).lower()) or choice("scale", scale, TEMPERATURE_SCALES)


def arrhenius(temperature: Any, /, scale: str = "celsius") -> Any:
    """1 / (k T), whose coefficient is the activation energy in eV."""
    kelvin = in_kelvin(temperature, scale)
    return KELVIN_PER_EV / np.where(kelvin > 0, kelvin, np.nan)


def inverse_power(stress: Any) -> Any:
    """-log(stress), whose coefficient is n in life = A / stress^n."""
    return -np.log(stress)


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(base) == 0 and np.ndim(exponent) == 0:
        # Floats overflow at once, where Python's integers would grow for hours.
        math.pow(base, exponent)
    return base**exponent


_OF_ONE_COLUMN: dict[str, Callable[[Any], Any]] = {
    "abs": np.abs,
    "exp": np.exp,
    "I": lambda x: x,
    "inverse_power": inverse_power,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
OF_TEMPERATURE = ("arrhenius", "eyring")  # the second has an offset too: see Design.offset
FUNCTIONS = sorted([*_OF_ONE_COLUMN, *OF_TEMPERATURE, "center", "scale", "poly", "C", "Treatment"])

_SIGNS: dict[type, Callable[[Any], Any]] = {ast.UAdd: operator.pos, ast.USub: operator.neg}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def is_allowed(node: ast.AST) -> bool:
    """Whether `Evaluator` knows this piece of syntax."""
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
    if isinstance(node, ast.keyword):
        return node.arg is not None and not node.arg.startswith("_")
    if isinstance(node, ast.Compare):
        return len(node.ops) == 1
    if isinstance(node, ast.Constant):
        return node.value is None or isinstance(node.value, int | float | str)
    structure = (ast.Name, ast.Load, ast.BinOp, ast.UnaryOp)
    return type(node) in (*structure, *_SIGNS, *_ARITHMETIC, *_COMPARISONS)


class Temperatures(NamedTuple):
    """What one call of `arrhenius` or `eyring` was trained on."""

    call: ast.Call
    values: Any
    scale: str | None = None  # if it was stated


class Evaluator:
    """Computes one expression on some rows.

    `learned` holds what `center`, `scale` and `poly` took from the training rows. Those rows
    come with their `count`, and fill it; new rows come with None, and read it.
    """

    def __init__(
        self, columns: Mapping[str, Any], learned: dict[int, dict], count: np.ndarray | None
    ) -> None:
        self.columns, self.learned, self.count = columns, learned, count

    def value(self, node: Any) -> Any:
        if isinstance(node, ast.Name):
            return self.columns[node.id]
        if isinstance(node, ast.Constant):
            return _bounded(node.value)
        if isinstance(node, ast.UnaryOp):
            return _SIGNS[type(node.op)](self.value(node.operand))
        if isinstance(node, ast.BinOp):
            left, right = self.value(node.left), self.value(node.right)
            if isinstance(left, str) or isinstance(right, str):
                raise ValueError("text can be compared, but takes no part in arithmetic")
            return _combine(_ARITHMETIC[type(node.op)], left, right)
        if isinstance(node, ast.Compare):
            left, right = self.value(node.left), self.value(node.comparators[0])
            return _combine(_COMPARISONS[type(node.ops[0])], left, right)
        return self._call(node)

    def _call(self, node: Any) -> Any:
        from formulaic.transforms import TRANSFORMS

        name = node.func.id
        arguments = [self.value(argument) for argument in node.args]
        keywords = {keyword.arg: self.value(keyword.value) for keyword in node.keywords}
        learned = self.learned.setdefault(node.col_offset, {})  # each call has its own
        if name in ("C", "Treatment"):
            return TRANSFORMS[name](*arguments, **keywords)
        if name == "poly":
            _check_poly(*arguments, **keywords)
            return TRANSFORMS[name](*arguments, **keywords, _state=learned)
        if name in OF_TEMPERATURE:
            found = arrhenius(*arguments, **keywords)
            if self.count is not None:
                learned["temperature"] = Temperatures(
                    node, arguments[0], *arguments[1:], **keywords
                )
            return found
        # NumPy would take a second argument as the place to write its result.
        if len(arguments) != 1 or keywords:
            raise ValueError(f"{name}() takes one argument")
        if name == "center":
            return self._center(arguments[0], learned)
        if name == "scale":
            return self._scale(arguments[0], learned)
        return _OF_ONE_COLUMN[name](arguments[0])

    def _center(self, x: Any, learned: dict) -> Any:
        """Rows weigh as their counts, as they would in the expanded data."""
        if self.count is not None:
            learned["mean"] = np.average(x, weights=self.count)
        return x - learned["mean"]

    def _scale(self, x: Any, learned: dict) -> Any:
        x = self._center(x, learned)
        if self.count is not None:
            learned["sd"] = np.sqrt((self.count * x**2).sum() / (self.count.sum() - 1))
        return x / learned["sd"]


def _combine(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if {np.ndim(left), np.ndim(right)} == {1, 2}:  # NumPy would pair every row with every other
        raise ValueError("write poly(x, 2):y to multiply a polynomial by a column")
    return _bounded(operation(left, right))


def _bounded(value: Any) -> Any:
    """A large integer as a float, so that it cannot go on growing."""
    if isinstance(value, int) and abs(value) > 2**53:
        return float(value)
    return value


def _check_poly(x: Any, degree: Any = 1, raw: Any = False) -> None:
    if np.ndim(x) != 1:
        raise ValueError("poly() takes one column")
    if not isinstance(degree, int) or not 0 <= degree <= MAX_DEGREE:
        raise ValueError(f"the degree of poly() must be a whole number, at most {MAX_DEGREE}")
