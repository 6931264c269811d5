"""Evaluate many expressions together, working out what they have in common only once."""

from collections.abc import Callable, Hashable

from lifecycle.formula.expressions import Call, Constant, Expression, Readable
from lifecycle.formula.values import Value


class Program:
    """A flat list of steps, each of which fills one slot from earlier ones."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, int] = {}
        self._start: list[Value] = []
        self._readings: list[tuple[int, Expression]] = []
        self._calls: list[tuple[int, Callable[..., Value], tuple[int, ...]]] = []

    def add(self, expression: Expression) -> int:
        """Return the slot that will hold a bound expression's value."""
        key: Hashable = expression
        if isinstance(expression, Call):
            arguments = tuple(map(self.add, expression.arguments))
            key = (expression.function, arguments)
        elif isinstance(expression, Constant) and isinstance(expression.value, float):
            key = float(expression.value).hex()
        if key not in self._slots:
            slot = self._slots[key] = len(self._start)
            self._start.append(expression.value if isinstance(expression, Constant) else 0.0)
            if isinstance(expression, Call):
                self._calls.append((slot, expression.function, arguments))
            elif not isinstance(expression, Constant):
                self._readings.append((slot, expression))
        return self._slots[key]

    def run(self, context: Readable) -> list[Value]:
        values = self._start.copy()
        for slot, reading in self._readings:
            values[slot] = reading.evaluate(context)
        for slot, function, arguments in self._calls:
            values[slot] = function(*[values[argument] for argument in arguments])
        return values
