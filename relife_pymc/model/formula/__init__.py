"""Formulas: their syntax, the functions that they may call, and the matrix that they give."""

from .columns import level_codes, levels_of, require_columns
from .design import Design
from .syntax import parse

__all__ = ["Design", "level_codes", "levels_of", "parse", "require_columns"]
