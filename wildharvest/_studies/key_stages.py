"""The fate of the stages that breed and of those harvested, which a total of seedlings can hide."""

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.roles import breeders, stocks
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from wildharvest._studies.decline import HALF, ever_below
from wildharvest._studies.measures import Measure

COLUMNS = ["population", "stages", "role", "start", "final", "q05", "q95", "below_half"]
WHOLE = ""  # in place of the name of some stages
_MOST_NAMED = 3


def fates(run: Trajectories) -> pd.DataFrame:
    """Return a row for each set of key stages that is not its whole population."""
    return _table(run, _key_stages(run))


def fates_of_the_wholes(run: Trajectories) -> pd.DataFrame:
    """Return the same for each population, whose fall a risk for some stages can hide."""
    layout = run.scenario.layout
    return _table(run, {(name, (*layout.stages_of(name),)): [] for name in layout.populations})


def _table(run: Trajectories, sets: dict[tuple[str, tuple[int, ...]], list[str]]) -> pd.DataFrame:
    rows = []
    for (population, stages), roles in sets.items():
        counts = run.count(list(stages))
        if not counts.any():  # such as fruit, which is gone by every census
            continue
        low, high = np.quantile(counts[-1], [0.05, 0.95])
        ends = (counts[0].mean(), counts[-1].mean(), low, high)
        name = _name(run.scenario, population, stages) if roles else WHOLE
        fell = ever_below(counts, HALF)[-1].mean()
        rows.append((population, name, " and ".join(roles), *ends, fell))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[3:], float))


def _key_stages(run: Trajectories) -> dict[tuple[str, tuple[int, ...]], list[str]]:
    scenario = run.scenario
    taking = {t.name for t in scenario.tallies if run.series(t.population, t.label).any()}
    harvested = [stock for stock in stocks(scenario) if taking & stock.by_event.keys()]
    found: dict[tuple[str, tuple[int, ...]], list[str]] = {}
    for name, roles in (("breeding", breeders(scenario)), ("harvested", harvested)):
        for role in roles:
            if len(role.stages) < len(scenario.stages[role.population]):
                own = found.setdefault((role.population, role.stages), [])
                if name not in own:
                    own.append(name)
    return found


def candidates(scenario: Scenario) -> dict[tuple[str, str], list[int]]:
    """Return each set that `fates` may have a row for, by its population and name."""
    return {
        (role.population, _name(scenario, role.population, role.stages)): list(role.stages)
        for role in (*breeders(scenario), *stocks(scenario))
    }


def final_of(population: str, name: str) -> Measure:
    return Measure(population, f"final {name}")


def _name(scenario: Scenario, population: str, stages: tuple[int, ...]) -> str:
    layout = scenario.layout
    names = [layout.compartments[stage].stage for stage in stages]
    for group, members in layout.populations[population].groups.items():
        if set(members) == set(names):
            return group
    if len(names) > _MOST_NAMED and stages[-1] - stages[0] == len(stages) - 1:
        return f"{names[0]} to {names[-1]}"
    return listed(names)
