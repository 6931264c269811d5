"""The one way in which `run` and the studies solve or simulate a scenario and its variants.

Every variant gets the same seed, so all live through the same years and their differences are
paired.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np

from abm.ensemble import Engine, Ensemble
from abm.plan import pooled_stages
from abm.sizes import check_agents, check_count, check_work
from aggregate.averaging import rough_path
from aggregate.equations import equations_of
from aggregate.outcomes import outcome_and_means
from aggregate.projection import project
from aggregate.sizes.refining import on_the_first_meshes
from lifecycle import limits
from lifecycle.compile.checks import check
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError, at, listed, whole_number
from lifecycle.formula.values import Array
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories, columns
from lifecycle.scenario import Scenario
from validation import twins
from wildharvest._execution import storage
from wildharvest._execution.job import Job
from wildharvest._studies.measures import Measures

Settings: TypeAlias = Mapping[str, Array]  # each parameter's value in each setting
Reduce: TypeAlias = Callable[[Trajectories], Array]  # the last axis must stay the replicates

_COLUMNS_AT_ONCE = 8192  # enough to hide Python's own overhead, and few enough for the cache
_VALUES_AT_ONCE = 4_000_000
# Less than this is not worth starting workers for: years of replicates or, with agents, of agents.
_LIGHT_WORK = {"agents": 40_000_000, "mesa": 400_000, "counts": 2_000_000, "equations": 30_000_000}
_AGENT_YEARS_FOR_A_SETTING = {"agents": 1e8, "mesa": 1e6, "counts": np.inf}
_MOST_SAMPLED = 101
_COST_OF_A_MAP = 8  # times the work for each individual
SEQUENCES_SEARCHED = 512  # of years, for a bumper one that the replicates may all have missed
_PIECES = 8  # of heavy work, at least, however many workers there are
_PIECES_OF_OWN_CODE = 128


@dataclass(frozen=True)
class Variant:
    scenario: Scenario
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def loaded(self) -> Scenario:
        return _with_values(self.scenario, tuple(self.values.items()))


@lru_cache(maxsize=32)
def _with_values(scenario: Scenario, values: tuple[tuple[str, float], ...]) -> Scenario:
    """A search comes back to a setting many times."""
    return load(scenario, set=dict(values))


_rough_path = lru_cache(maxsize=32)(rough_path)


def variants(scenario: Scenario, settings: Settings) -> list[Variant]:
    rows = zip(*(values.tolist() for values in settings.values()), strict=True)
    return [Variant(scenario, dict(zip(settings, row, strict=True))) for row in rows]


@dataclass(frozen=True)
class Simulation:
    """How individuals are simulated. Each name applies in the scenarios that know it."""

    engine: Engine
    agents_from: Sequence[str] | None = None
    classes: Mapping[str, type] | None = None
    model: type | None = None

    @property
    def has_own_code(self) -> bool:
        return bool(self.classes or self.model)

    @property
    def options(self) -> dict[str, Any]:
        """What decides the numbers, for a job's record."""
        options: dict[str, Any] = {"engine": self.engine, "agents_from": self.agents_from}
        if not self.has_own_code:
            return options
        from wildharvest._execution.fingerprints import fingerprint  # it imports Mesa and scipy

        if self.classes:
            options["classes"] = {name: kind.__qualname__ for name, kind in self.classes.items()}
            options["class_code"] = {name: fingerprint(kind) for name, kind in self.classes.items()}
        if self.model:
            options |= {"model": self.model.__qualname__, "model_code": fingerprint(self.model)}
        return options

    def quickest(self, scenario: Scenario) -> "Simulation":
        """Return the fastest way to simulate the same law."""
        return self if self.has_own_code else replace(self, engine=fastest(scenario).engine)

    def ensemble(self, scenario: Scenario, seed: int, size: float | None = None) -> Ensemble:
        first = [n for n in self.agents_from or () if n == "all" or scenario.layout.knows(n)]
        classes = {n: kind for n, kind in (self.classes or {}).items() if n in scenario.stages}
        return Ensemble(scenario, seed, self.engine, first, classes, size, self.model)

    def why_not_the_equations(self, scenario: Scenario, *, for_yields: bool = False) -> str:
        """Return why the equations cannot speak for these individuals, or nothing if they can."""
        if own_code := self.ensemble(scenario, 0).own_code:
            return f"they leave out {listed(own_code)}"
        return equations_of(scenario).why_not_valid(for_yields=for_yields)

    def size(self, scenario: Scenario) -> float | None:
        """Return the agents that the equations expect in an average year."""
        if self.engine != "counts":
            pooled = pooled_stages(scenario, self.ensemble(scenario, 0).agents_from)
            agents = [s for s in range(scenario.layout.stage_count) if s not in pooled]
            with suppress(InputError):
                return float(_rough_path(scenario).count(agents).mean())
        return None


