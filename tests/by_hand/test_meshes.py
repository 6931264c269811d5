"""The keys of docs/size.md. With a mesh, the equations must reach the individuals' own sums."""

from math import erf, exp, pi, sqrt

import pytest
from worked import READINGS, Case, check, cut, gauge, wood

MEASURED = {"limits": [10, 40], "unit": "cm", "measured": [12, 20, 34, 45, 60]}
DIAMETER = {"diameter": {"mesh": {"low": 0, "high": 100}}}
GROWN = ["adult", "old"]


def below(deviate):
    return (1 + erf(deviate / sqrt(2))) / 2


def measured(name, events, expect, years=1, **flags):
    """Adults of 12, 20 and 34 cm, and old trees of 45 and 60."""
    plant = {"sizes": MEASURED, "traits": DIAMETER}
    scenario = wood(*events, initial=[0, 3, 2], plant=plant, years=years)
    return Case(name, scenario, expect, **flags)


def spread(name, events, expect, trait=None, others=None, keys=None, **flags):
    """100 adults, whose size z starts evenly from 0 to 10."""
    z = {"start": "uniform(0, 10)", "mesh": {"low": -10, "high": 40}} | (trait or {})
    plant = {"traits": {"z": z, **(others or {})}}
    scenario = wood(*events, initial=[0, 100, 0], plant=plant, **(keys or {}))
    return Case(name, scenario, expect, chance=True, within=2e-3, **flags)


def of_adults(formula):
    return gauge("g", formula, "adult")


# fmt: off
CASES = [
    measured("eligible and amount",
             [cut(stages=GROWN, share=1, eligible="diameter >= 20", amount="diameter")],
             {"taken": 4, "yields": 20 + 34 + 45 + 60, "adult": 1}),
    measured("the largest first",
             [cut(stages=GROWN, quota=3, rank="diameter", amount="diameter")],
             {"yields": 60 + 45 + 34, "adult": 2, "old": 0}),
    measured("the smallest first, among the eligible",
             [cut(stages=GROWN, quota=2, rank="-diameter", eligible="diameter > 12",
                  amount="diameter")],
             {"yields": 20 + 34, "adult": 1, "old": 2}),
    measured("seed trees are kept among the eligible",
             [cut(stages=GROWN, threshold=1, rank="diameter", eligible="diameter >= 30",
                  amount="diameter^2")],
             {"taken": 2, "yields": 60**2 + 45**2}),
    measured("steady growth into the next class",
             [{"change": {"diameter": "diameter + 4"}}, {"grow": {"adult": "outgrown"}}],
             {"old": [2, 3, 3, 3, 4]}, years=5),
    measured("a tree that is moved up takes the class's limit",
             [{"grow": {"adult": 1}}, gauge("g", "diameter")],
             {"yield of g": 3 * 40 + 45 + 60}),
    measured("a cut every second year",
             [{"change": {"diameter": "diameter + 5"}},
              cut(stages=GROWN, share=1, eligible="diameter >= 40", amount="diameter", every=2)],
             {"yields": [0, 44 + 55 + 70, 0, 40]}, years=4),
    spread("survival by size", [{"survive": {"adult": "z / 10"}}, of_adults("z")],
           {"adult": 100 / 2, "yield of g": 100 * (10**2 / 3) / 10}),
    spread("survival selects, year after year", [{"survive": {"adult": "z / 10"}}],
           {"adult": [100 / 2, 100 / 3, 100 / 4]}, keys={"years": 3}),
    spread("growth adds its spread", [{"change": {"z": "normal(z + 1, 1)"}}, of_adults("z^2")],
           {"yield of g": [100 * (100 / 12 + t + (5 + t) ** 2) for t in (1, 2)]},
           keys={"years": 2}),
    spread("shrinkage", [{"change": {"z": "z / 2"}}, cut(share=1, eligible="z > 2")],
           {"taken": 100 * 0.6}),
    spread("a threshold on a normal size", [cut(share=0.5, eligible="z > 6.3")],
           {"taken": 50 * below(-1.3 / 2)}, {"start": "normal(5, 2)"}),
    spread("a lognormal step", [{"change": {"z": "z * exp(normal(0, 0.2))"}}, of_adults("z")],
           {"yield of g": 100 * 5 * exp(0.2**2 / 2)}),
    spread("a bounded step", [{"change": {"z": "min(z + 3, 10)"}}, of_adults("z >= 10")],
           {"yield of g": 30}),
    spread("a bounded step with a draw",
           [{"change": {"z": "max(z + uniform(-8, -4), 2)"}}, of_adults("z <= 2")],
           {"yield of g": 80}),
    spread("a truncated normal", [of_adults("z")],
           {"yield of g": 100 * 2 * sqrt(2 / pi)},
           {"start": "truncated_normal(0, 2, 0, 20)"}),
    spread("large parents have more young, which inherit half their size",
           [{"reproduce": {"adult": "z / 5"}, "join": "now"}, gauge("g", "z", "young")],
           {"young": 100, "yield of g": 100 * (10**2 / 3) / 5 / 2}, {"birth": "z / 2"}, pool=None),
    spread("the largest quarter",
           [cut(quota=25, rank="z", amount="z")],
           {"taken": 25, "yields": 25 * (7.5 + 10) / 2}),
    spread("a share by size, read back",
           [cut(share="z / 10", lethal=False), {"survive": {"adult": "1 - taken(cut)"}},
            of_adults("z")],
           {"taken": 50, "adult": 50, "yield of g": 100 * (5 - 10 / 3)}),
    spread("a trait worked out from the size", [of_adults("area_of")],
           {"yield of g": 100 * 10**2 / 3}, others={"area_of": {"value": "z^2"}}),
    spread("crowding slows growth",
           [{"change": {"z": "normal(z + 200 / now(adult), 0.5)"}}, of_adults("z")],
           {"yield of g": [100 * 7, 100 * 9]}, keys={"years": 2}),
    spread("an outcome sums over sizes", [cut(share=1, eligible="z > 5")],
           {"outcome wood": 50 * 2.5}, keys={"outcomes": {"wood": "standing(adult, z)"}}),
    spread("growth by the kind of year", [{"change": {"z": "normal(z + g, 1)"}}, of_adults("z")],
           {"yield of g": 100 * (5 + 0.75 * 2)}, drawn=True,
           keys={"parameters": {"g": 2}, "year_kinds": {
               "wet": {"weight": 3}, "dry": {"weight": 1, "set": {"g": 0}}}}),
    spread("a variable sets the limit",
           [{"update": {"least": "least - 2"}}, cut(share=1, eligible="z > least")],
           {"taken": [20, 20]}, keys={"years": 2, "variables": {"least": 10}}),
]
# fmt: on


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_both_readings_reach_the_sum(case):
    check(case, READINGS["agents"])
