"""The one list of checks that an answer goes through. Each gives the sentences that apply."""

from collections.abc import Callable, Iterable

from lifecycle.compile.checks import cautions as stated_cautions
from wildharvest._studies.cautions import growth_rate, life_history, readings
from wildharvest._studies.cautions.caution import Caution, Severity
from wildharvest._studies.cautions.situation import Situation

Check = Callable[[Situation], Iterable[str]]


def stated(situation: Situation) -> list[str]:
    """Return the scenario's own cautions, and mark those that only some settings raise."""
    always = stated_cautions(situation.scenario)
    anywhere = stated_cautions(situation.scenario, situation.settings) if situation.settings else []
    return always + [f"At some settings: {said}" for said in anywhere if said not in always]


CHECKS: dict[Check, Severity] = {
    readings.unseen_behaviour_of_classes: Severity.SERIOUS,
    readings.inaccurate_equations: Severity.SERIOUS,
    life_history.unsustained: Severity.SERIOUS,
    life_history.no_recruits: Severity.SERIOUS,
    life_history.endless_lives: Severity.SERIOUS,
    readings.held_estimates: Severity.SERIOUS,
    readings.unjudged_sustainability: Severity.SERIOUS,
    readings.average_individuals: Severity.SERIOUS,
    stated: Severity.CARE,
    readings.late_history: Severity.CARE,
    life_history.blind_quota: Severity.CARE,
    life_history.short_horizon: Severity.CARE,
    life_history.rates_from_an_equilibrium: Severity.CARE,
    life_history.unrecovered_stock: Severity.CARE,
    life_history.fast_growers: Severity.CARE,
    growth_rate.other_years: Severity.CARE,
    growth_rate.left_out: Severity.CARE,
    readings.stand_ins_for_chance: Severity.NOTE,
}


def cautions_on(situation: Situation, checks: Iterable[Check] = CHECKS) -> list[Caution]:
    severities = dict(CHECKS)
    if situation.is_advised:  # a setting may then seem safe only because the run ends
        severities[life_history.short_horizon] = Severity.SERIOUS
    return [Caution(text, severities[check]) for check in checks for text in check(situation)]
