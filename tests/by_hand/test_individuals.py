"""The keys of docs/individuals.md. `average` is what the equations give, where that differs."""

from worked import Case, check, cut, each, gauge, wood

GROWN = ["adult", "old"]
MEASURED = {"limits": [10, 40], "unit": "cm", "measured": [12, 20, 34, 45, 60]}
CLEAR_PATCH_1 = {"survive": "patch == 2"}


def differing(name, events, traits, expect, average=None, *, keys=None, **flags):
    keys = {"plant": {}, **(keys or {})}
    keys["plant"] = {**keys["plant"], "traits": traits}
    return Case(name, wood(*events, **keys), expect, average=average, differ=True, **flags)


def measured(name, events, traits, expect, average=None, years=1, **flags):
    """Adults of 12, 20 and 34 cm, and old trees of 45 and 60."""
    keys = {"initial": [0, 3, 2], "plant": {"sizes": MEASURED}, "years": years}
    return differing(name, events, traits, expect, average, keys=keys, **flags)


def patchy(name, events, expect, average, **flags):
    """Two patches of area 1, each with 20 adults. The average adult is in the second."""
    keys = {"initial": [0, 40], "area": 2, "patches": 2}
    traits = {"patch": {"average": 2}}
    return differing(name, [CLEAR_PATCH_1, *events], traits, expect, average, keys=keys, **flags)


SIZES = {"diameter": {"average": {"young": 5, "adult": 22, "old": 50}}}
DRAWS = {
    "uniform(2, 6)": (2 + 6) / 2,
    "poisson(800)": 800,
    "normal(9, 1)": 9,
    "lognormal(4, 2)": 4,
    "gamma(4, 2)": 4,
    "beta(0.3, 0.1)": 0.3,
    "0.25 < uniform(0, 1) < 0.75": 0.75 - 0.25,
}

