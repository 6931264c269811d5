"""Checks on what the equations, or the individuals as they were simulated, leave out."""

from abm.plan import pooled_stages
from abm.subclasses import unseen_behaviour
from aggregate.averaging import mean_path_is_exact
from aggregate.mean_year import bent_draws
from aggregate.outcomes import SEQUENCES
from lifecycle.errors import listed
from wildharvest._studies import runner
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.rare_outcomes import doubts_on_the_mean

_HISTORY = {"age", "time_in_stage", "years_since_harvest", "times_harvested"}
_SETTINGS_CHECKED = 5
IN_A_CHANGING_CLIMATE = (
    "Sustainability is not judged here: the chances of the kinds of year keep changing, so there"
    " is no long run. The answer holds for these `years` only."
)


def inaccurate_equations(situation: Situation) -> list[str]:
    found = situation.equations.doubts()
    if situation.simulation is None and situation.settings is not None:
        settings = runner.a_sample(situation.settings, _SETTINGS_CHECKED)
        found += doubts_on_the_mean(situation.scenario, settings, situation.seed)
    return found


def average_individuals(situation: Situation) -> list[str]:
    return [] if situation.simulation else situation.equations.on_averages()


def stand_ins_for_chance(situation: Situation) -> list[str]:
    """Say how random years and draws are treated, in a result that simulates nobody."""
    scenario, settings = situation.scenario, situation.settings
    if situation.simulation:
        return []
    if settings is not None and not mean_path_is_exact(scenario, settings):
        return [
            f"The equations are averaged over {SEQUENCES} sequences of random years and draws, so"
            " their results move with the seed."
        ]
    averaged = bent_draws(scenario, {}) if settings is None else []
    held = [draw.name for draw in scenario.averaged_draws if draw.name not in averaged]
    if names := dict.fromkeys(name.rsplit(" each ")[0] for name in held):
        return [f"The equations hold each drawn parameter at its mean: {listed(names)}."]
    return []


def held_estimates(situation: Situation) -> list[str]:
    if situation.simulation or situation.settings is None or not situation.scenario.has_a_posterior:
        return []
    return [
        "The equations alone are solved at the estimates, as if those were exact. To allow for"
        " their uncertainty, simulate with `replicates`, or use `wildharvest limit`."
    ]


def unjudged_sustainability(situation: Situation) -> list[str]:
    if situation.is_advised and situation.scenario.kind_weights.is_changing:
        return [IN_A_CHANGING_CLIMATE]
    if situation.is_advised and situation.why_not_the_equations:
        return [not_judged(situation.why_not_the_equations)]
    return []


def not_judged(why_not_the_equations: str) -> str:
    return (
        "Sustainability is not judged here. It is read from the equations, and"
        f" {why_not_the_equations}. Judge by the individuals' risk, over as many `years` as matter."
    )


def unseen_behaviour_of_classes(situation: Situation) -> list[str]:
    if situation.simulation is None or not situation.simulation.has_own_code:
        return []
    from abm.stand import has_own_choice  # it imports Mesa, which other runs can do without

    scenario, ensemble = situation.scenario, situation.simulation.ensemble(situation.scenario, 0)
    pooled = pooled_stages(scenario, ensemble.agents_from)
    return unseen_behaviour(
        scenario, ensemble.classes or {}, pooled, chooses=has_own_choice(ensemble.model)
    )


def late_history(situation: Situation) -> list[str]:
    """Say where an individual's age and history start late, if anything reads or records them."""
    scenario, simulation = situation.scenario, situation.simulation
    if simulation is None or simulation.engine == "counts":
        return []
    has_history = any(scenario.traits.values()) or bool(_HISTORY & {*scenario.heterogeneity})
    is_read = has_history and scenario.heterogeneity
    if not (is_read or situation.records_individuals or simulation.has_own_code):
        return []
    pooled = pooled_stages(scenario, simulation.ensemble(scenario, 0).agents_from)
    if not pooled:
        return []
    owners = {scenario.layout.compartments[stage].population for stage in pooled}
    carried = [trait.name for name, trait in scenario.meshes.items() if name in owners]
    gap = ""
    if carried:
        gap = (
            f" If {listed(carried)} is inherited, or changes in those stages, only the equations"
            " follow that, and the individuals' result is wrong."
        )
    return [
        f"{listed(map(scenario.layout.label, pooled))}: held as counts. An individual's age,"
        " history and traits start only when it leaves them, and it inherits nothing through"
        f" them.{gap} For whole lives, use `agents_from='all'`."
    ]
