"""Two scenarios that mean the same, and what is expected of such a pair."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import wildharvest
from metamorphic import readings
from metamorphic.comparisons import (
    MismatchError,
    assert_close,
    assert_same_law,
    require,
)
from wildharvest import InputError, load

_ANALYSED = ("lambda_", "net_reproductive_rate", "generation_time", "threshold", "equilibrium")
_SOLVER_ERROR = 1e-5  # results are printed to five digits


class RefusedError(Exception):
    """The scenarios were refused, in a way that the rewrite allows."""


def _unchanged(series):
    return series


@dataclass
class Pair:
    """
    Attributes:
        translate: Turns the series of the rewritten scenario into those of the original.
        options: How the rewritten scenario's individuals are to be run.
        may_refuse: Whether it is enough for the rewritten scenario to be refused.
    """

    original: dict
    rewritten: dict
    translate: Callable = _unchanged
    options: dict = field(default_factory=dict)
    may_refuse: bool = False

    def read(self, of_original, of_rewritten=None):
        """Read both sides. One that is refused while the other runs is a mismatch."""
        left = _or_refusal(of_original, self.original)
        right = _or_refusal(of_rewritten or of_original, self.rewritten)
        if isinstance(right, InputError) and (self.may_refuse or isinstance(left, InputError)):
            raise RefusedError(right)
        for name, side in (("original", left), ("rewritten", right)):
            if isinstance(side, InputError):
                raise MismatchError(f"only the {name} scenario is refused: {side}")
        return left, right

    def error(self):
        """Return the stated errors of both sides together."""
        errors = self.read(readings.mesh_error)
        require(None not in errors)
        return sum(errors)


_LOADED = {}


def loaded(scenario):
    """Load each scenario once, since choosing its mesh is slow."""
    key = repr(scenario)
    if key not in _LOADED:
        if len(_LOADED) > 50:
            _LOADED.clear()
        _LOADED[key] = load(scenario)
    return _LOADED[key]


def _or_refusal(reading, scenario):
    try:
        return reading(loaded(scenario))
    except InputError as refusal:
        return refusal


def same_equations(pair):
    left, right = pair.read(readings.mean_equations)
    assert_close(left, pair.translate(right), pair.error())


def same_equations_in_each_replicate(pair):
    left, right = pair.read(lambda scenario: readings.paired_equations(scenario, 1, 4))
    assert_close(left, pair.translate(right), pair.error())


def _individuals(pair, seed, replicates):
    left, right = pair.read(
        lambda scenario: readings.individuals(scenario, seed, replicates),
        lambda scenario: readings.individuals(scenario, seed, replicates, **pair.options),
    )
    return left, pair.translate(right)


def same_draws(pair):
    assert_close(*_individuals(pair, seed=1, replicates=2))


def same_law(pair):
    assert_same_law(lambda seed, replicates: _individuals(pair, seed, replicates))


def same_analysis(pair):
    def analysis(scenario):
        result = wildharvest.analyze(scenario, out=False)
        found = {name: getattr(result, name) for name in _ANALYSED}
        return {name: np.sum(value) for name, value in found.items() if value is not None}

    left, right = pair.read(analysis)
    both = left.keys() & right.keys()  # less is reported where there is a mesh
    require(both)
    error = max(pair.error(), _SOLVER_ERROR)
    assert_close({name: left[name] for name in both}, {name: right[name] for name in both}, error)
