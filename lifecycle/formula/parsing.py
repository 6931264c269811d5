"""Read the text of a formula. Only what is listed here is understood; nothing is executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from lifecycle import limits
from lifecycle.errors import InputError, require, unknown
from lifecycle.formula import distributions
from lifecycle.formula.expressions import Call, Constant, Expression, choose
from lifecycle.formula.traits import IndividualDraw
from lifecycle.formula.values import Value


def _as_number(test: Callable[..., Value], *operands: Value) -> Value:
    """Give a test's answer as 1 or 0, so that answers can be added and subtracted."""
    return test(*operands) * 1.0


def _clip(value: Value, low: Value, high: Value) -> Value:
    return np.minimum(np.maximum(value, low), high)


def _plogis(value: Value) -> Value:
    return 1 / (1 + np.exp(-value))


_OPERATORS: dict[type[ast.AST], Callable[..., Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: partial(_as_number, np.logical_not),
    ast.And: partial(_as_number, np.logical_and),
    ast.Or: partial(_as_number, np.logical_or),
    ast.Lt: partial(_as_number, np.less),
    ast.LtE: partial(_as_number, np.less_equal),
    ast.Gt: partial(_as_number, np.greater),
    ast.GtE: partial(_as_number, np.greater_equal),
    ast.Eq: partial(_as_number, np.equal),
    ast.NotEq: partial(_as_number, np.not_equal),
}
# The functions whose value jumps as their arguments move.
JUMPS = (*(f for f in _OPERATORS.values() if isinstance(f, partial)), np.mod, np.floor, np.ceil)
BENDS = (_clip, _plogis, np.minimum, np.maximum)  # each is flat on one side at least
# Each function with its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int | None]] = {
    "abs": (np.abs, 1),
    "ceiling": (np.ceil, 1),
    "clip": (_clip, 3),
    "cos": (np.cos, 1),
    "exp": (np.exp, 1),
    "expm1": (np.expm1, 1),
    "floor": (np.floor, 1),
    "ifelse": (choose, 3),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "max": (np.maximum, None),
    "min": (np.minimum, None),
    "plogis": (_plogis, 1),
    "sin": (np.sin, 1),
    "sqrt": (np.sqrt, 1),
}
# Draws: for each individual in a trait's formulas, and for the whole stand in an update.
_DRAWS: dict[str, tuple[Callable[..., Value], int]] = {
    **{name: (function, 2) for name, function in distributions.BY_MEAN_AND_SD.items()},
    "uniform": (distributions.uniform, 2),
    "poisson": (distributions.poisson, 1),
    "truncated_normal": (distributions.truncated_normal, 4),
}
CONSTANTS = {"inf": math.inf, "pi": math.pi}

# How R, spreadsheets and word processors write the same operators.
_SPELLINGS = {"^": "**", "%%": "%", "\u2212": "-", "\u2013": "-", "\u00d7": "*"}
_RESPELL = re.compile(r"""('[^']*'|"[^"]*")|(\^|%%|[\u2212\u2013\u00d7]|\s+)""")


def _a_draw() -> Expression:
    return IndividualDraw("draw")


@dataclass(frozen=True)
class Argument:
    """An argument that its function reads for itself, as a name or as a formula."""

    function: str
    node: ast.expr

    @property
    def label(self) -> str:
        return _label(self.function, [self.node])

    @property
    def text(self) -> str:
        return ast.unparse(self.node)


Form: TypeAlias = Callable[[Sequence[Argument]], Expression]


@dataclass(frozen=True)
class Vocabulary:
    """What the words of a formula mean.

    Attributes:
        name: Gives the meaning of a bare name.
        lookups: Functions such as `census`, whose one argument is a label and not a number.
        draw: Gives the uniform number behind one more call such as `normal(0, 1)`.
        forms: Functions such as `standing`, which read their own arguments.
        stand_draw: Gives a new uniform draw, where draws belong to the stand.
    """

    name: Callable[[str], Expression]
    lookups: Mapping[str, Callable[[str], Expression]]
    draw: Callable[[], Expression] = _a_draw
    forms: Mapping[str, Form] = field(default_factory=dict)
    stand_draw: Callable[[], Expression] | None = None


