"""Read a formula at every size of a mesh."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from aggregate.sizes.mesh import Mesh
from lifecycle.formula.expressions import Call, Expression, Readable
from lifecycle.formula.parsing import JUMPS
from lifecycle.formula.traits import IndividualDraw, TraitRef
from lifecycle.formula.values import Array, Value

_SIZE, _DRAW = "size", "draw"
_SLICES = (np.arange(64) + 0.5) / 64  # of a cell that a threshold cuts
_JUST_INSIDE = np.array([1e-6, 1 - 1e-6])
_REMEMBERED = 4


class Rule:
    """A bound formula, split into its shape and the inputs that all individuals share.

    While the inputs stay the same, so does the answer, and it need not be worked out again.
    """

    def __init__(self, formula: Expression) -> None:
        self.inputs: list[Expression] = []
        self.reads_size = formula.reads(TraitRef)
        self.draws = formula.reads(IndividualDraw)
        self._jumps: list[Hashable] = []
        self.shape = self._split(formula)
        self._known: dict[Hashable, Array] = {}

    def read_inputs(self, context: Readable) -> list[Value]:
        """Return each input: one number if it is the same in every column, or else an array."""
        with np.errstate(all="ignore"):
            found = [np.ravel(part.evaluate(context)) * 1.0 for part in self.inputs]
        return [own[0] if (own == own[0]).all() else own for own in found]

    def at(self, inputs: Sequence[Value], size: Value, level: Value = 0.5) -> Value:
        with np.errstate(all="ignore"):
            return _evaluate(self.shape, inputs, size, level)

    def over(self, mesh: Mesh, context: Readable) -> Array:
        """Return the value by size and column. A cell that a threshold cuts has its mean."""
        inputs = self.read_inputs(context)
        key = tuple(np.asarray(own).tobytes() for own in inputs)
        found = self._known.pop(key, None)
        if found is None:
            found = self._over(mesh, inputs)
        self._known[key] = found
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        return found

    def _over(self, mesh: Mesh, inputs: Sequence[Value]) -> Array:
        width = max(map(np.size, inputs), default=1)
        values = self.at(inputs, mesh.sizes[:, None]) + np.zeros((len(mesh), width))
        starts, widths = mesh.edges[:-1, None], np.diff(mesh.edges)[:, None]
        cut = np.zeros((mesh.cells, values.shape[1]), dtype=bool)
        with np.errstate(all="ignore"):
            for jump in self._jumps:
                first, last = (
                    _evaluate(jump, inputs, starts + widths * e, 0.5) for e in _JUST_INSIDE
                )
                cut |= first != last
            cells, columns = np.nonzero(cut)
            if len(cells):
                own = [v[columns, None] if isinstance(v, np.ndarray) else v for v in inputs]
                slices = starts[cells] + widths[cells] * _SLICES
                values[cells, columns] = np.mean(self.at(own, slices) + 0 * slices, axis=1)
        return values

    def _split(self, formula: Expression) -> Hashable:
        if not formula.is_individual:
            self.inputs.append(formula)
            return len(self.inputs) - 1
        if not isinstance(formula, Call):
            assert isinstance(formula, TraitRef | IndividualDraw)
            return _SIZE if isinstance(formula, TraitRef) else _DRAW
        shape = (formula.function, *map(self._split, formula.arguments))
        if formula.function in JUMPS:
            self._jumps.append(shape)
        return shape


def _evaluate(shape: Any, inputs: Sequence[Value], size: Value, level: Value) -> Value:
    if isinstance(shape, int):
        return inputs[shape]
    if isinstance(shape, str):
        return size if shape == _SIZE else level
    function, *arguments = shape
    return function(*[_evaluate(argument, inputs, size, level) for argument in arguments])
