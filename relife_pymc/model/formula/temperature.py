"""Are temperatures likely to be on another scale than the formula takes them to be?"""

from __future__ import annotations

import ast
import re

import numpy as np

from .functions import Temperatures, in_kelvin, temperature_scale
from .syntax import backticked

_NAMES = {
    "celsius": r"celsius|centigrade|(deg|temp)c|(?<![a-z])c(?![a-z])",
    "kelvin": r"kelvin|(deg|temp)k|(?<![a-z])k(?![a-z])",
    "fahrenheit": r"fahrenheit|(deg|temp)f|(?<![a-z])f(?![a-z])",
}
_HOTTEST_KELVIN = (273, 600)  # in the tests of most products
_LEAST_KELVIN = 200
_FAR_HOTTER = 100  # kelvin above the hottest test


def scale_warnings(given: Temperatures, name: str) -> list[str]:
    """`name` is the column's, or empty if the temperatures are an expression."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    named = next((scale for scale, pattern in _NAMES.items() if re.search(pattern, words)), None)
    taken, low, high = _scale(given), np.min(given.values), np.max(given.values)
    if named:
        likely = named
    elif (
        given.scale is None
        and low > _LEAST_KELVIN
        and _HOTTEST_KELVIN[0] <= high <= _HOTTEST_KELVIN[1]
    ):
        likely = "kelvin"
    elif taken == "kelvin" and high < _LEAST_KELVIN:
        likely = "celsius"
    else:
        likely = taken
    if likely == taken:
        return []
    function, what = ast.unparse(given.call.func), repr(name) if name else "its temperatures"
    written = name if name.isidentifier() else backticked(name) if name else "..."
    otherwise = "rename the column to say its scale"
    if given.scale is None and not named:
        otherwise = 'write "celsius" there'
    return [
        f"{function}() takes {what}, from {low:g} to {high:g}, to be in {taken}, but that looks "
        f"like {likely}. If it is, the activation energy is wrong: write "
        f'{function}({written}, "{likely}"). If not, {otherwise}.'
    ]


def asked_scale_warnings(given: Temperatures, name: str, asked: np.ndarray) -> list[str]:
    """The same for the temperatures at which an answer is wanted."""
    taken, low, high = _scale(given), np.min(given.values), np.max(given.values)
    is_hot = in_kelvin(asked, taken) > in_kelvin(high, taken) + _FAR_HOTTER
    is_odd = is_hot | ((taken == "kelvin") & (asked < _LEAST_KELVIN) & (low >= _LEAST_KELVIN))
    if not is_odd.any():
        return []
    return [
        f"{name} = {asked[is_odd][0]:g} is taken to be in {taken}, as the data from {low:g} to "
        f"{high:g} are. Check its scale."
    ]


def _scale(given: Temperatures) -> str:
    return temperature_scale(given.scale or "celsius")