def parse(formula: float | str, words: Vocabulary) -> Expression:
    """Turn a number or the text of a formula into an expression."""
    if not isinstance(formula, str):
        return Constant(float(formula))
    limits.enforce(len(formula), limits.FORMULA_CHARACTERS, "characters in a formula", "Split it.")
    text = respelled(formula)
    if re.fullmatch(r"-?\d+,\d+", text):
        raise InputError(f"'{text}' has a decimal comma. Write {text.replace(',', '.')}.")
    if re.fullmatch(r"[\d.]+ ?%", text):
        raise InputError(f"'{text}' is a percentage. Write it as a share, such as 0.05 for 5%.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _build(ast.parse(text, mode="eval").body, words)
    except SyntaxError as error:
        raise InputError(
            f"cannot read the formula '{formula}' ({error.msg}). Check its brackets and operators,"
            " and put quotes round a name that holds spaces."
        ) from None
    except (RecursionError, MemoryError, OverflowError):
        raise InputError("the formula is too deep or a number too large. Simplify it.") from None


def respelled(formula: str) -> str:
    """Return a formula with its operators as Python writes them."""
    return _RESPELL.sub(lambda m: m[1] or _SPELLINGS.get(m[2], " "), formula).strip()


def compose(formula: str, **parts: Expression | float) -> Expression:
    """Build an expression from one of this package's own formulas and its named parts."""

    def part(name: str) -> Expression:
        found = parts[name]
        return found if isinstance(found, Expression) else Constant(float(found))

    return _build(_own_syntax(formula), Vocabulary(part, {}))


@cache
def _own_syntax(formula: str) -> ast.expr:
    return ast.parse(formula.replace("^", "**"), mode="eval").body


def _build(node: ast.expr, words: Vocabulary) -> Expression:
    def call(function: Callable[..., Value], *operands: ast.expr) -> Expression:
        return Call(function, tuple(_build(operand, words) for operand in operands))

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return Constant(float(number))
        case ast.Name(id=name):
            return Constant(CONSTANTS[name]) if name in CONSTANTS else words.name(name)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return call(_OPERATORS[type(sign)], operand)
        case ast.BoolOp(conjunction, operands):
            return _chain(_OPERATORS[type(conjunction)], [_build(o, words) for o in operands])
        case ast.Compare(left, tests, rest) if all(type(test) in _OPERATORS for test in tests):
            # Each side is built once, so that a draw between two comparisons is made once.
            sides = pairwise(_build(side, words) for side in (left, *rest))
            links: list[Expression] = [
                Call(_OPERATORS[type(test)], pair) for test, pair in zip(tests, sides, strict=True)
            ]
            return _chain(_OPERATORS[ast.And], links)
        case ast.IfExp(test, if_true, if_false):
            return call(choose, test, if_true, if_false)
        case ast.Call(ast.Name(id=name), arguments, []) if name in words.lookups:
            return words.lookups[name](_label(name, arguments))
        case ast.Call(ast.Name(id=name), arguments, []) if name in words.forms:
            return words.forms[name]([Argument(name, argument) for argument in arguments])
        case ast.Call(ast.Name(id=name), arguments, []) if name in _DRAWS:
            if len(arguments) != _DRAWS[name][1]:
                raise InputError(f"{name}() takes {_DRAWS[name][1]} argument(s).")
            built = [_build(argument, words) for argument in arguments]
            if words.stand_draw and name == "truncated_normal":
                raise InputError(f"{name}() is for traits. Here, bound a normal() with clip().")
            if words.stand_draw:
                return Call(distributions.ParameterDraw(name), (words.stand_draw(), *built))
            return Call(_DRAWS[name][0], (words.draw(), *built))
        case ast.Call(ast.Name(id=name), arguments, []):
            known = [*FUNCTIONS, *words.lookups, *words.forms]
            function, wanted = FUNCTIONS[require("function", name, known)]
            if wanted is None and len(arguments) >= 2:
                return _chain(function, [_build(argument, words) for argument in arguments])
            if len(arguments) != wanted:
                raise InputError(
                    f"{name}() takes {wanted or 'two or more'} argument(s), not {len(arguments)}."
                )
            return call(function, *arguments)
        case ast.Call(ast.Attribute() as method):
            raise unknown("function", ast.unparse(method), FUNCTIONS)
    raise InputError(
        f"'{ast.unparse(node)}' is not arithmetic. A formula may hold numbers, parameters,"
        " + - * / ^, comparisons and functions such as exp(), min() and census()."
    )


def _chain(function: Callable[..., Value], operands: list[Expression]) -> Expression:
    """Join operands in halves, so that a long list makes a shallow tree."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return Call(function, (_chain(function, operands[:half]), _chain(function, operands[half:])))


def _label(function: str, arguments: list[ast.expr]) -> str:
    match arguments:
        case [ast.Constant(value=str() | int() as label)]:
            return str(label)
        case [ast.Name() | ast.Attribute(value=ast.Name()) as dotted]:
            return ast.unparse(dotted)
    raise InputError(
        f"{function}() takes one name. Put quotes round it if it holds spaces or signs,"
        f" as in {function}('large adult')."
    )
