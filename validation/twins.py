"""Hold the two engines of individuals to each other. For one seed they must be identical."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.ensemble import Ensemble
from abm.plan import pooled_stages
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, TwinMismatchError
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories, columns

_REPLAYED_TURNS = 400_000  # an agent has a turn in each event; this takes a second or two
_MOST_REPLAYED = 8  # replicates
_TURNS_OF_AN_OPERATION = 10
_TURNS_ON_A_MAP = 4
_OVERDRAFT = 4  # times the turns, to get through a single year of a large stand


class Replay(NamedTuple):
    """What a run's second living showed."""

    replayed: int  # individual-years that were identical in both engines
    own_behaviour: bool = False  # whether a subclass made any difference


def replay(ensemble: Ensemble, run: Trajectories) -> Replay:
    """Live a part of a run again in the other engine: on Mesa, all of it."""
    if ensemble.engine == "counts":
        return Replay(0)
    agents = agents_by_year(ensemble, run)
    if ensemble.classes:
        only_watch = _classes_only_watch(ensemble, run)
        return Replay(int(agents[:-1].sum()) if only_watch else 0, own_behaviour=not only_watch)
    replicates, years = run.replicates, run.scenario.years
    if ensemble.engine == "agents":
        replicates, years = affordable(ensemble, agents[:, :_MOST_REPLAYED], _REPLAYED_TURNS)
    if not years:
        return Replay(0)
    twin = replace(
        ensemble,
        scenario=load(ensemble.scenario, years=years),
        engine="mesa" if ensemble.engine == "agents" else "agents",
    )
    place = first_difference(twin.run(replicates), run.values[:, : years + 1, :replicates])
    if place:
        raise TwinMismatchError(
            f"the arrays and the Mesa agents differ in {place}, with seed {ensemble.seed}. This is"
            " a fault in wildharvest, not in your scenario. Please report it, with run.json."
        )
    return Replay(int(agents[:years, :replicates].sum()))


def agents_by_year(ensemble: Ensemble, run: Trajectories) -> Array:
    """Return the individuals that are not held as counts, by year and replicate."""
    pooled = pooled_stages(run.scenario, ensemble.agents_from)
    return run.count([s for s in range(run.scenario.layout.stage_count) if s not in pooled])


def affordable(ensemble: Ensemble, agents: Array, turns: int) -> tuple[int, int]:
    """Return the first replicates, and their first years, that Mesa can live in so many turns."""
    scenario = ensemble.scenario
    overhead = _TURNS_OF_AN_OPERATION * sum(len(event.operations) for event in scenario.events)
    by_year = (agents[:-1] * len(scenario.events) + overhead) * scenario.steps_per_year
    by_year *= _TURNS_ON_A_MAP if scenario.map else 1
    replicates = int((np.cumsum(by_year.sum(axis=0)) <= turns).sum())
    if replicates:
        return replicates, scenario.years
    years = int((np.cumsum(by_year[:, 0]) <= turns).sum())
    return 1, years or int(by_year[0, 0] <= _OVERDRAFT * turns)


def first_difference(one: Trajectories, other: Array) -> str:
    """Say where two runs first differ; nothing if they do not. Sums may differ by rounding."""
    differs = ~np.isclose(one.values, other, rtol=1e-13, atol=1e-9, equal_nan=True)
    if not differs.any():
        return ""
    year, replicate, column = np.argwhere(differs.transpose(1, 2, 0))[0]
    return f"{columns(one.scenario)[column]}, year {year}, replicate {replicate}"


def _classes_only_watch(ensemble: Ensemble, run: Trajectories) -> bool:
    plain = replace(ensemble, engine="agents", classes=None)
    try:
        return not any(
            first_difference(plain.run(count), run.values[:, :, :count])
            for count in (1, run.replicates)
        )
    except InputError:  # without the classes, the stand passes some limit
        return False
