"""Meshes for the long run. Those that suit a scenario's own years may not suit a thousand."""

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aggregate.sizes.mesh import Mesh
from aggregate.sizes.refining import HELD, chosen
from lifecycle import limits
from lifecycle.errors import InputError, listed
from lifecycle.formula.values import Array
from lifecycle.numbers import percent
from lifecycle.scenario import Scenario

_TOLERANCE = 5e-3
_HARDLY_ANY = 1e-3
_MOST_WIDENINGS = 6
_MOST_HALVINGS = 3

_Answer = TypeVar("_Answer")


class LongTrial(NamedTuple, Generic[_Answer]):
    """What the long run gives on one set of meshes. The last axis of each array is the setting.

    Attributes:
        amounts: The numbers in the answer, which change smoothly with the mesh.
        lasting: By population, the share of stands in which it lasts.
        beyond: For each meshed population, the largest shares that passed each end in a year.
    """

    answer: _Answer
    amounts: Array
    lasting: Array
    beyond: Mapping[str, Array]


def converged(
    scenario: Scenario,
    values: Mapping[str, Array],
    follow: Callable[[Mapping[str, Mesh]], LongTrial[_Answer]],
) -> _Answer:
    """Return the answer on meshes that are wide and fine enough for it, or refuse to give one."""
    meshes, trial = _widened(scenario, chosen(scenario, values).meshes, follow)
    free = [name for name, trait in scenario.meshes.items() if trait.points is None]
    if not free:
        return trial.answer
    coarse = follow({**meshes, **{name: meshes[name].coarser() for name in free}})
    for _ in range(_MOST_HALVINGS):
        is_same = _moved(coarse, trial) <= _TOLERANCE and (coarse.lasting == trial.lasting).all()
        if is_same or any(2 * meshes[name].cells > limits.MESH_POINTS for name in free):
            break
        meshes = {**meshes, **{name: meshes[name].finer() for name in free}}
        coarse, trial = trial, follow(meshes)
    if (moved := _moved(coarse, trial)) > 4 * _TOLERANCE:
        raise InputError(
            f"the long run does not converge on the mesh of {listed(scenario.carried)}: with half"
            f" the points, it moves by {percent(moved)}. Narrow the mesh."
        )
    return trial.answer


def _widened(
    scenario: Scenario,
    meshes: Mapping[str, Mesh],
    follow: Callable[[Mapping[str, Mesh]], LongTrial[_Answer]],
) -> tuple[Mapping[str, Mesh], LongTrial[_Answer]]:
    """Widen until nobody passes an end, or only in stands that die out all the same."""
    trial, moved = follow(meshes), np.inf
    for _ in range(_MOST_WIDENINGS):
        if _beyond(trial) <= HELD or (moved <= _TOLERANCE and _beyond(trial, lasting=True) <= HELD):
            return meshes, trial
        wider = {name: _wider(mesh, trial.beyond[name]) for name, mesh in meshes.items()}
        try:
            further = follow(wider)
        except InputError:  # its formulas do not hold out there
            if _beyond(trial) <= _HARDLY_ANY:
                return meshes, trial
            raise
        same_fates = (trial.lasting == further.lasting).all()
        meshes, trial, moved = wider, further, _moved(trial, further) if same_fates else np.inf
    if moved > _TOLERANCE and _beyond(trial) > HELD:
        raise InputError(
            f"in the long run {listed(scenario.carried)} outgrows its mesh, and no wider one that"
            " was tried holds it. Bound its growth with min() or clip()."
        )
    return meshes, trial


def _wider(mesh: Mesh, beyond: Array) -> Mesh:
    downward, upward = beyond.max(axis=1) > HELD
    wider = mesh.wider(downward, upward)
    return wider.coarser() if wider.cells > limits.MESH_POINTS else wider


def _beyond(trial: LongTrial[_Answer], *, lasting: bool = False) -> float:
    settings = trial.lasting.any(axis=0) if lasting else slice(None)
    return max(float(shares[:, settings].max(initial=0)) for shares in trial.beyond.values())


def _moved(one: LongTrial[_Answer], other: LongTrial[_Answer]) -> float:
    """Compare the settings in which the same populations last, and are bounded."""
    same = (one.lasting == other.lasting).all(axis=0)
    size = np.nan_to_num(np.abs(other.amounts))
    scale = np.maximum(size, 0.01 * size.max(axis=1, keepdims=True))
    scale = np.maximum(scale, 1e-6 * size.max() + 1e-300)
    return float(np.nan_to_num(np.abs(one.amounts - other.amounts) / scale)[:, same].max(initial=0))
