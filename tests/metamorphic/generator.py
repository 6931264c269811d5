"""Small valid scenarios, each made from one integer, that between them use every key.

To cover a new key, write a function that adds it to a `Draft`, and list it in `FEATURES`.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass

from metamorphic import (
    calendar_features as calendar,
    parameter_features as parameters,
    stand_features as stand,
)
from metamorphic.draft import Draft


@dataclass(frozen=True)
class Feature:
    """Something that a scenario has by `chance`, if it has all it `needs` and none it `avoids`."""

    add: Callable
    chance: float
    needs: tuple = ()
    avoids: tuple = ()
    is_last: bool = False


# A feature can use the terms offered by those above it.
FEATURES = [
    Feature(stand.area, 0.4),
    Feature(stand.scale, 0.15),
    Feature(parameters.plain_parameters, 0.6),
    Feature(parameters.whole_parameters, 0.1),
    Feature(parameters.arithmetic, 0.2),
    Feature(parameters.reading_the_area, 0.2),
    Feature(parameters.reading_the_clock, 0.15),
    Feature(parameters.timed_parameter, 0.2),
    Feature(parameters.listed_values, 0.15),
    Feature(parameters.drawn_parameter, 0.2),
    Feature(parameters.posterior, 0.1),
    Feature(parameters.following_draw, 0.1),
    Feature(parameters.kinds_of_year, 0.25),
    Feature(parameters.logistic_model, 0.06, is_last=True),
    Feature(stand.starting_counts, 1),
    Feature(stand.group, 0.3),
    Feature(stand.crowding, 0.3),
    Feature(stand.animals, 0.25),
    Feature(stand.a_map, 0.33),
    Feature(stand.patches, 0.15, avoids=(stand.a_map,)),
    Feature(stand.stages_held_as_counts, 0.12, avoids=(stand.a_map,)),
    Feature(stand.young_that_read_only_the_stand, 0.25, needs=(stand.a_map,)),
    Feature(stand.life_history, 0.12),
    Feature(stand.stored_traits, 0.18),
    Feature(stand.size_classes, 0.15),
    Feature(stand.worked_out_trait, 0.1),
    Feature(stand.mesh, 0.08),
    Feature(stand.alike, 0.06),
    Feature(stand.places, 0.45, needs=(stand.a_map,)),
    Feature(stand.neighbourhoods, 0.5, needs=(stand.a_map,)),
    Feature(stand.positions, 0.4, needs=(stand.a_map,)),
    Feature(calendar.variables, 0.15),
    Feature(calendar.first_harvest, 0.8),
    Feature(calendar.second_harvest, 0.25),
    Feature(calendar.rare_harvests, 0.05),
    Feature(calendar.survival, 1),
    Feature(calendar.growth, 0.7),
    Feature(calendar.shrinkage, 0.15),
    Feature(calendar.transitions, 0.25),
    Feature(calendar.reproduction, 0.85),
    Feature(calendar.movement, 0.3, needs=(stand.a_map,)),
    Feature(calendar.movement, 0.5, needs=(stand.patches,)),
    Feature(calendar.changing_traits, 0.8),
    Feature(calendar.animal_breeding, 0.5, needs=(stand.animals,)),
    Feature(calendar.hunting, 0.4, needs=(stand.animals,)),
    Feature(calendar.hoarding, 0.8, needs=(stand.animals, stand.a_map)),
    Feature(calendar.conditional_events, 0.25),
    Feature(calendar.events_in_some_kinds_of_year, 0.5, needs=(parameters.kinds_of_year,)),
    Feature(calendar.seasons, 0.15),
    Feature(calendar.outcomes, 0.4),
    Feature(calendar.sums_over_plants, 0.6),
    Feature(calendar.caution, 0.05),
    Feature(calendar.felling_with_damage, 0.06),
    Feature(calendar.two_treatments, 0.06),
    Feature(calendar.plants_in_flower, 0.06),
]


def generate(seed, richness=1):
    """Return scenario number `seed`, as a dictionary. `richness` multiplies every chance."""
    draft, added = Draft(random.Random(seed)), set()
    for feature in FEATURES:
        fits = added.issuperset(feature.needs) and added.isdisjoint(feature.avoids)
        if fits and draft.maybe(richness * feature.chance):
            feature.add(draft)
            added.add(feature.add)
            if feature.is_last:
                break
    return draft.scenario
