"""From a formula's text to its terms, within limits on its size.

formulaic multiplies the terms out, but it never sees a column's name: it cleans names into
identifiers, which can clash with each other and with functions. So each factor (a column, or an
expression such as `log(x)`) reaches it under an alias.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from .functions import FUNCTIONS, is_allowed

MAX_LENGTH = 20_000  # characters
MAX_DEPTH = 30  # brackets within brackets
MAX_OPERATIONS = 250  # within one expression
MAX_TERMS = 1000
MAX_ORDER = 8  # factors in one interaction
_MAX_PRODUCTS = 100 * MAX_TERMS  # formed while multiplying out, before repeats are dropped

_WORD = r"(?:[\w.]|[^\x00-\x7f\s])+"
_PIECE = re.compile(
    rf"""
      (?P<text> "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' )
    | (?P<backticked> `(?:[^`]|``)+` )
    | (?P<word> {_WORD} )
    | (?P<sign> %in% | \*\* | . )
    """,
    re.VERBOSE | re.DOTALL,
)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_BACKTICKS = "put `backticks` around a name with spaces or signs"


def shorten(text: str, most: int = 80) -> str:
    """Text of any length, cut to fit in a message."""
    return text if len(text) <= most else text[:most] + "..."


@dataclass
class Factor:
    """A column, or an expression of columns."""

    label: str  # as it appears in a term's name
    code: str  # in Python's syntax, with an alias for each column
    columns: dict[str, str]  # by alias

    @property
    def tree(self) -> ast.expr:
        return ast.parse(self.code, mode="eval").body

    @property
    def is_column(self) -> bool:
        return self.columns.get(self.code) == self.label

    @property
    def calls(self) -> list[str]:
        """Every function that it calls."""
        return [name for node in ast.walk(self.tree) if (name := _function(node))]

    @property
    def function(self) -> str | None:
        """The function that encloses all the rest, if one does."""
        return _function(self.tree)

    @property
    def category(self) -> str | None:
        """The column `x`, if this is `C(x)` or `C(x, ...)`."""
        tree: Any = self.tree
        if _function(tree) == "C" and tree.args and isinstance(tree.args[0], ast.Name):
            return self.columns[tree.args[0].id]
        return None

    @property
    def compared_with_text(self) -> set[str]:
        """The columns such as `x` in `x == "A"`."""
        found = set()
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                if any(isinstance(s, ast.Constant) and isinstance(s.value, str) for s in sides):
                    found |= {self.columns[s.id] for s in sides if isinstance(s, ast.Name)}
        return found


def _function(node: ast.AST) -> str | None:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return node.func.id
    return None


@dataclass
class Parsed:
    terms: Any  # a formulaic.SimpleFormula, which looks each factor up by its label
    factors: dict[str, Factor]  # by label


def parse(formula: Any, force_intercept: bool = False) -> tuple[Parsed, list[str]]:
    """The parsed formula and the columns that it needs."""
    if not isinstance(formula, str) or not formula.strip():
        raise ValueError(
            "a formula must be text such as 'log(voltage) + supplier', "
            f"not {shorten(repr(formula))}"
        )
    try:
        if len(formula) > MAX_LENGTH:
            raise ValueError(f"it has {len(formula)} characters, and the limit is {MAX_LENGTH}")
        aliased, factors = _alias_factors(formula.strip().removeprefix("~"))
        parsed = _label_terms(_multiply_out(aliased, factors), factors, force_intercept)
    except ValueError as error:
        raise ValueError(f"cannot read the formula {shorten(formula)!r}: {error}") from None
    columns = [name for factor in parsed.factors.values() for name in factor.columns.values()]
    return parsed, list(dict.fromkeys(columns))


# From text to factors.


def _pieces(formula: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each word, quoted stretch or sign, with the number of brackets open after it."""
    awaited = []  # the closing brackets
    for piece in _PIECE.finditer(formula):
        if piece[0] in _BRACKETS:
            awaited.append(_BRACKETS[piece[0]])
        elif piece[0] in _BRACKETS.values():
            if not awaited or awaited.pop() != piece[0]:
                raise ValueError(f"a {piece[0]} closes no bracket of its kind")
        elif piece[0] in ("`", "'", '"'):
            raise ValueError(f"a {piece[0]} is not closed ({_BACKTICKS})")
        if len(awaited) > MAX_DEPTH:
            raise ValueError(f"its brackets are nested deeper than the limit of {MAX_DEPTH}")
        yield piece, len(awaited)


