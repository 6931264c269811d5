"""Where the individuals of a few stands are, how far they travelled, and how clumped they end."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays.batch import Batch
from abm.arrays.tables import Table, X, Y
from abm.ensemble import Ensemble
from abm.plan import Plan
from lifecycle import progress
from lifecycle.formula.geometry import Map
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario

_MOST_KEPT = 20_000  # of a stage, picked at random
_MOST_PAIRED = 1500  # K does not change when a pattern is thinned at random
_MOST_STAGES_APART = 6
_BARS = 40
_FINE_BARS = np.append(0, np.geomspace(1e-3, 1e7, 4001))  # each is 0.6% wide


class Pattern(NamedTuple):
    stand_map: pd.DataFrame
    distances: pd.DataFrame
    ripleys_k: pd.DataFrame


@progress.phase("Mapping the first stand")
def of_the_first_stand(ensemble: Ensemble) -> Pattern:
    """Live replicate 0 again. A subclass may move as it likes, so its distances are not known."""
    scenario, journeys = ensemble.scenario, _Journeys()
    views = _on_mesa(ensemble) if ensemble.own_code else _as_arrays(ensemble, journeys)
    start, end = views
    chooser = np.random.default_rng(ensemble.seed)
    blocks = [
        pd.DataFrame(
            {
                "year": year,
                "population": scenario.layout.compartments[stage].population,
                "stage": scenario.layout.compartments[stage].stage,
                **dict(zip("xy", chooser.permutation(points)[:_MOST_KEPT].T, strict=True)),
            }
        )
        for year, view in ((0, start), (scenario.years, end))
        for stage, points in view.items()
    ]
    empty = pd.DataFrame(columns=["year", "population", "stage", "x", "y"])
    stand_map = pd.concat(blocks, ignore_index=True) if blocks else empty
    return Pattern(stand_map, journeys.table(), _clumping(scenario, end, chooser))


def kinds_drawn(scenario: Scenario) -> Iterator[tuple[str, str, list[int]]]:
    """Yield each population's groups and other stages or, if they are many, the whole of it."""
    layout = scenario.layout
    for population, table in layout.populations.items():
        kinds = {group: layout.own_stages(group, population) for group in table.groups}
        grouped = {stage for stages in kinds.values() for stage in stages}
        others = [stage for stage in layout.stages_of(population) if stage not in grouped]
        if len(others) > _MOST_STAGES_APART:
            kinds[f"other {population}" if kinds else population] = others
        else:
            kinds |= {layout.compartments[stage].stage: [stage] for stage in others}
        for name, stages in sorted(kinds.items(), key=lambda kind: kind[1]):
            yield population, name, stages


def ripleys_k(stand: Map, points: Array, radii: Array) -> Array:
    """Where the edges do not wrap, pairs are weighted by Ohser and Stoyan's (1981) translation."""
    from scipy.spatial.distance import pdist

    across, up = (pdist(points[:, [axis]], "cityblock") for axis in (0, 1))
    apart = np.asarray(stand.between(across, up, 0.0, 0.0))
    near = apart <= radii[-1]
    overlap = (stand.width - across[near]) * (stand.height - up[near])
    weights = np.ones(len(overlap)) if stand.wraps else stand.area / overlap
    pairs = np.bincount(np.searchsorted(radii, apart[near]), weights, len(radii))
    return stand.area * np.cumsum(pairs) / len(apart)


def _clumping(
    scenario: Scenario, view: dict[int, Array], chooser: np.random.Generator
) -> pd.DataFrame:
    stand, rows = scenario.map, []
    assert stand is not None
    radii = min(stand.width, stand.height) * np.geomspace(1 / 256, 1 / 4, 25)
    for population, name, stages in kinds_drawn(scenario):
        points = np.concatenate([np.zeros((0, 2)), *(view[s] for s in stages if s in view)])
        if len(points) > 1:
            found = ripleys_k(stand, chooser.permutation(points)[:_MOST_PAIRED], radii)
            rows += [(population, name, r, k) for r, k in zip(radii, found, strict=True)]
    table = pd.DataFrame(rows, columns=["population", "series", "radius", "k"])
    return table.assign(at_random=np.pi * table["radius"] ** 2)


class _Journeys:
    """The distances of each event, counted in fine bars so that a long run takes no more room."""

    def __init__(self) -> None:
        self._counts: dict[str, Array] = defaultdict(lambda: np.zeros(len(_FINE_BARS)))
        self._sums: dict[str, float] = defaultdict(float)

    def note(self, event: str, distances: Array) -> None:
        bars = np.searchsorted(_FINE_BARS, np.ravel(distances), side="right") - 1
        self._counts[event] += np.bincount(bars, minlength=len(_FINE_BARS))
        self._sums[event] += float(np.sum(distances))

    def table(self) -> pd.DataFrame:
        """Return bars up to the distance that 99% stay within, with each event's mean."""
        rows = []
        for event, counts in self._counts.items():
            if moves := int(counts.sum()):
                within = np.append(0, np.cumsum(counts)[:-1]) / moves
                edges = np.linspace(0, np.interp(0.99, within, _FINE_BARS), _BARS + 1)
                shares = np.diff(np.interp(edges, _FINE_BARS, within))
                bars = zip(edges[:-1], edges[1:], shares, strict=True)
                rows += [(event, moves, self._sums[event] / moves, *bar) for bar in bars]
        return pd.DataFrame(rows, columns=["event", "moves", "mean", "from", "to", "share"])


def _as_arrays(ensemble: Ensemble, journeys: _Journeys) -> list[dict[int, Array]]:
    plan = Plan(ensemble.scenario, ensemble.agents_from)
    batch = Batch(plan, ensemble.seed, range(1), in_full=True)
    batch.reader.on_travel = journeys.note

    def view() -> dict[int, Array]:
        return {
            stage: np.column_stack([holder.columns[X], holder.columns[Y]])
            for stage, holder in enumerate(batch.holders)
            if isinstance(holder, Table) and len(holder)
        }

    start = view()
    for _ in progress.steps(range(ensemble.scenario.years)):
        batch.step()
    return [start, view()]


def _on_mesa(ensemble: Ensemble) -> list[dict[int, Array]]:
    from abm.stand import state_of  # Mesa is slow to import

    stand = ensemble.stand(0)

    def view() -> dict[int, Array]:
        members = {holder.index: holder.members for holder in state_of(stand).holders}
        return {i: np.array([(one.x, one.y) for one in own]) for i, own in members.items() if own}

    start = view()
    for _ in progress.steps(range(ensemble.scenario.years)):
        stand.step()
    return [start, view()]