def fastest(*scenarios: Scenario) -> Simulation:
    return Simulation("agents" if any(one.heterogeneity for one in scenarios) else "counts")


def affordable_replicates(scenario: Scenario, simulation: Simulation) -> int:
    """Return the replicates for one setting of a search: a power of two, and some seconds' work."""
    return 2 ** int(np.clip(np.log2(_stands_for_a_setting(scenario, simulation)), 8, 11))


def replicates_for_a_glance(scenario: Scenario, simulation: Simulation) -> int:
    """Return the replicates for a first look at each of a hundred settings or more."""
    return 2 ** int(np.clip(np.log2(_stands_for_a_setting(scenario, simulation) / 50), 4, 8))


def _stands_for_a_setting(scenario: Scenario, simulation: Simulation) -> float:
    agent_years = (simulation.size(scenario) or 1) * scenario.years * scenario.steps_per_year
    return _AGENT_YEARS_FOR_A_SETTING[simulation.engine] / agent_years


def paired_equations(scenario: Scenario, drawn: Conditions) -> Trajectories:
    """Return the equations along each replicate's own years, from the individuals' start."""
    with at(scenario.name):
        return project(scenario, drawn, rounded=True)


def for_a_rough_look(scenario: Scenario) -> Scenario:
    """Where each draw has a kernel of its own, only a coarse mesh is quick enough."""
    if scenario.meshes and scenario.lasting_draws:
        return on_the_first_meshes(scenario)
    return scenario


def through_many_years(scenario: Scenario, seed: int) -> Trajectories:
    """A few replicates may all miss a bumper year, which the equations can look for cheaply."""
    scenario = for_a_rough_look(scenario)
    return paired_equations(scenario, conditions.draw(scenario, seed, range(SEQUENCES_SEARCHED)))


def check_size(ensemble: Ensemble, equations: Trajectories, replicates: int) -> None:
    """Refuse at once a run whose equations show that it would outgrow the engine."""
    scenario = ensemble.scenario
    stages = range(scenario.layout.stage_count)
    largest = np.max([equations.count([stage]).mean(axis=1) for stage in stages], axis=0)
    agents = twins.agents_by_year(ensemble, equations).mean(axis=1)
    for year in range(scenario.years + 1):
        with at(f"{scenario.name}: in year {year} the equations expect"):
            if ensemble.engine != "counts":
                check_agents(agents[year], as_objects=ensemble.engine == "mesa")
            check_count(largest[year])
    if ensemble.engine != "counts":
        with at(f"{scenario.name}: the equations expect"):
            check_work(agents, replicates)


def is_light(ensemble: Ensemble, replicates: int) -> bool:
    steps = ensemble.scenario.years * ensemble.scenario.steps_per_year
    work = replicates * steps * max(ensemble.size or 1, 1)
    if ensemble.scenario.map and ensemble.engine == "agents":
        work *= _COST_OF_A_MAP
    return work < _LIGHT_WORK[ensemble.engine]


