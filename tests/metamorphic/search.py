"""The list of checks, and how to try one on a scenario."""

import random
import traceback
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

from metamorphic import commands, individual_rewrites, map_rewrites, rewrites
from metamorphic.comparisons import MismatchError, NotApplicableError
from metamorphic.pairs import (
    RefusedError,
    same_analysis,
    same_draws,
    same_equations,
    same_equations_in_each_replicate,
    same_law,
)
from wildharvest import InputError

COMPARED, REFUSED, NOT_APPLICABLE, FAILED = "compared", "refused", "not applicable", "failed"


@dataclass(frozen=True)
class Result:
    status: str
    message: str = ""


@dataclass(frozen=True)
class Check:
    """A rewrite and what is expected of its pair or, without `expect`, a comparison of commands.

    Attributes:
        share: The share of scenarios on which a search tries it. Slow checks get fewer.
    """

    rewrite: Callable
    expect: Callable | None
    share: float

    @property
    def name(self):
        return self.rewrite.__name__ + (f": {self.expect.__name__}" if self.expect else "")

    def is_due(self, seed):
        return random.Random(f"{self.name} {seed}").random() < self.share

    def try_on(self, scenario, seed):
        try:
            pair = self.rewrite(deepcopy(scenario), random.Random(seed))
            if self.expect:
                self.expect(pair)
        except NotApplicableError:
            return Result(NOT_APPLICABLE)
        except (RefusedError, InputError) as refusal:
            return Result(REFUSED, str(refusal))
        except MismatchError as mismatch:
            return Result(FAILED, str(mismatch))
        except Exception:
            return Result(FAILED, f"crash\n{traceback.format_exc(limit=-3)}")
        return Result(COMPARED)


def _checks(rewrite, *expectations, share=0.1):
    """An analysis costs as much as a hundred projections, so it is tried less often."""
    return [Check(rewrite, e, share / 50 if e is same_analysis else share) for e in expectations]


_EVERY_READING = (same_equations, same_law, same_analysis)

# A rewrite that few scenarios allow has a large share, since passing over a scenario is quick.
CHECKS = [
    *_checks(rewrites.formulas_in_parameters, *_EVERY_READING, share=0.25),
    *_checks(rewrites.parameters_written_out, *_EVERY_READING),
    *_checks(rewrites.renamed, *_EVERY_READING),
    *_checks(rewrites.saved_and_read_back, same_draws),
    *_checks(rewrites.values_by_stage, same_equations, same_law),
    *_checks(rewrites.stage_split_in_two, same_equations, same_analysis),
    *_checks(rewrites.stage_split_among_individuals, same_law),
    *_checks(rewrites.kind_of_year_split_in_two, same_equations, same_law, share=0.2),
    *_checks(rewrites.kind_of_year_split_in_two, same_analysis, share=0.05),
    *_checks(rewrites.kind_of_year_split_in_two, same_equations_in_each_replicate, share=0.2),
    *_checks(rewrites.tables_in_another_order, same_equations, same_law),
    *_checks(rewrites.event_split_in_two, same_equations, same_law, share=0.3),
    *_checks(rewrites.schedule_as_a_condition, same_equations, same_draws, share=0.2),
    *_checks(rewrites.survival_as_transitions, same_equations, same_law, share=0.03),
    *_checks(rewrites.idle_event_added, same_equations, same_draws, share=0.03),
    *_checks(rewrites.run_twice_as_long, same_equations_in_each_replicate, same_draws, share=0.05),
    *_checks(rewrites.mesh_doubled, same_equations, same_analysis, share=0.3),
    *_checks(individual_rewrites.numbers_as_traits, *_EVERY_READING, share=0.15),
    *_checks(individual_rewrites.numbers_as_meshed_traits, *_EVERY_READING, share=0.05),
    *_checks(individual_rewrites.birth_through_a_trait, same_equations, same_law, share=1),
    *_checks(individual_rewrites.chance_as_a_lottery, same_law, share=0.3),
    *_checks(individual_rewrites.condition_within_the_rates, same_law, share=1),
    *_checks(individual_rewrites.stage_held_as_counts, same_law, share=0.5),
    *_checks(individual_rewrites.counts_engine, same_law, share=0.3),
    *_checks(individual_rewrites.mesa_agents, same_draws, share=0.5),
    *_checks(individual_rewrites.idle_subclass, same_draws),
    *_checks(map_rewrites.scaled_by_hand, *_EVERY_READING),
    *_checks(map_rewrites.densities_at_another_scale, same_equations),
    *_checks(map_rewrites.axes_swapped, same_law, share=0.3),
    *_checks(map_rewrites.mirrored, same_law, share=0.5),
    *_checks(map_rewrites.shifted, same_law, share=1),
    *_checks(map_rewrites.unread_map_added, same_equations, same_law),
    *_checks(map_rewrites.unread_patches_added, same_equations, same_law),
    Check(commands.settings_side_by_side, None, share=0.2),
    Check(commands.sweep_against_project, None, share=0.02),
    Check(commands.simulated_sweep_against_run, None, share=0.01),
    Check(commands.sensitivity_against_project, None, share=0.02),
    Check(commands.fit_against_project, None, share=0.03),
    Check(commands.optimize_against_project, None, share=0.005),
    Check(commands.lambda_against_long_run, None, share=0.2),
    Check(commands.individuals_against_equations, None, share=1),
    Check(commands.share_near_a_place, None, share=0.5),
    Check(commands.first_event_on_a_random_map, None, share=1),
]
