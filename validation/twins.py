"""Hold the two engines of individuals to each other. For one seed they must be identical."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from time import monotonic, thread_time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.ensemble import Ensemble, collector_paused
from abm.plan import Plan, pooled_stages
from lifecycle import progress
from lifecycle.errors import InputError, LimitError, TwinMismatchError, at
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories, columns
from validation.mesa_work import turns_by_year

if TYPE_CHECKING:
    from abm.stand import Stand

_REPLAYED_TURNS = 400_000  # about a second's work
_MOST_REPLAYED = 8  # replicates
_OVERDRAFT = 2  # times the turns, to get through a single year of a large stand
_MOST_SECONDS = 3.0


class Replay(NamedTuple):
    """What a run's second living showed."""

    replayed: int  # individual-years that were identical in both engines
    own_behaviour: bool = False  # whether a subclass made any difference


class _OutOfTimeError(Exception):
    """The Mesa agents have had their time."""


@progress.phase("Checking against the other engine")
def replay(ensemble: Ensemble, run: Trajectories) -> Replay:
    """Live a part of a run again in the other engine: on Mesa, all of it."""
    if ensemble.engine == "counts":
        return Replay(0)
    lived = agents_by_year(ensemble, run)[:-1]
    if ensemble.own_code:
        only_watch = _own_code_only_watches(ensemble, run)
        return Replay(int(lived.sum()) if only_watch else 0, own_behaviour=not only_watch)
    if ensemble.engine == "mesa":
        _require_same(ensemble, replace(ensemble, engine="agents").run(run.replicates), run.values)
        return Replay(int(lived.sum()))
    first = Trajectories(run.scenario, run.values[:, :, :_MOST_REPLAYED])
    replicates, years = affordable(ensemble, first, _REPLAYED_TURNS)
    replayed = 0.0
    for replicate, twin in enumerate(_on_mesa(ensemble, replicates, years) if years else ()):
        censuses = twin.values.shape[1]
        _require_same(ensemble, twin, run.values[:, :censuses, [replicate]], replicate)
        replayed += lived[: censuses - 1, replicate].sum()
    return Replay(int(replayed))


def agents_by_year(ensemble: Ensemble, run: Trajectories) -> Array:
    """Return the individuals that are not held as counts, by year and replicate."""
    pooled = pooled_stages(run.scenario, ensemble.agents_from)
    return run.count([s for s in range(run.scenario.layout.stage_count) if s not in pooled])


def affordable(ensemble: Ensemble, run: Trajectories, turns: int) -> tuple[int, int]:
    """Return the first replicates, and their first years, that Mesa can live in so many turns."""
    scenario = ensemble.scenario
    by_year = turns_by_year(Plan(scenario, ensemble.agents_from), run)
    replicates = int((np.cumsum(by_year.sum(axis=0)) <= turns).sum())
    if replicates:
        return replicates, scenario.years
    years = int((np.cumsum(by_year[:, 0]) <= turns).sum())
    return 1, years or int(by_year[0, 0] <= _OVERDRAFT * turns)


def first_difference(one: Trajectories, other: Array, first_replicate: int = 0) -> str:
    """Say where two runs first differ; nothing if they do not. Sums may differ by rounding."""
    differs = ~np.isclose(one.values, other, rtol=1e-13, atol=1e-9, equal_nan=True)
    if not differs.any():
        return ""
    year, replicate, column = np.argwhere(differs.transpose(1, 2, 0))[0]
    return f"{columns(one.scenario)[column]}, year {year}, replicate {first_replicate + replicate}"


def _require_same(
    ensemble: Ensemble, twin: Trajectories, values: Array, first_replicate: int = 0
) -> None:
    if place := first_difference(twin, values, first_replicate):
        raise TwinMismatchError(
            f"the arrays and the Mesa agents differ in {place}, with seed {ensemble.seed}. This is"
            " a fault in wildharvest, not in your scenario. Please report it, with run.json."
        )


def _on_mesa(ensemble: Ensemble, replicates: int, years: int) -> list[Trajectories]:
    """Return the whole years that each replicate lived.

    The work was only estimated. Where that was far too low, as for a year that teems with seeds
    or a stand in tight clumps, the clock ends it.
    """
    for module in ("abm.own_model", *(["scipy.spatial"] if ensemble.scenario.map else [])):
        import_module(module)  # before the clock starts
    stands: list[list[Array]] = []
    with (
        suppress(_OutOfTimeError, LimitError),  # the arrays hold more agents than Mesa may
        progress.checked(_time_limit(_MOST_SECONDS)),
        at(ensemble.scenario.name),
    ):
        for replicate in progress.steps(range(replicates)):
            with collector_paused():
                _live(ensemble.stand(replicate), years, stands)
    return [Trajectories.from_records(ensemble.scenario, np.array(own)) for own in stands]


def _live(stand: "Stand", years: int, stands: list[list[Array]]) -> None:
    """Add the stand's censuses to `stands` as they are taken, since it may be stopped."""
    from abm.stand import state_of

    def census() -> Array:
        return np.array([np.ravel(value) for value in state_of(stand).record()], dtype=float)

    stands.append([census()])
    for _ in progress.steps(range(years)):
        stand.step()
        stands[-1].append(census())


def _time_limit(seconds: float) -> Callable[[], None]:
    """Count the processor's seconds, so that a busy machine replays as much as an idle one."""
    end, next_look = thread_time() + seconds, 0.0

    def check() -> None:
        nonlocal next_look
        if monotonic() >= next_look:  # this clock is ten times as quick to read
            if (left := end - thread_time()) <= 0:
                raise _OutOfTimeError
            next_look = monotonic() + left

    return check


def _own_code_only_watches(ensemble: Ensemble, run: Trajectories) -> bool:
    plain = replace(ensemble, engine="agents", classes=None, model=None)
    try:
        return not any(
            first_difference(plain.run(count), run.values[:, :, :count])
            for count in (1, run.replicates)
        )
    except InputError:  # without the classes, the stand passes some limit
        return False
