"""Find the draws under which a stand of measured plants would outgrow any computer's memory.

Nothing crowds these plants, and each is an agent. Leaving such draws out only adds to a risk.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aggregate.inference.sized import curves, flowering
from aggregate.inference.sized.model import SizeModel
from aggregate.inference.sized.recruits import output
from lifecycle.formula.values import Array

_POINTS = 24
_TREE_YEARS, _HERB_YEARS = 100, 20
_MOST_GROWTH = 1000  # times the start
_BEYOND_THE_MEDIAN = 30  # times the median draw's growth, if that is more
_NODES, _WEIGHTS = np.array([-1, 0, 1]) * np.sqrt(3), np.array([1, 4, 1]) / 6


def are_runaways(model: SizeModel, drawn: Mapping[str, Array], swings: Array) -> NDArray[np.bool_]:
    """`swings` is the sd of growth between years, by draw."""
    if not model.recruitment.rate:
        return np.zeros(len(swings), dtype=bool)
    growth = rough_growth(model, drawn, swings)
    return np.asarray(growth > max(_MOST_GROWTH, _BEYOND_THE_MEDIAN * np.median(growth)))


def rough_growth(model: SizeModel, drawn: Mapping[str, Array], swings: Array) -> Array:
    """Return the factor by which each draw's stand grows, on a very coarse mesh."""
    scale, count = model.records.scale, len(swings)
    states = scale.state(np.geomspace(scale.smallest, scale.largest, _POINTS))
    own = {name: values[:, None] for name, values in drawn.items()}
    sd = np.hypot(curves.spread(scale, own, states), swings[:, None] * (not scale.is_of_trunks))
    later = states + curves.increment(scale, own, states) + sd * _NODES[:, None, None]
    places = np.interp(later, states, np.arange(_POINTS)).clip(max=_POINTS - 1.001)
    below, chances = (
        places.astype(int),
        _WEIGHTS[:, None, None] * flowering.survival_of_all(scale, own, states),
    )
    sources = np.broadcast_to(np.arange(count * _POINTS).reshape(count, -1), later.shape)
    lower = sources // _POINTS * _POINTS + below
    shares = np.stack([chances * (1 - (places - below)), chances * (places - below)])
    ends = (np.stack([lower, lower + 1]).ravel(), np.tile(sources.ravel(), 2))
    moves = sparse.csr_array((shares.ravel(), ends), shape=(count * _POINTS,) * 2)
    young = np.exp(own["log_recruitment"]) * output(scale, own, states)
    log_of_newborn = model.coefficients.get("recruit_mean", float(np.log(scale.smallest)))
    newborn = scale.state(np.exp(np.array(log_of_newborn)))
    held = scale.state(model.records.plants["held"].dropna().to_numpy())
    start = np.bincount(abs(held[:, None] - states).argmin(axis=1), minlength=_POINTS)
    stands = np.tile(start / start.sum(), (count, 1))
    for _ in range(_TREE_YEARS if scale.is_of_trunks else _HERB_YEARS):
        born = (stands * young).sum(axis=1)
        stands = (moves @ stands.ravel()).reshape(count, -1)
        stands[:, abs(states - newborn).argmin()] += born
        stands = np.minimum(stands, 1e100)
    return np.asarray(stands.sum(axis=1))
