"""Choose the checks that a scenario allows, and size them to run in seconds."""

from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ks_2samp

from abm.ensemble import Engine, Ensemble
from aggregate.projection import censuses
from lifecycle import progress
from lifecycle.compile.resolving import load, revised
from lifecycle.errors import InputError, at
from lifecycle.runtime.conditions import BLOCK, stream
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import Trajectories, summary_columns
from lifecycle.scenario import Scenario
from validation.checks.area import SHRINKING, AreaScaling, area_checks
from validation.checks.carrying import carrying_checks
from validation.checks.environment import environment_checks
from validation.checks.evidence import Check, z_of
from validation.checks.identical import twin_check
from validation.checks.linear import extinction_check, moment_checks
from validation.checks.pools.founders import founder_checks
from validation.checks.pools.leavers import leaver_checks
from validation.checks.pools.streams import stream_checks
from validation.checks.pools.takes import take_checks
from validation.checks.pools.young import young_checks
from validation.checks.published import paper_checks
from validation.checks.residuals import Residuals

_MOST_TRACED_VALUES = 30_000_000
_MOST_COUNTED = 1e9
_MOST_GROWTH = 30  # times the start, in the runs on agents

SHARED = "all scenarios"  # in place of a scenario's name
_POOL_CHECKS = (leaver_checks, young_checks, take_checks, founder_checks, stream_checks)


@dataclass(frozen=True)
class Effort:
    stands: int  # replicates on agents
    individuals: int  # the mean size of those stands, at most
    years: int  # their horizon, at most
    counts: int  # replicates on the counts engine
    settings: int  # drawn for comparison with the paper
    turns: int  # of Mesa agents, one for each agent in each event
    draws: int  # of each case, by the code that the twins share


FULL = Effort(
    stands=512, individuals=700, years=20, counts=8 * BLOCK, settings=40, turns=400_000, draws=5000
)
QUICK = Effort(
    stands=40, individuals=300, years=6, counts=BLOCK, settings=4, turns=40_000, draws=500
)


@dataclass(frozen=True)
class Findings:
    checks: list[Check]
    scaling: AreaScaling | None
    not_checked: list[str]


