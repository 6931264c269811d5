"""Simulate in two loops: draws of the parameters, and for each draw many stands and their years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lifecycle import progress
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import even_levels, in_two_loops, ranks_of_parameters
from wildharvest._execution.job import Job
from wildharvest._studies import runner
from wildharvest._studies.decline import DeclineRule
from wildharvest._studies.risk import Risk

_SETTLED = 0.1  # the one-sided error rate at which one draw's risk is taken as known
_FAR = 2.5  # sds beyond the quantile that matters, at which a draw is safe with few stands
_DECLINE = 0.95  # of the start


class Sureness(NamedTuple):
    share: float
    draws: int


@dataclass(frozen=True)
class TwoLoops:
    """Asks of one setting how its risk depends on the parameters that are in doubt.

    Attributes:
        scenario: With that setting, and whatever outcomes the rules read.
        replicates: Those of a setting in the search, which say how much work is affordable.
    """

    job: Job
    scenario: Scenario
    simulation: runner.Simulation
    rules: list[DeclineRule]
    replicates: int

    @progress.phase("Finding how sure the advice is")
    def sureness(self, bound: float) -> Sureness:
        """Return the share of draws whose own risk is within the bound."""
        draws = int(np.clip(self.replicates // 8, 48, 256))
        first = int(np.clip(self.replicates // 64, 12, 32))
        more = (
            int(np.clip(max(self.replicates / 12, 3 / max(bound, 1e-3)), 2 * first, 1000)) - first
        )
        levels = even_levels(self.scenario, draws, self.job.seed)
        shortfalls = self._run(levels, first, partial(_shortfall, self.rules), "sureness")
        fell, stands = (shortfalls > 0).sum(axis=1), np.full(draws, first)
        is_open = np.array([_is_in_doubt(own, bound) for own in shortfalls])
        if is_open.any():
            open_levels = {name: own[is_open] for name, own in levels.items()}
            again = self._run(open_levels, more, partial(_shortfall, self.rules), "more sureness")
            fell[is_open] += (again > 0).sum(axis=1)
            stands[is_open] += more
        return Sureness(float(np.mean(fell <= bound * stands)), draws)

    @progress.phase("Finding where the doubt comes from")
    def doubts(self) -> pd.DataFrame:
        """Share the doubt about the stand's later numbers among the parameters, largest first."""
        levels = even_levels(self.scenario, max(2 * self.replicates, 256), self.job.seed)
        later = self._run(levels, 1, partial(_later_level, self.rules), "doubts")[:, 0]
        parameters = ranks_of_parameters(self.scenario, levels)
        shares = _relative_weights(np.array([*parameters.values()]).T, later)
        table = pd.DataFrame({"parameter": [*parameters], "share": shares})
        return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)

    def is_declining(self) -> bool:
        """Whether most stands end below their start."""
        later = self._run({}, 128, partial(_later_level, self.rules), "trend")
        return bool(np.median(later) < _DECLINE)

    def _run(
        self, levels: Mapping[str, Array], stands: int, reduce: runner.Reduce, purpose: str
    ) -> Array:
        seed = int(stream(self.job.seed, purpose, 0).integers(2**62))
        return simulate(self.job, self.scenario, self.simulation, levels, stands, reduce, seed)[0]


def simulate(
    job: Job,
    scenario: Scenario,
    simulation: runner.Simulation,
    levels: Mapping[str, Array],
    stands: int,
    reduce: Callable[[Trajectories], Array],
    seed: int | None = None,
    settings: runner.Settings | None = None,
) -> Array:
    """Return what `reduce` gives, by setting. Its last axis is cut into draws, and their stands."""
    draws = max(map(len, levels.values()), default=1)
    nested, how = in_two_loops(scenario, levels, stands), simulation.quickest(scenario)
    replicates = range(draws * stands)
    if settings or how.engine == "counts":
        studies = [(nested, settings or {"(no setting)": np.zeros(1)})]
        found = runner.simulate_settings(job, studies, how, replicates, reduce, seed)
    else:
        found = runner.simulate(job, [runner.Variant(nested)], how, replicates, reduce, seed)
    return np.reshape(found, (len(found), *found[0].shape[:-1], draws, stands))


def _shortfall(rules: list[DeclineRule], run: Trajectories) -> Array:
    return np.max([rule.shortfall(run) for rule in rules], axis=0)


def _later_level(rules: list[DeclineRule], run: Trajectories) -> Array:
    """Return the mean of the later half of the years, as a share of the usual start."""
    found = []
    for series in (rule.series(run) for rule in rules):
        start = abs(np.median(series[0])) or abs(np.median(series[1])) or 1
        found.append(series[len(series) // 2 :].mean(axis=0) / start)
    return np.min(found, axis=0)


def _is_in_doubt(shortfalls: Array, bound: float) -> bool:
    risk = Risk(int((shortfalls > 0).sum()), len(shortfalls))
    reach = _FAR - ndtri(np.clip(bound, 1e-6, 0.5))
    if not risk.fell and shortfalls.mean() + reach * shortfalls.std(ddof=1) < 0:
        return False
    return risk.at_least(_SETTLED) <= bound < risk.at_most(_SETTLED)


def _relative_weights(parameters: Array, outcome: Array) -> Array:
    """Share out a regression on normal scores, among parameters that may be correlated.

    The method is Johnson's (2000, Multivariate Behavioral Research 35:1-19).
    """
    ranks = pd.DataFrame(np.column_stack([parameters, outcome])).rank().to_numpy()
    scores = ndtri(ranks / (len(ranks) + 1))
    scores = (scores - scores.mean(axis=0)) / np.maximum(scores.std(axis=0), 1e-9)
    correlations = scores.T @ scores / len(scores)
    sizes, axes = np.linalg.eigh(correlations[:-1, :-1])
    sizes, axes = sizes[sizes > 1e-9], axes[:, sizes > 1e-9]
    explained = (axes / np.sqrt(sizes) @ axes.T @ correlations[:-1, -1]) ** 2
    by_chance = (1 - explained.sum()) / max(len(scores) - len(sizes), 1)
    weights = (axes * np.sqrt(sizes) @ axes.T) ** 2 @ np.maximum(explained - by_chance, 0)
    return weights / (weights.sum() or 1)
