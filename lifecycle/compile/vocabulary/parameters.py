"""What a parameter stands for: its value, with its draws, its schedule and the kinds of year."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from lifecycle.compile import schedules
from lifecycle.errors import InputError, at
from lifecycle.file.schema import Document, Draw
from lifecycle.formula.distributions import ParameterDraw
from lifecycle.formula.expressions import (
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
from lifecycle.layout import same_spelling

Read: TypeAlias = Callable[..., Expression]  # as `Names.read`


def define(name: str, document: Document, read: Read) -> Expression:
    table = document.parameters[name]
    value: Expression | None = None
    if table.values is not None:
        series = Series(tuple(table.values), table.each_lasts, table.then == "repeat")
        value = Parameter(name, series)
    elif table.value is not None:
        value = Parameter(name, read(table.value))
    for draw, yearly in ((table.each_replicate, False), (table.each_year, True)):
        if draw is not None:
            value = _drawn(name, draw, value, yearly, read)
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


def _drawn(name: str, draw: Draw, mean: Expression | None, yearly: bool, read: Read) -> Expression:
    uniform = EnvironmentDraw(f"{name} each {'year' if yearly else 'replicate'}", yearly)
    if mean is None:
        ends = (read(draw.low), read(draw.high))
        return Parameter(name, Call(ParameterDraw("uniform"), (uniform, *ends)))
    sd = read(draw.sd)
    if isinstance(fixed := sd.bind({}), Constant) and not fixed.value >= 0:
        raise InputError(f"sd is {fixed.value:g}. A standard deviation cannot be negative.")
    return Call(ParameterDraw(draw.distribution), (uniform, mean, sd))
