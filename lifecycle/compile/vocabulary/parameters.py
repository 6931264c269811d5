"""What a parameter stands for: its value, with its draws, its schedule and the kinds of year."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from lifecycle.compile import schedules
from lifecycle.errors import InputError, at
from lifecycle.file.schema import Document, Draw
from lifecycle.formula.distributions import ParameterDraw, PosteriorDraw
from lifecycle.formula.expressions import (
    NOT_DRAWN,
    POSTERIOR,
    Call,
    Clock,
    Constant,
    EnvironmentDraw,
    Expression,
    Parameter,
    Series,
    pick,
)
from lifecycle.formula.parsing import compose
from lifecycle.formula.values import Array
from lifecycle.layout import same_spelling

Read: TypeAlias = Callable[..., Expression]  # as `Names.read`


def define(name: str, document: Document, read: Read) -> Expression:
    table = document.parameters[name]
    value: Expression | None = None
    if table.values is not None:
        series = Series(tuple(table.values), table.each_lasts, table.then == "repeat")
        value = Parameter(name, series)
    elif table.posterior and document.uncertainty:
        row = EnvironmentDraw(POSTERIOR, yearly=False)
        column = PosteriorDraw(_column(name, document))
        value = Parameter(name, Call(column, (row, read(table.value))))
    elif table.value is not None:
        value = Parameter(name, read(table.value))
    if table.each_replicate:
        level = EnvironmentDraw(f"{name} each replicate", yearly=False)
        held = Constant(NOT_DRAWN)
        value = _drawn(
            name, table.each_replicate, value, level if document.uncertainty else held, read
        )
    if table.each_year:
        level = EnvironmentDraw(f"{name} each year", yearly=True)
        value = _drawn(name, table.each_year, value, level, read)
    assert value is not None  # the schema asks for a value or a uniform draw
    if table.is_timed:
        due, otherwise = schedules.due(table, read), read(table.otherwise)
        value = compose("value if due else otherwise", value=value, due=due, otherwise=otherwise)
    return _in_each_kind_of_year(name, value, document, read)


def _in_each_kind_of_year(
    name: str, ordinary: Expression, document: Document, read: Read
) -> Expression:
    options = []
    for kind, year in document.year_kinds.items():
        with at(f"as set in year_kinds.{kind}"):
            own = {same_spelling(name): ordinary}
            options.append(read(year.set[name], own=own.get) if name in year.set else None)
    special = [option for option in options if option is not None]
    if not special:
        return ordinary
    places = [0 if option is None else 1 + special.index(option) for option in options]
    place = Call(partial(np.take, places), (Clock("kind"),))
    return Call(pick, (place, ordinary, *special))


def _column(name: str, document: Document) -> Array:
    assert document.posterior is not None  # the schema has checked that it matches
    column = np.array(document.posterior.draws[name])
    low, high = document.parameters[name].within or ("-inf", "inf")
    is_low = isinstance(low, int | float) and column.min() < low
    if is_low or (isinstance(high, int | float) and column.max() > high):
        raise InputError(
            f"its posterior has a draw of {column.min() if is_low else column.max():g}, which is"
            f" out of bounds. Give values from {low} to {high}."
        )
    return column


def _drawn(
    name: str, draw: Draw, mean: Expression | None, level: Expression, read: Read
) -> Expression:
    if mean is None:
        ends = (read(draw.low), read(draw.high))
        return Parameter(name, Call(ParameterDraw("uniform"), (level, *ends)))
    sd = read(draw.sd)
    if isinstance(fixed := sd.bind({}), Constant) and not fixed.value >= 0:
        raise InputError(f"sd is {fixed.value:g}. A standard deviation cannot be negative.")
    if draw.follows is None:
        return Call(ParameterDraw(draw.distribution), (level, mean, sd))
    correlation = read(draw.correlation)
    if isinstance(fixed := correlation.bind({}), Constant) and not -1 <= fixed.value <= 1:
        raise InputError(f"correlation is {fixed.value:g}. Give a value from -1 to 1.")
    return Call(
        ParameterDraw(draw.distribution), (level, mean, sd, read(draw.follows), correlation)
    )