def simulate_and_store(job: Job, ensemble: Ensemble, replicates: int) -> Trajectories:
    """Simulate whichever replicates the job's folder does not hold yet, and keep them there."""
    scenario = ensemble.scenario
    values = np.empty((len(columns(scenario)), scenario.years + 1, replicates))
    found = np.zeros(replicates, dtype=bool)
    if job.path:
        found = storage.read_parts(job.path, scenario, values, discard_damaged=True)
    gaps = np.flatnonzero(np.diff(found, prepend=True, append=True)).reshape(-1, 2).tolist()
    light = is_light(ensemble, replicates)
    pieces = max(_PIECES, job.jobs) if job.shares_out(light) else 1
    if ensemble.own_code:  # which may fail in any replicate, and should not cost the earlier ones
        pieces = max(pieces, _PIECES_OF_OWN_CODE)
    tasks = [task for start, stop in gaps for task in ensemble.tasks(range(start, stop), pieces)]
    for task, part in job.each(ensemble.simulate, tasks, "Simulating", light=light):
        values[:, :, task.start : task.stop] = part
        if job.folder:
            for name, content in storage.part_files(scenario, part, task).items():
                job.folder.write(name, content)
    return Trajectories(scenario, values)


def check_settings(scenario: Scenario, settings: Settings, *, simulated: bool) -> None:
    """Refuse too many settings, or a corner of them that makes no valid scenario."""
    count = len(next(iter(settings.values())))
    most = limits.SIMULATED_SETTINGS if simulated else limits.SETTINGS
    limits.enforce(count, most, "settings", "Use fewer points, or the equations alone.")
    extremes = sorted(
        {int(f(values)) for values in settings.values() for f in (np.argmin, np.argmax)}
    )
    with at(f"{scenario.name}, as varied"):
        check(scenario, {name: values[[*extremes, -1]] for name, values in settings.items()})
    for place in extremes if scenario.map else ():  # a radius or a kernel is checked as it is read
        load(scenario, set={name: float(values[place]) for name, values in settings.items()})


def a_sample(settings: Settings, most: int = _MOST_SAMPLED) -> Settings:
    """Return settings from all over a study, few enough to ask questions of the scenario at."""
    count = len(next(iter(settings.values())))
    chosen = np.unique(np.linspace(0, count - 1, most).astype(int))
    return {name: values[chosen] for name, values in settings.items()}


