"""Entries that many docstrings share, written once."""

from __future__ import annotations

import inspect
import re
import textwrap
from typing import TypeVar

_ENTRIES = {
    "model": """model : Fit, MLE, Family or System
    A fit, or a distribution with one number for each parameter.""",
    "at": """at : dict, optional
    The covariates of the unit, if the model has any.""",
    "at_rows": """at : dict, DataFrame or Profile, optional
    Covariates, if the model has any: a dict for one unit, or a table for several.""",
    "t": """t : float or array-like
    Ages, in the model's unit of time.""",
    "age": """age : float or array-like
    The age that the unit has reached.""",
    "answer": """Posterior, float or ndarray
    A `Posterior` if the model has one, and otherwise plain numbers.""",
    "interval": """prob : float
    The probability within the interval.""",
    "band": """prob : float
    The probability within the band.""",
    "random_seed": """random_seed : int or Generator, optional
    The same seed gives the same result.""",
    "ax": """ax : Axes, optional
    Where to draw. By default a new figure.""",
    "x": """x : ndarray or TensorVariable
    The log of the age.""",
}
_PLACE = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)

T = TypeVar("T")


def documented(target: T) -> T:
    """Fill in each line such as ``{at}`` in the docstring of a function or of a class's methods."""
    members = vars(target).values() if isinstance(target, type) else [target]
    for function in filter(inspect.isfunction, members):
        if function.__doc__:
            function.__doc__ = _PLACE.sub(
                lambda m: textwrap.indent(_ENTRIES[m[2]], m[1]), function.__doc__
            )
    return target
