"""A stage's fates as a chain of questions, each with a chance of its own.

Does it live? If so, does it grow? If not, does it shrink? If it moves, does it pass the nearest
stage? Any chances that answer these give a valid column of a matrix. Death is the last fate.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from aggregate.inference.posterior.priors import Priors
from lifecycle.formula.values import Array


class Question(NamedTuple):
    """Of the plants in `stage` that meet one of the fates in `yes` or `no`, which?"""

    kind: Literal["survival", "growth", "shrinking"]
    stage: int
    yes: list[int]
    no: list[int]
    past: int | None = None  # the stage that those who move may pass


def prior_weights(survival: Array, priors: Priors) -> Array:
    """Return the plants' worth of weight on each fate of each stage."""
    stages = np.arange(len(survival))
    is_likely = (survival > 0) | (abs(stages[:, None] - stages) <= 1)
    weights = np.where(is_likely, priors.fates, priors.far_moves)
    return np.vstack([weights, np.full(len(stages), priors.fates)])


def questions_of(weights: Array) -> Iterator[Question]:
    for stage, own in enumerate(weights.T):
        *living, death = np.flatnonzero(own).tolist()
        up = [fate for fate in living if fate > stage]
        down = [fate for fate in reversed(living) if fate < stage]
        yield Question("survival", stage, living, [death])
        if up:
            yield Question("growth", stage, up, [*down, stage])
        if down:
            yield Question("shrinking", stage, down, [stage])
        for place, nearest in enumerate(up[:-1], start=1):
            yield Question("growth", stage, up[place:], [nearest], nearest)
        for place, nearest in enumerate(down[:-1], start=1):
            yield Question("shrinking", stage, down[place:], [nearest], nearest)


def answers(questions: Sequence[Question], plants: Array) -> tuple[Array, Array]:
    """Count those who say yes, and no. The last axes of `plants` are the fate and the stage."""
    yes = [plants[..., one.yes, one.stage].sum(axis=-1) for one in questions]
    no = [plants[..., one.no, one.stage].sum(axis=-1) for one in questions]
    return np.stack(yes, axis=-1), np.stack(no, axis=-1)


def matrices(questions: Sequence[Question], chances: Array) -> Array:
    """Return survival and growth, with the dead as a stage. `chances` end with the question."""
    dead = questions[-1].stage + 1
    found = np.zeros((*chances.shape[:-1], dead + 1, dead + 1))
    found[..., dead, dead] = 1
    for place, one in enumerate(questions):
        if one.kind == "survival":
            found[..., [*one.yes, *one.no], one.stage] = 1
        found[..., one.yes, one.stage] *= chances[..., place, None]
        found[..., one.no, one.stage] *= 1 - chances[..., place, None]
    return found


def yearly_moves(matrix: Array, seen: Array, parts: Array, rng: np.random.Generator) -> Array:
    """Draw the yearly moves that lie behind those of several years.

    Args:
        matrix: As `matrices` gives it, by chain and interval.
        seen: The plants, by whole years followed, interval, fate and stage.
        parts: By whole years and interval, the chance that a plant was followed a year longer.
    """
    powers = [np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape)]
    for _ in seen:
        powers.append(matrix @ powers[-1])
    # The plants by the years that they have left, and then by where they will end and now are.
    waiting = np.zeros((len(seen) + 1, *matrix.shape), dtype=np.int64)
    for years, (plants, part) in enumerate(zip(seen, parts[..., None, None], strict=True)):
        longer: Array | int = 0
        if part.any():
            later, sooner = part * powers[years + 1], (1 - part) * powers[years]
            longer = rng.binomial(plants, later / np.maximum(later + sooner, 1e-300))
        waiting[years + 1] += longer
        waiting[years] += plants - longer
    moves = np.zeros(matrix.shape)
    for years in range(len(seen), 0, -1):
        chain, interval, end, now = np.nonzero(waiting[years, ..., :-1])
        chances = matrix[chain, interval, :, now] * powers[years - 1][chain, interval, end] + 1e-300
        drawn = rng.multinomial(
            waiting[years, chain, interval, end, now], chances / chances.sum(axis=1, keepdims=True)
        )
        onward = np.zeros((*matrix.shape, matrix.shape[-1]))
        onward[chain, interval, end, now] = drawn
        moves += np.einsum("cienx->cixn", onward)
        waiting[years - 1] += np.einsum("cienx->ciex", onward).astype(np.int64)
    return moves