def in_chunks(scenario: Scenario, settings: Settings) -> list[Settings]:
    size = _COLUMNS_AT_ONCE // equations_of(scenario).work_for_a_setting
    return _in_groups(settings, size // 16 if scenario.is_random else size)


def _in_groups(settings: Settings, size: int) -> list[Settings]:
    count = len(next(iter(settings.values())))
    return [{k: v[i : i + size] for k, v in settings.items()} for i in range(0, count, size)]


def solve(
    job: Job,
    scenario: Scenario,
    settings: Settings,
    function: Callable[[Settings], Any],
    years: int,
) -> Array:
    """Apply a function of the equations to every setting. Settings are its result's last axis."""
    chunks = in_chunks(scenario, settings)
    light = len(chunks) * _COLUMNS_AT_ONCE * years < _LIGHT_WORK["equations"]
    with at(scenario.name):
        found = job.kept(partial(_as_array, function), chunks, "Solving", light=light)
    return np.concatenate(found, axis=-1)


def simulate(
    job: Job,
    cases: Sequence[Variant],
    simulation: Simulation,
    replicates: int | range,
    reduce: Reduce | None = None,
    seed: int | None = None,
) -> list[Array]:
    """Return each variant's `Trajectories.values`, or what `reduce` makes of them."""
    seed = job.seed if seed is None else seed
    numbers = replicates
    if not isinstance(numbers, range):
        numbers = range(whole_number("the number of stands", numbers, 1))
    typical = cases[len(cases) // 2]
    size = simulation.size(typical.loaded)
    ensemble = simulation.ensemble(typical.scenario, seed, size)
    light = is_light(ensemble, len(cases) * len(numbers))
    pieces = ensemble.tasks(numbers, jobs=1 if light else max(1, _PIECES // len(cases)))
    tasks = [(case, piece) for case in cases for piece in pieces]
    work = partial(_simulate, simulation, seed, size, reduce)
    parts = job.kept(work, tasks, "Simulating", light=light)
    starts = range(0, len(parts), len(pieces))
    return [np.concatenate(parts[i : i + len(pieces)], axis=-1) for i in starts]


def simulate_settings(
    job: Job,
    studies: Sequence[tuple[Scenario, Settings]],
    simulation: Simulation,
    replicates: range,
    reduce: Reduce,
    seed: int | None = None,
) -> list[Array]:
    """Return what `reduce` makes of each setting of each scenario, in that order.

    The settings share their years. On the counts engine they run side by side, which is far
    quicker, and then they share no other draws.
    """
    if simulation.engine != "counts":
        cases = [case for study in studies for case in variants(*study)]
        return simulate(job, cases, simulation, replicates, reduce, seed)
    first = studies[0][0]
    widest = max(_VALUES_AT_ONCE // ((first.years + 1) * len(columns(first))), conditions.BLOCK)
    widest = min(widest, _COLUMNS_AT_ONCE)
    pieces = [replicates[i : i + widest] for i in range(0, len(replicates), widest)]
    groups = [
        (scenario, some)
        for scenario, settings in studies
        for some in _in_groups(settings, max(widest // len(replicates), 1))
    ]
    tasks = [(*group, piece) for group in groups for piece in pieces]
    stands = len(replicates) * sum(len(next(iter(own.values()))) for _, own in studies)
    work = partial(_simulate_settings, job.seed if seed is None else seed, reduce)
    parts = job.kept(
        work, tasks, "Simulating", light=is_light(simulation.ensemble(first, 0), stands)
    )
    starts = range(0, len(parts), len(pieces))
    return [one for i in starts for one in np.concatenate(parts[i : i + len(pieces)], axis=-1)]


def solve_or_simulate(
    job: Job,
    scenario: Scenario,
    settings: Settings,
    simulation: Simulation,
    replicates: int | None,
    measures: Measures,
) -> Array:
    """Return `measures` by population, setting and replicate. The equations count as one."""
    if replicates is not None:
        runs = simulate(job, variants(scenario, settings), simulation, replicates, measures)
        return np.stack(runs, axis=2)
    function = partial(_by_the_equations, scenario, measures.outcomes, job.seed)
    return solve(job, scenario, settings, function, scenario.years)[..., None]


def _by_the_equations(
    scenario: Scenario, outcomes: Sequence[str], seed: int, settings: Settings
) -> list[Array]:
    ends, means = outcome_and_means(scenario, settings, seed)
    return list(np.broadcast_arrays(*ends, 0.0, *(means.outcome(name) for name in outcomes)))


def growth(start: Array, final: Array, years: int) -> Array:
    return (final / np.where(start > 0, start, np.nan)) ** (1 / years)


def _as_array(function: Callable[[Settings], Any], settings: Settings) -> Array:
    return np.array(function(settings), dtype=float)


def _simulate(
    simulation: Simulation,
    seed: int,
    size: float | None,
    reduce: Reduce | None,
    task: tuple[Variant, range],
) -> Array:
    case, replicates = task
    scenario = case.loaded
    values = simulation.ensemble(scenario, seed, size).simulate(replicates)
    return reduce(Trajectories(scenario, values)) if reduce else values


def _simulate_settings(seed: int, reduce: Reduce, task: tuple[Scenario, Settings, range]) -> Array:
    """Return an array by setting, whose last axis is the replicates."""
    scenario, settings, replicates = task
    values = Ensemble(scenario, seed, "counts").simulate_settings(settings, replicates)
    found = reduce(Trajectories(scenario, values))
    return np.array(np.split(found, found.shape[-1] // len(replicates), axis=-1))
