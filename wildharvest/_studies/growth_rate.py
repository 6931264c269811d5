"""What a lambda is the growth rate of, where that is not simply a year of the scenario."""

import numpy as np

from aggregate.rhythm import LONGEST_ROUND, rhythm_of
from aggregate.sizes import refining
from lifecycle.errors import listed
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario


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


def on_lambda(scenario: Scenario) -> list[str]:
    """Warn of anything that a scenario's lambda could be mistaken for, if it has one."""
    return [] if scenario.remembered else which_years(scenario) + left_out(scenario)


def left_out(scenario: Scenario) -> list[str]:
    found = []
    lasting = [
        draw.name.rsplit(" each ")[0] for draw in scenario.environment_draws if not draw.yearly
    ]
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
    for population, trait in scenario.meshes.items():
        rates = refining.lambda_on_a_wider_mesh(scenario, population)
        if rates and abs(rates[1] - rates[0]) > 5 * refining.RATE_TOLERANCE:
            found.append(
                f"In the long run {population} outgrows the mesh of {trait.name}: with twice the"
                f" range, lambda changes by {rates[1] - rates[0]:.2g}. Widen the mesh."
            )
    return found
