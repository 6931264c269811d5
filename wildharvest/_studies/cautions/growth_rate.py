"""What a lambda is the growth rate of, where that is not simply a year of the scenario."""

import numpy as np

from aggregate.rhythm import LONGEST_ROUND, rhythm_of
from lifecycle.errors import listed
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from wildharvest._studies.cautions.situation import Situation


def which_years(scenario: Scenario) -> list[str]:
    """Say so if lambda is for other years than the run's, or cannot be a long-run rate."""
    rhythm, step = rhythm_of(scenario), scenario.step
    span, run = counted(len(rhythm.years), step), counted(scenario.years, step)
    if rhythm.first_year is None:
        if len(rhythm.years) >= LONGEST_ROUND > scenario.years:
            return [f"The schedules take too long to repeat, so lambda is the mean over {span}."]
        return [
            "The rates keep changing, so there is no long-run growth rate. Lambda is the mean over"
            f" this run's {run}."
        ]
    if rhythm.first_year > scenario.years:
        return [
            f"Lambda is for the rates from {step} {rhythm.first_year} on, which is after this run"
            f" of {run} has ended. The rates change until then, so it does not describe the run:"
            " use project or run for that."
        ]
    if len(rhythm.years) > scenario.years:
        return [
            f"Lambda is the mean over the schedules' whole round of {span}, which is longer than"
            f" this run of {run}."
        ]
    if rhythm.first_year > 1:
        return [f"Rates change at first. Lambda is for those from {step} {rhythm.first_year} on."]
    return []


def other_years(situation: Situation) -> list[str]:
    return which_years(situation.scenario) if _has_a_lambda(situation) else []


def _has_a_lambda(situation: Situation) -> bool:
    scenario = situation.scenario
    return situation.gives_lambda and not (scenario.remembered or scenario.kind_weights.is_changing)


def left_out(situation: Situation) -> list[str]:
    if situation.gives_lambda and situation.scenario.kind_weights.is_changing:
        return ["There is no lambda, because the chances of the kinds of year read the year."]
    if not _has_a_lambda(situation):
        return []
    scenario = situation.scenario
    found = []
    lasting = [draw.name.rsplit(" each ")[0] for draw in scenario.averaged_draws if not draw.yearly]
    if lasting:
        found.append(
            f"Lambda holds {listed(lasting)} at the mean, so it misses whatever happens only at"
            " other values. Judge by the counts."
        )
    if len(scenario.year_kinds) > 1 and np.ptp(scenario.kind_chances[1], axis=0).any():
        found.append(
            "Lambda is that of the mean year, and does not know which kinds of year follow each"
            " other. Judge by the counts, or by the stochastic lambda of analyze."
        )
    return found + situation.equations.doubts_on_lambda()