def _through_closing_bracket(
    pieces: Iterator[tuple[re.Match[str], int]], outside: int
) -> list[re.Match[str]]:
    taken = []
    for piece, depth in pieces:
        taken.append(piece)
        if depth == outside:
            return taken
    raise ValueError("a bracket is not closed")


def _name(piece: re.Match[str]) -> str:
    if piece.lastgroup == "backticked":
        return piece[0][1:-1].replace("``", "`")
    return piece[0]


def backticked(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _alias_factors(formula: str) -> tuple[str, dict[str, Factor]]:
    """The formula with an alias in place of each factor, and the factors by alias."""
    parts = []
    aliases: dict[tuple[str, bool], str] = {}
    factors: dict[str, Factor] = {}
    pieces = _pieces(formula)
    for piece, depth in pieces:
        if piece[0] == "{":
            factor = _expression(_through_closing_bracket(pieces, depth - 1)[:-1])
        elif piece.lastgroup == "sign" or re.fullmatch(r"[0-9.]+", piece[0]):
            parts.append(piece[0])
            continue
        elif piece.lastgroup == "text":
            raise ValueError(f"text in quotes is not a term ({_BACKTICKS})")
        elif piece.lastgroup == "word" and formula.startswith("(", piece.end()):
            factor = _expression([piece, *_through_closing_bracket(pieces, depth)])
        else:
            factor = Factor(_name(piece), "_0", {"_0": _name(piece)})
        alias = aliases.setdefault((factor.label, factor.is_column), f"_f{len(aliases)}")
        factors[alias] = factor
        parts.append(f" {alias} ")
    return "".join(parts), factors


def _is_column(piece: re.Match[str]) -> bool:
    """Within an expression, a word may also be a constant, a function or an argument's name."""
    if piece.lastgroup != "word":
        return piece.lastgroup == "backticked"
    if piece[0] in ("True", "False", "None") or re.match(r"\.?[0-9]", piece[0]):
        return False
    return not re.match(r"\s*(\(|=(?!=))", piece.string[piece.end() :])


def _expression(pieces: list[re.Match[str]]) -> Factor:
    """Anything but columns, constants, arithmetic and FUNCTIONS is refused."""
    written = shorten("".join(piece[0] for piece in pieces))
    if sum(piece[0] in ("+", "-", "*", "/", "**") for piece in pieces) > MAX_OPERATIONS:
        raise ValueError(f"one expression has more operations than the limit of {MAX_OPERATIONS}")

    parts = []
    aliases: dict[str, str] = {}
    for piece in pieces:
        if _is_column(piece):
            alias = aliases.setdefault(_name(piece), f"_{len(aliases)}")
            parts.append(f" {alias} ")
        else:
            parts.append(piece[0])
    try:
        tree = ast.parse("".join(parts).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):  # the last two: Python's own limits
        raise ValueError(f"{written!r} is not an expression ({_BACKTICKS})") from None

    for node in ast.walk(tree):
        if not is_allowed(node):
            raise ValueError(
                "a formula may hold only columns, numbers, arithmetic and the functions "
                f"{', '.join(FUNCTIONS)}; {written!r} holds something else ({_BACKTICKS})"
            )
    code = ast.unparse(tree)

    # Saved fits hold the label: Python's spacing, with backticks where the user wrote them.
    quoted = {_name(piece) for piece in pieces if piece.lastgroup == "backticked"}
    names = {alias: name for name, alias in aliases.items()}
    columns = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in names:
            name = columns[node.id] = names[node.id]
            node.id = backticked(name) if name in quoted else name
    return Factor(ast.unparse(tree), code, columns)


# From factors to terms.


class _Expansion:
    """Stands in for formulaic's operators, to stop a formula before it has too many terms."""

    def __init__(self) -> None:
        self.products = 0

    def apply(self, symbol: str, operation: Callable[..., Any], *sides: Any, context: Any) -> Any:
        if symbol in ("~", "|") and len(sides) == 2:
            raise ValueError("give only the right-hand side of a formula, without ~ or |")
        if symbol == ".":
            raise ValueError("name the columns in place of the dot")
        if symbol in ("**", "^"):
            return self._power(*sides)
        if symbol in ("*", ":", "/", "in"):
            if symbol in ("/", "in") and not all(sides):
                raise ValueError("a nesting needs a term on each side")
            self._count_products(*sides)
        return self._checked(operation(*sides, context=context))

    def _power(self, base: Any, exponent: Any) -> Any:
        """formulaic would form all len(base) ** exponent products before it dropped the repeats."""
        times = "+".join(str(term) for term in exponent)
        if not times.isdecimal() or int(times) < 1:
            raise ValueError("** takes the order of interactions; write I(x**0.5) for a power")
        terms = base
        # Further rounds would add no term, or ones beyond MAX_ORDER.
        for _ in range(min(int(times) - 1, MAX_ORDER)):
            self._count_products(terms, base)
            terms = self._checked(type(base)(left * right for left in terms for right in base))
        return terms

    def _count_products(self, left: Any, right: Any) -> None:
        self.products += len(left) * len(right)
        if self.products > _MAX_PRODUCTS:
            raise ValueError(f"it multiplies out to more terms than the limit of {MAX_TERMS}")

    def _checked(self, terms: Any) -> Any:
        if len(terms) > MAX_TERMS + 1:  # one is the intercept
            raise ValueError(f"it has more terms than the limit of {MAX_TERMS}")
        if any(len(term.factors) > MAX_ORDER for term in terms):
            raise ValueError(f"an interaction has more factors than the limit of {MAX_ORDER}")
        return terms


def _multiply_out(aliased: str, factors: dict[str, Factor]) -> Any:
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    parser: Any = DefaultFormulaParser()
    expansion = _Expansion()
    for symbol, operators in parser.operator_resolver.operator_table.items():
        for operator in operators:
            operator.to_terms = partial(expansion.apply, symbol, operator.to_terms)
    try:
        return formulaic.Formula(aliased, _parser=parser)
    except formulaic.errors.FormulaicError as error:
        cause = str(error).splitlines()[0]
        cause = re.sub(r"_f\d+", lambda alias: factors[alias[0]].label, cause)
        raise ValueError(f"{shorten(cause, 160)} ({_BACKTICKS})") from None


def _label_terms(terms: Any, by_alias: dict[str, Factor], force_intercept: bool) -> Parsed:
    """Put labels in place of the aliases."""
    import formulaic
    from formulaic.parser import types

    if force_intercept and "1" not in map(str, terms):
        terms = [*formulaic.Formula("1"), *terms]
    used = dict.fromkeys(factor.expr for term in terms for factor in term.factors)
    numbers = {expr for expr in used if expr not in by_alias}
    factors = {alias: by_alias[alias] for alias in used if alias in by_alias}

    # A column may be called "1" or "log(x)", and must not pass for that number or expression.
    taken = numbers | {factor.label for factor in factors.values() if not factor.is_column}
    for factor in factors.values():
        if factor.is_column and factor.label in taken:
            factor.label = backticked(factor.label)

    def labelled(factor: Any) -> Any:
        if factor.expr in numbers:
            return types.Factor(factor.expr, eval_method="literal")
        return types.Factor(factors[factor.expr].label, eval_method="lookup")

    terms = formulaic.SimpleFormula([types.Term(map(labelled, term.factors)) for term in terms])
    return Parsed(terms, {factor.label: factor for factor in factors.values()})
