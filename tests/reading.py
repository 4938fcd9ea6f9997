"""Read a table, and do what the reader's messages say."""

import ast
import io
import re
import warnings

import numpy as np

import relife_pymc as rl

_ARGUMENT = r"""\w+=(?:'[^']*'|\[[^\]]*\]|\{(?!value)[^}]*\}|True)"""


def read_with(reader, table, **options):
    """The data and its warnings. In text, " / " separates lines."""
    if isinstance(table, str):
        table = (table.replace(" / ", "\n") + "\n").encode()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rl.ReliabilityWarning)
        source = io.BytesIO(table) if isinstance(table, bytes) else table
        data = reader(source, quiet=True, **options)
    return data, [str(w.message) for w in caught if w.category is rl.ReliabilityWarning]


def read(table, **options):
    return read_with(rl.read_life_data, table, **options)


def said(table, **options):
    """The refusal or the doubts, as one text."""
    try:
        return " ".join(read(table, **options)[1])
    except ValueError as error:
        return str(error)


def advice(message):
    """Each set of arguments that a message spells out, in order."""
    found = []
    for run in re.findall(rf"{_ARGUMENT}(?:, {_ARGUMENT})*", message):
        pairs = (argument.split("=", 1) for argument in re.findall(_ARGUMENT, run))
        found.append({name: ast.literal_eval(value) for name, value in pairs})
    return found


def units(data):
    """Sorted (lower, upper, entry), with one row for each unit."""
    rows = np.column_stack([data.lower, data.upper, data.entry])
    return sorted(map(tuple, np.repeat(rows, data.count.astype(int), axis=0).tolist()))


def reached(table, is_right, depth=3, **options):
    """Whether some chain of the arguments that messages spell out gives a right, quiet reading."""
    try:
        data, messages = read(table, **options)
        if not messages:
            return bool(is_right(data))
    except ValueError as error:
        messages = [str(error)]
    ways = advice(" ".join(messages)) if depth else []
    return any(reached(table, is_right, depth - 1, **options | more) for more in ways)
