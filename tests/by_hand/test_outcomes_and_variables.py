"""Outcomes, variables and updates, on 40 young, 20 adult and 10 old."""

from math import exp

from worked import Case, check, cut, each, gauge, wood

GROUPS = {"groups": {"grown": ["adult", "old"]}}
WET_THEN_DRY = {"wet": {"weight": 1, "next": {"dry": 1}}, "dry": {"weight": 0, "next": {"wet": 1}}}
ADULTS = {"stages": ["adult"]}


def update(name="survey", when=1, **formulas):
    return {"name": name, "update": formulas, "when": when}


def outcomes(name, sums, *events, keys=None, **flags):
    """A case in which each formula of `sums` is an outcome."""
    named = {f"o{place}": formula for place, formula in enumerate(sums)}
    expect = {f"outcome {name}": sums[formula] for name, formula in named.items()}
    return Case(name, wood(*events, outcomes=named, **(keys or {})), expect, **flags)


FELL_FOUR = cut(**ADULTS, quota=4, amount=3)
VOLUME = {"traits": {"volume": {"start": [0, 2, 5], "average": [0, 2, 5]}}}
UNEVEN = {"traits": {"volume": {"start": "uniform(1, 3)", "average": 2}}}
DRAWS = {
    "uniform(1, 3)^2": 4 + 4 / 12,
    "normal(3, 2)^2": 9 + 4,
    "lognormal(3, 1)^2": 9 + 1,
    "gamma(3, 1)^2": 9 + 1,
    "beta(0.5, 0.2)^2": 0.25 + 0.04,
    "poisson(2) == 0": exp(-2),
    "(uniform(0, 1) - uniform(0, 1))^2": 2 / 12,
}

