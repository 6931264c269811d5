"""A scenario with its data drawn again, and with a harvest cut into parts."""

import numpy as np
import pytest
from pytest import approx
from stands import stand

from aggregate.projection import project
from lifecycle.runtime.conditions import stream
from lifecycle.variants.resampling import LEFT_OUT, RESAMPLED, alternatives
from lifecycle.variants.spreading import in_parts
from wildharvest import load


def test_each_stages_plants_are_drawn_again_and_so_are_their_young():
    births = {"reproduce": [[0.2, 3], [0, 0.5]], "sample": [40, 7]}
    fates = {"transitions": [[0.5, 0.125], [0.25, 0.875]], "sample": [13, 29]}
    others = [0.5 + draw / 100 for draw in range(20)]
    parameters = {"s": {"value": 0.9, "resampled": others}, "fixed": 3}
    scenario = load(stand([9, 9], births, fates, {"survive": "s"}, parameters=parameters))
    found = alternatives(scenario, 5)
    assert list(found) == [(RESAMPLED, str(draw)) for draw in range(1, 21)]
    for draw, other in enumerate(found.values()):
        rng, calendar = stream(5, "bootstrap", draw + 1), other.to_dict()["calendar"]
        young = [[rng.poisson(8) / 40, rng.poisson(21) / 7], [0, rng.poisson(3.5) / 7]]
        first = rng.multinomial(13, [0.5, 0.25, 0.25])[:2] / 13
        second = rng.multinomial(29, [0.125, 0.875, 0])[:2] / 29
        assert calendar[0]["reproduce"] == approx(np.array(young))
        assert calendar[1]["transitions"] == approx(np.column_stack([first, second]))
        assert other.parameter_values == {"s": others[draw], "fixed": 3}


@pytest.mark.parametrize(
    ("weights", "chances"),
    [
        ([2, 3, 0], {"a": [0, 3 / 8, 0, 5 / 8], "b": [2 / 7, 0, 0, 5 / 7]}),
        ([2, 0, 0], {}),
    ],
)
def test_each_observed_year_that_can_come_is_left_out_in_turn(weights, chances):
    kinds = {name: {"observed": True, "weight": w} for name, w in zip("abc", weights, strict=True)}
    scenario = load(stand([9], {"survive": 1}, year_kinds=kinds | {"imagined": {"weight": 5}}))
    found = {key: list(other.kind_chances[0]) for key, other in alternatives(scenario, 0).items()}
    assert found == {(LEFT_OUT, name): approx(own) for name, own in chances.items()}


# What one of three parts takes from the plants that it finds, for each rule.
RULES = [
    ({"share": 0.6}, lambda n: n * (1 - 0.4 ** (1 / 3))),
    ({"share": ["0.1 + 0.5"]}, lambda n: n * (1 - 0.4 ** (1 / 3))),
    ({"share": {"young": "0.7 - 0.1"}, "lethal": False}, lambda n: n * 0.2),
    ({"quota": "40 + 5"}, lambda n: 15),
    ({"threshold": 60}, lambda n: max(n - 60, 0)),
]


@pytest.mark.parametrize(("rule", "part"), RULES)
def test_three_parts_of_a_harvest_each_take_from_what_they_find(rule, part):
    doubling = {"reproduce": 1, "join": "now"}
    cut = {"name": "cut", "harvest": rule | {"amount": 2}}
    outcomes = {"took": {"value": "10 * harvested(cut, young) + amount('cut') / 2"}}
    scenario = load(
        stand([100], {"survive": 0.9}, cut, doubling, {"survive": 0.7}, outcomes=outcomes)
    )
    harvest = next(tally for tally in scenario.tallies if tally.name == "cut")
    parts = in_parts(scenario, harvest, [1, 3, 4])

    def by_hand(calendar):
        plants, taken = 100, 0
        for event in calendar:
            take = part(plants) if event == "part" else 0
            plants = plants - take * rule.get("lethal", True) if event == "part" else plants * event
            taken += take
        return plants, 11 * taken

    for found, calendar in (
        (parts.spread, ["part", 0.9, 2, "part", 0.7, "part"]),
        (parts.together, [0.9, "part", "part", "part", 2, 0.7]),
    ):
        run = project(found)
        assert (run.outcome("young")[1, 0], run.outcome("took")[1, 0]) == approx(by_hand(calendar))