@dataclass(frozen=True)
class Trial:
    """The checks of one scenario. `published` says that it is a catalogue entry, unchanged."""

    scenario: Scenario
    seed: int
    effort: Effort = FULL
    published: bool = False

    def run(self) -> Findings:
        given = self.scenario
        with at(given.name), progress.phase("Checking", parts=4):
            checks = []
            if self.published:
                checks += paper_checks(given.name, self.seed, self.effort.settings)
            checks += environment_checks(given, self._seed("environment"))
            if given.meshes:
                return self._meshed(checks)
            # The counts engine and the exact results know only the average individual.
            average = revised(given, alike=True, patches=1) if given.heterogeneity else given
            totals = _totals(average)
            years = _horizon(totals, _MOST_GROWTH * totals[0], self.effort.years)
            scale = min(1.0, self.effort.individuals / max(totals[: years + 1].mean(), 1))
            longest = load(given, years=_horizon(totals, _MOST_GROWTH * totals[0], given.years))
            roomy = _with_room_for_every_radius(longest, scale)
            checks += self._as_given(load(longest, scale=roomy), share=scale / roomy)
            progress.next_part()
            checks += self._at_full_size(average, totals)
            progress.next_part()
            brief = load(average, years=years)
            checks += self._between_engines(load(brief, scale=scale))
            progress.next_part()
            scaling = None
            if average.is_linear:
                checks.append(self._extinction(brief, "agents", 4 * self.effort.stands))
                checks.append(self._extinction(brief, "counts", self.effort.counts))
            elif totals[0] > 0:
                found, scaling = area_checks(brief, self._seed("area"), self.effort.counts)
                checks += found
        named = [replace(check, scenario=given.name) for check in checks]
        not_checked = _not_checked(given, scale, years)
        if scaling and all(check.name != SHRINKING for check in checks):
            why = "chance still rules a huge stand"
            if np.isnan(scaling.exponent):
                why = "the gap is too small to measure at two sizes"
            not_checked.append(f"whether {SHRINKING} in {given.name}, because {why}")
        return Findings(named, scaling, not_checked)

    def _meshed(self, checks: list[Check]) -> Findings:
        """Neither the counts engine nor the exact results can follow a trait with a mesh."""
        given, totals = self.scenario, _totals(self.scenario)
        years = _horizon(totals, _MOST_GROWTH * totals[0], given.years)
        scale = min(1.0, self.effort.individuals / max(totals[: years + 1].mean(), 1))
        longest = load(given, years=years)
        roomy = _with_room_for_every_radius(longest, scale)
        checks += self._as_given(load(longest, scale=roomy), share=scale / roomy)
        named = [replace(check, scenario=given.name) for check in checks]
        return Findings(named, None, _not_checked(given, scale, years))

    def _extinction(self, scenario: Scenario, engine: Engine, replicates: int) -> Check:
        return extinction_check(scenario, engine, self._seed("extinction"), replicates)

    def _as_given(self, small: Scenario, share: float) -> list[Check]:
        """Check the twins against each other, and individuals against their own chances.

        Stands that could not be made small are fewer: `share` of the usual number.
        """
        checks, ways = [], _ways_to_hold(small)
        stands = max(int(share * self.effort.stands * self.effort.years / small.years), 16)
        if small.heterogeneity:  # its formulas may need agents, except where it pools them itself
            ways = {"agents": ["all"]} | (
                {"pooled agents": small.agents_from} if small.agents_from else {}
            )
        for label, first_agents in ways.items():
            ensemble = Ensemble(small, self._seed(f"twins {label}"), "agents", first_agents)
            checks.append(twin_check(ensemble, label, self.effort.turns))
            if small.heterogeneity:
                residuals = Residuals(ensemble)
                residuals.watch(stands)
                checks += residuals.checks(f"differing {label}")
            if label == "agents" and any(event.carry for event in small.events):
                checks += carrying_checks(ensemble, 16)
        return checks

    def _seed(self, purpose: str) -> int:
        """Give each run its own seed, so that runs which are compared are independent."""
        return int(stream(self.seed, f"{self.scenario.name} {purpose}", 0).integers(2**62))

    def _watched(
        self, ensemble: Ensemble, replicates: int, label: str
    ) -> tuple[list[Check], Trajectories]:
        residuals = Residuals(ensemble)
        individuals = residuals.watch(replicates)
        checks = residuals.checks(label)
        if ensemble.scenario.is_linear:
            checks += moment_checks(individuals, ensemble.seed, label)
        return checks, individuals

    def _at_full_size(self, scenario: Scenario, totals: NDArray[np.float64]) -> list[Check]:
        rows = len(scenario.layout.compartments) + len(scenario.tallies)
        traced_in_a_year = BLOCK * rows * len(scenario.events) * scenario.steps_per_year
        years = _horizon(totals, _MOST_COUNTED, _MOST_TRACED_VALUES // traced_in_a_year)
        ensemble = Ensemble(load(scenario, years=years), self._seed("counts"), "counts")
        return self._watched(ensemble, max(BLOCK, self.effort.counts // 2), "counts")[0]

    def _between_engines(self, small: Scenario) -> list[Check]:
        checks, samples = [], {}
        for label, first_agents in _ways_to_hold(small).items():
            ensemble = Ensemble(small, self._seed(label), "agents", first_agents)
            found, samples[label] = self._watched(ensemble, self.effort.stands, label)
            checks += found
        samples["counts"] = Ensemble(small, self._seed("small"), "counts").run(self.effort.counts)
        return checks + [
            _same_law(a, samples[a], b, samples[b]) for a, b in combinations(samples, 2)
        ]


def pool_checks(seed: int, effort: Effort = FULL) -> list[Check]:
    """Check the code that the twins share. It needs no scenario, so a call runs this once."""
    return [
        replace(check, scenario=SHARED)
        for index, checks_of in enumerate(_POOL_CHECKS)
        for check in checks_of(stream(seed, "pool checks", index), effort.draws)
    ]


def _with_room_for_every_radius(scenario: Scenario, scale: float) -> float:
    """Return the scale, enlarged until no radius passes half the map."""
    while scenario.map and scale < 1:
        try:
            Ensemble(load(scenario, scale=scale), 0, "agents", "all").run(2)
            break
        except InputError:
            scale = min(2 * scale, 1)
    return scale


def _ways_to_hold(scenario: Scenario) -> dict[str, list[str]]:
    """Return choices of the first stages to be agents."""
    middles = [f"{p}.{s[len(s) // 2]}" for p, s in scenario.stages.items() if len(s) > 1]
    return {"agents": ["all"]} | ({"pooled agents": middles} if middles else {})


def _not_checked(scenario: Scenario, scale: float, years: int) -> list[str]:
    found = [
        "whether the scenario file is read as you meant it, since all engines share one compiled"
        " scenario"
    ]
    if scale < 1:
        found.append("agents at full size, since they ran in smaller stands")
    if years < scenario.years:
        found.append("most statistical checks in the later years")
    if scenario.heterogeneity:
        found.append(
            "the values of traits and yields, moves between patches, and whom a harvest picks,"
            " except that the Mesa agents and the arrays give the same"
        )
    if scenario.map:
        found.append(
            "who is whose neighbour, how far each travels and who is lost over an edge, except"
            " that the Mesa agents and the arrays give the same"
        )
    if scenario.meshes:
        found.append("the equations on their mesh, which `run` compares with the individuals")
    elif scenario.heterogeneity:
        found.append("the gap from the equations, except for the average individual")
    return found


def _same_law(first: str, one: Trajectories, second: str, other: Trajectories) -> Check:
    """Compare the last year by Kolmogorov and Smirnov's test, which ties can only make cautious."""
    columns = summary_columns(one.scenario)
    z = [
        z_of(ks_2samp(one.values[i, -1], other.values[i, -1], method="asymp").pvalue)
        for i in range(len(columns))
    ]
    name = f"same distribution, {first} and {second}"
    return Check.largest(name, z, lambda i: f"{columns[i]}, year {one.scenario.years}", len(z))


def _totals(scenario: Scenario) -> NDArray[np.float64]:
    """Return the equations' total by year, stopping before it grows out of all reach."""
    totals = []
    for census in islice(censuses(Context(scenario), rounded=True), scenario.years + 1):
        totals.append(float(np.sum(sum(census[: scenario.layout.stage_count]))))
        if len(totals) > 1 and totals[-1] > _MOST_COUNTED:
            break
    return np.array(totals)


def _horizon(totals: NDArray[np.float64], largest: float, longest: int) -> int:
    """Return the years, one at least, for which the total stays within `largest`."""
    within = int(np.logical_and.accumulate(totals <= largest).sum()) - 1
    return max(1, min(within, longest))