# fmt: off
CASES = [
    differing("age gains one a year, and time in stage starts again",
              [{"change": {"mark": "age"}, "when": "year == 1"},
               {"grow": {"adult": 1}, "when": "year == 2"},
               gauge("aged", "age - mark"), gauge("moved", "time_in_stage < age")],
              {"age": {"average": 7}, "time_in_stage": {"average": 3},
               "mark": {"start": 0, "average": 2}},
              {"yield of aged": [0, 30 * 1, 30 * 2], "yield of moved": [0, 20, 20]},
              {"yield of aged": [10 * (7 - 2), 30 * (7 - 2)], "yield of moved": [10, 30, 30]},
              keys={"years": 3}, pool=None),
    differing("a rest between harvests",
              [cut(stages=["old"], share=1, lethal=False, eligible="years_since_harvest > 1",
                   amount="1 + times_harvested")],
              {"years_since_harvest": {"average": 2}, "times_harvested": {"average": 4}},
              {"taken": [10, 0, 10], "yields": [10 * (1 + 0), 0, 10 * (1 + 1)]},
              {"taken": [10, 10, 10], "yields": [10 * (1 + 4)] * 3}, keys={"years": 3}),
    differing("a value is worked out when read", [gauge("g", "crop")],
              {"crop": {"value": "2 * v + year", "average": 4}, "v": {"start": 3, "average": 1}},
              {"yield of g": [10 * (2 * 3 + 1), 10 * (2 * 3 + 2)]}, {"yield of g": [10 * 4] * 2},
              keys={"years": 2}),
    differing("a stored trait changes, and moves with its owner",
              [{"change": {"v": "2 * v + 1"}}, {"grow": {"adult": 1}}, gauge("g", "v")],
              {"v": {"start": {"young": 0, "adult": 1, "old": 3}, "average": [0, 1, 4]}},
              {"yield of g": [20 * 3 + 10 * 7, 20 * 7 + 10 * 15]}, {"yield of g": [30 * 4] * 2},
              keys={"years": 2}, pool=None),
    differing("birth reads the parent, and otherwise young get start",
              [{"reproduce": {"old": 2}, "join": "now"}, gauge("v", "v", "young"),
               gauge("w", "w", "young")],
              {"v": {"start": [0, 0, 4], "birth": "v + 1", "average": 1},
               "w": {"start": [2, 0, 9], "average": 1}},
              {"yield of v": 10 * 2 * (4 + 1), "yield of w": 10 * 2 * 2},
              {"yield of v": 10 * 2 * 1, "yield of w": 10 * 2 * 1},
              keys={"initial": [0, 0, 10]}, chance=True, pool=None),
    differing("each individual draws once",
              [gauge(draw, f"v{i}", "adult") for i, draw in enumerate(DRAWS)],
              {f"v{i}": {"start": draw, "average": mean}
               for i, (draw, mean) in enumerate(DRAWS.items())},
              {f"yield of {draw}": 200 * mean for draw, mean in DRAWS.items()},
              keys={"initial": [0, 200]}, chance=True, pool=None),
    Case("alike makes everyone the average",
         wood(gauge("g", "v"), alike=True,
              plant={"traits": {"v": {"start": "uniform(0, 1)", "average": 3}}}),
         {"yield of g": 10 * 3}),

    measured("a felling limit", [cut(stages=GROWN, share=1, eligible="diameter >= 30",
                                     amount="diameter")], SIZES,
             {"adult": 2, "old": 0, "yields": 34 + 45 + 60}, {"adult": 3, "yields": 2 * 50}),
    measured("the thickest first", [cut(stages=GROWN, quota=3, rank="diameter",
                                        amount="diameter")], SIZES,
             {"adult": 2, "old": 0, "yields": 60 + 45 + 34}, {"yields": 2 * 50 + 22}),
    measured("seed trees among the eligible",
             [cut(stages=GROWN, threshold=1, eligible="diameter >= 30", rank="diameter",
                  amount="diameter")], SIZES,
             {"adult": 3, "old": 0, "yields": 60 + 45}, {"old": 1, "yields": (2 - 1) * 50}),
    measured("a rank with no average goes by size class",
             [cut(stages=GROWN, quota=3, rank="-diameter")], {}, {"adult": 0, "old": 2}),
    measured("outgrown",
             [{"change": {"diameter": "diameter + 10"}}, {"grow": {"adult": "outgrown"}}],
             {"outgrown": {"average": 0}}, {"old": [2 + 1, 2 + 2, 2 + 3]}, {"old": [2, 2, 2]},
             years=3),
    differing("diameters start evenly within the class", [gauge("g", "diameter", "adult")], SIZES,
              {"yield of g": 20 * (10 + 40) / 2}, {"yield of g": 20 * 22},
              keys={"plant": {"sizes": {"limits": [10, 40]}}}, chance=True),
    differing("diameters from their own start", [gauge("g", "diameter")],
              {"diameter": {"start": [5, 15, 70], "average": 50}},
              {"yield of g": 10 * 70}, {"yield of g": 10 * 50},
              keys={"plant": {"sizes": {"limits": [10, 40]}}}),

    patchy("densities in a patch",
           [cut(stages=["adult"], share=1, lethal=False,
                amount="patch_now(adult) + 100 * patch_census(adult) + 10000 * now(adult)")],
           {"adult": 20, "yields": 20 * (20 + 100 * 20 + 10000 * 20 / 2)},
           {"adult": 40, "yields": 40 * (20 + 100 * 20 + 10000 * 40 / 2)}),
    patchy("crowding by patch", [{"logistic": {"rate": 1, "capacity": 16, "by_patch": True}}],
           {"total": 20 * (1 + 1 * (1 - 20 / 16))}, {"total": 40 * (1 + 1 * (1 - 20 / 16))},
           chance=True),
    patchy("carried young", [{"reproduce": {"adult": 3}, "carried": 0.6, "join": "now"},
                             CLEAR_PATCH_1],
           {"young": 20 * 3 * (1 - 0.6 / 2)}, {"young": 40 * 3}, chance=True),
    patchy("move", [{"move": {"adult": 0.6}}, CLEAR_PATCH_1],
           {"adult": 20 * (1 - 0.6 / 2)}, {"adult": 40}, chance=True),
    differing("scale adds patches", [gauge("g", "patch", "adult")], {"patch": {"average": 1}},
              {"yield of g": 5 * (1 + 2 + 3 + 4)}, {"yield of g": 10 * 2 * 1},
              keys={"initial": [0, 10], "patches": 2}, options={"scale": 2}),
]
# fmt: on


@each(CASES)
def test_individuals_that_differ(case, reading):
    check(case, reading)