# fmt: off
CASES = [
    outcomes("what stands and what was taken",
             {"standing(grown)": [16 + 10, 12 + 10], "standing(plant)": [66, 62],
              "harvested(cut)": [4, 4], "12 * amount(cut)": [144, 144], "offtake": [4, 4],
              "harvested(cut, old)": [0, 0], "harvested(cut, grown)": [4, 4],
              "standing(grown, 2 * year)": [26 * 2, 22 * 4], "o0 + o2": [30, 26]},
             FELL_FOUR, keys={"years": 2, "plant": GROUPS}),
    outcomes("outcomes are over the whole area, and densities are of this census",
             {"standing(adult)": 60 - 24, "census(adult)": 36 / 6, "now(adult)": 36 / 6,
              "harvested(cut)": 4 * 2 * 3, "taken(cut)": 24 / 60},
             FELL_FOUR, keys={"area": 2, "scale": 3}),
    outcomes("a gathering is harvested, but is no offtake",
             {"harvested(cut)": 20, "amount(cut)": 20 * 7, "offtake": 0},
             cut(**ADULTS, share=1, lethal=False, amount=7)),
    outcomes("newcomers are standing at the census",
             {"standing(old)": 10 + 20 - 5, "before(cut, old)": 30, "harvested(cut, old)": 5},
             {"name": "growth", "grow": {"adult": 1}},
             cut(stages=["old"], who="newcomers", quota=5)),
    outcomes("recruits are standing at the census", {"standing(young)": 40 + 10 * 2},
             {"name": "seed fall", "reproduce": {"old": 2}}, chance=True),
    outcomes("before and due", {"due(cut)": [0, 1, 0], "before(cut, adult, old)": [30, 30, 26]},
             cut(**ADULTS, quota=4, every=2), keys={"years": 3}),
    outcomes("due follows the schedule of the harvest's parameter", {"due(cut)": [0, 1, 0]},
             cut(**ADULTS, share="h"),
             keys={"years": 3, "parameters": {"h": {"value": 1, "every": 2}}}),
    outcomes("due needs both the harvest's schedule and its parameter's",
             {"due(cut)": [0, 0, 0, 0, 0, 1]}, cut(**ADULTS, share="h", every=3),
             keys={"years": 6, "parameters": {"h": {"value": 1, "every": 2}}}),
    outcomes("due ignores a schedule that does not stop the harvest", {"due(cut)": [1, 1]},
             cut(**ADULTS, quota="1 + h"),
             keys={"years": 2, "parameters": {"h": {"value": 1, "every": 2}}}),
    outcomes("a price is that of the year just ended", {"price * harvested(cut)": [8, 20]},
             FELL_FOUR,
             keys={"years": 2, "parameters": {"price": 2},
                   "year_kinds": WET_THEN_DRY | {"dry": {"weight": 0, "set": {"price": 5}}}}),
    outcomes("a parameter may be called amount", {"amount * amount(cut)": 2 * 12},
             FELL_FOUR, keys={"parameters": {"amount": 2}}),
    outcomes("a trait is summed", {"standing(grown, volume)": 16 * 2 + 10 * 5},
             FELL_FOUR, keys={"plant": GROUPS | VOLUME}, differ=True),
    Case("a trait is summed individual by individual",
         wood(FELL_FOUR, plant=UNEVEN, outcomes={"squares": "standing(old, volume^2)"}),
         {"outcome squares": 10 * (4 + 4 / 12)}, average={"outcome squares": 10 * 4},
         differ=True, chance=True, options={"replicates": 400}),
    Case("groups are outcomes", wood(FELL_FOUR, plant=GROUPS), {"outcome grown": 26}),
    Case("an outcome wins over a group of its name",
         wood(FELL_FOUR, plant=GROUPS, outcomes={"grown": "2 * standing(grown)"}),
         {"outcome grown": 52}),

    Case("a quota follows the last survey",
         wood(update(when="year % 3 == 1", seen="now(adult)"), cut(**ADULTS, quota="seen / 4"),
              variables={"seen": 0}, years=4),
         {"taken": [5, 5, 5, 5 / 4]}, chance=True),
    Case("a survey after the cut is read next year",
         wood(cut(**ADULTS, quota="seen / 2"), update(seen="now(adult)"),
              variables={"seen": 8}, years=3),
         {"taken": [4, 16 / 2, 8 / 2]}),
    Case("a quota changes by at most a half",
         wood(update(quota="clip(now(young), 0.5 * quota, 1.5 * quota)"),
              cut(stages=["young"], quota="quota"), variables={"quota": "first"},
              parameters={"first": 8}, years=3),
         {"taken": [12, 18, 40 - 12 - 18]}),
    Case("an update reads the values from before it",
         wood(update(a="b", b="a"), gauge("reading", "a"), variables={"a": 1, "b": 2}, years=3),
         {"yield of reading": [20, 10, 20]}),
    Case("a variable adds up the harvests",
         wood(FELL_FOUR, update(purse="purse + amount(cut) + harvested(cut)"),
              variables={"purse": 100}, outcomes={"purse": "purse"}, years=2),
         {"outcome purse": [116, 132]}),
    Case("an update in some kinds of year, on a larger area",
         wood(update(seen="standing(adult)") | {"only_in": ["dry"]}, cut(**ADULTS, quota=1),
              variables={"seen": -1}, outcomes={"seen": "seen"}, year_kinds=WET_THEN_DRY,
              years=3, area=2, scale=3),
         {"outcome seen": [-1, 60 - 6, 60 - 6]}),
    Case("a variable in a parameter and in when",
         wood(update(price="price - 1"), cut(**ADULTS, share="h") | {"when": "price < 2"},
              variables={"price": 3}, parameters={"h": "price > 0"}, years=3),
         {"taken": [0, 20, 0]}),
    Case("a variable may share a harvest's name",
         wood(FELL_FOUR, update(cut="cut + 1"), variables={"cut": 5},
              outcomes={"both": "100 * cut + harvested(cut)"}),
         {"outcome both": 604}),
    Case("a variable among individuals that differ",
         wood(update(least="now(old) / 2"), cut(share=1, eligible="volume >= least"),
              variables={"least": 0}, plant=VOLUME),
         {"taken": 10}, differ=True, pool=None),
    Case("the stand's draws",
         wood(update(**{f"v{i}": draw for i, draw in enumerate(DRAWS)}),
              variables={f"v{i}": 0 for i in range(len(DRAWS))},
              outcomes={f"v{i}": f"v{i}" for i in range(len(DRAWS))}),
         {f"outcome v{i}": mean for i, mean in enumerate(DRAWS.values())}, drawn=True),
    Case("weights may be formulas",
         wood(cut(**ADULTS, share=1) | {"only_in": ["dry"]}, parameters={"p": 0.25},
              year_kinds={"wet": {"weight": "1 - p"}, "dry": {"weight": "p"}}),
         {"taken": 20 * 0.25}, drawn=True),
    *(Case(f"taken() keeps the chance that was set, though its {key} reads a variable that changes",
           wood(event, update(v=0), {"survive": {"adult": "1 - taken(cut)"}}, variables={"v": 1}),
           {"adult": 20 * 0.8}, chance=True)
      for key, event in {
          "share": cut(**ADULTS, lethal=False, share="0.2 * v"),
          "eligible": cut(**ADULTS, lethal=False, share=0.2, eligible="v"),
          "when": cut(**ADULTS, lethal=False, share=0.2) | {"when": "v"}}.items()),
    Case("or reads what a later harvest takes",
         wood(cut(**ADULTS, lethal=False, share="0.5 - harvested(thin) / 10"),
              {"name": "thin", "harvest": {"stages": ["old"], "quota": 2}},
              gauge("g", "taken(cut)")),
         {"yield of g": 8 * 0.5}),
    Case("and so may the chances of the next kind",
         wood(cut(**ADULTS, quota=1) | {"only_in": ["dry"]}, parameters={"p": 1}, years=2,
              year_kinds={"wet": {"next": {"wet": "1 - p", "dry": "p"}}, "dry": {"weight": 0}}),
         {"taken": [0, 1]}),
]
# fmt: on


@each(CASES)
def test_by_hand(case, reading):
    check(case, reading)
