"""Ways to run a scenario. Each returns its series by name, as arrays by year and replicate."""

import numpy as np

from abm.ensemble import Ensemble
from aggregate.averaging import mean_path, mean_path_is_exact
from aggregate.outcomes import expected_paths
from aggregate.projection import project
from aggregate.sizes import refining
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import columns


def by_name(trajectories):
    names = map(tuple, columns(trajectories.scenario))
    return dict(zip(names, trajectories.values, strict=True))


def mean_equations(scenario, values=None):
    """Solve the equations with draws at their means, so that no random number matters."""
    return by_name(mean_path(scenario, values))


def expected_equations(scenario):
    """Return what `wildharvest.project` does, and the outcomes too."""
    return by_name(expected_paths(scenario, {}, 0))


def paired_equations(scenario, seed, replicates):
    """Solve the equations through the years of each replicate, from its whole numbers."""
    drawn = conditions.draw(scenario, seed, range(replicates))
    return by_name(project(scenario, drawn, rounded=True, stepwise=True))


def individuals(scenario, seed, replicates, **options):
    return by_name(Ensemble(scenario, seed, **options).run(replicates))


def has_exact_mean(scenario):
    return mean_path_is_exact(scenario)


def mesh_error(scenario):
    """Return the share by which the equations may be off, or None if they promise nothing."""
    if not scenario.meshes:
        return 0
    choice = refining.chosen(scenario)
    is_wide_enough = all(np.max(share) <= refining.HELD for share in choice.beyond.values())
    is_fine_enough = choice.path_moved <= refining.PATH_TOLERANCE
    return refining.PATH_TOLERANCE if is_wide_enough and is_fine_enough else None
