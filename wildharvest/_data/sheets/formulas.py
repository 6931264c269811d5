"""Work out a workbook's plain arithmetic by Excel's rules, which are not Python's.

A minus sign binds tighter than a power, powers go from left to right, and % divides by 100.
"""

import math
import operator
import re
from collections.abc import Callable

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import coordinate_to_tuple

_LEVELS: list[dict[str, Callable[[float, float], float]]] = [
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
]
_ONE_CELL = re.compile(r"\$?[A-Za-z]{1,3}\$?\d+")


class NotArithmeticError(Exception):
    """Only a spreadsheet program can work this formula out."""


def work_out(formula: str, cell_value: Callable[[int, int], float]) -> float:
    """Return a formula's value. `cell_value` is given a row and a column, counted from 0."""
    try:
        tokens = [token for token in Tokenizer(formula).items if token.type != Token.WSPACE]
        reader = _Reader(tokens, cell_value)
        value = reader.expression()
    except (TokenizerError, ArithmeticError, ValueError, IndexError, RecursionError):
        raise NotArithmeticError from None
    if reader.tokens:
        raise NotArithmeticError
    return value


class _Reader:
    def __init__(self, tokens: list[Token], cell_value: Callable[[int, int], float]) -> None:
        self.tokens = tokens
        self._cell_value = cell_value

    def expression(self, level: int = 0) -> float:
        if level == len(_LEVELS):
            return self._percentage()
        value = self.expression(level + 1)
        while self.tokens and self.tokens[0].value in _LEVELS[level]:
            combine = _LEVELS[level][self.tokens.pop(0).value]
            value = combine(value, self.expression(level + 1))
        return value

    def _percentage(self) -> float:
        value = self._operand()
        while self.tokens and self.tokens[0].type == Token.OP_POST:
            self.tokens.pop(0)
            value /= 100
        return value

    def _operand(self) -> float:
        token = self.tokens.pop(0)
        if token.type == Token.OP_PRE:
            return -self._operand() if token.value == "-" else self._operand()
        if token.type == Token.PAREN and token.subtype == Token.OPEN:
            value = self.expression()
            if self.tokens.pop(0).type != Token.PAREN:
                raise NotArithmeticError
            return value
        if token.subtype == Token.NUMBER:
            return float(token.value)
        if token.subtype == Token.RANGE and _ONE_CELL.fullmatch(token.value):
            row, column = coordinate_to_tuple(token.value.replace("$", ""))
            return self._cell_value(row - 1, column - 1)
        raise NotArithmeticError
