"""Shares, quotas and thresholds among the rest of a scenario, on 40 young, 20 adult and 10 old."""

import pytest
from worked import Case, check, cut, each, gauge, wood

import wildharvest

# Each rule, and what it takes from 20 adults on an area of 1, and from 60 on an area of 2 * 3.
RULES = {
    "share": ({"share": 1}, 20, 60),
    "quota": ({"quota": 4}, 4, 4 * 2 * 3),
    "threshold": ({"threshold": 4}, 20 - 4, 60 - 4 * 2 * 3),
}
WET_THEN_DRY = {"wet": {"weight": 1, "next": {"dry": 1}}, "dry": {"weight": 0, "next": {"wet": 1}}}
GROUPS = {"groups": {"grown": ["adult", "old"]}}
READERS = [gauge(stage, "taken(cut)", stage) for stage in ["young", "adult", "old"]]


def settings(rule, keys, took, took_scaled):
    event = cut(stages=["adult"], **keys)
    when = {**event, "when": "year - 1"}
    dry = {**event, "only_in": ["dry"]}
    early, late = gauge("early", "taken(cut)"), gauge("late", "taken(cut)")
    return [
        Case(f"{rule} when", wood(when, years=2), {"taken": [0, took]}),
        Case(
            f"{rule} only_in", wood(dry, years=3, year_kinds=WET_THEN_DRY), {"taken": [0, took, 0]}
        ),
        Case(f"{rule} area and scale", wood(event, area=2, scale=3), {"taken": took_scaled}),
        Case(
            f"{rule} taken",
            wood(early, cut(stages=["adult"], every=2, **keys), late, years=3),
            {"yield of early": [0, 0, 0], "yield of late": [0, 10 * took / 20, 0]},
        ),
    ]


def read(young, adult, old):
    """The sums of `READERS`, from what each stage reads."""
    return {"yield of young": 40 * young, "yield of adult": 20 * adult, "yield of old": 10 * old}


# fmt: off
CASES = [
    *(case for rule, values in RULES.items() for case in settings(rule, *values)),
    Case("a fraction of a quota", wood(cut(quota=2.5)), {"taken": 2.5}, chance=True),
    Case("a threshold above the stand", wood(cut(threshold=71)), {"taken": 0, "total": 70}),
    Case("shares by stage and group",
         wood(cut(share={"grown": 1}, amount={"grown": 2}), plant=GROUPS),
         {"young": 40, "taken": 20 + 10, "yields": (20 + 10) * 2}),
    Case("shares as a list", wood(cut(share=[0.1, 0.5, 1], amount=[1, 2, 7])),
         {"young": 40 * 0.9, "adult": 20 * 0.5, "yields": 40 * 0.1 + 20 * 0.5 * 2 + 10 * 7},
         chance=True),
    Case("tied ranks go by their eligible numbers",
         wood(cut(quota=10 + 16, rank=[1, 1, 2], eligible=[0.5, 1, 1])),
         {"young": 40 - 16 * 20 / (20 + 20), "adult": 20 - 16 * 20 / (20 + 20), "old": 0},
         chance=True),
    Case("a threshold among those eligible by chance", wood(cut(threshold=5, eligible=0.5)),
         {"taken": 70 * 0.5 - 5}, chance=True),
    Case("amount is read as the event begins", wood(cut(quota=30, amount="now(plant)")),
         {"yields": 30 * 70}),
    Case("two harvests add to the offtake",
         wood(cut(quota=30), {"name": "thin", "harvest": {"threshold": 15}}),
         {"taken": 30, "taken: thin": 70 - 30 - 15, "offtake": 70 - 15}),
    Case("every names a parameter", wood(cut(quota=9, every="gap"), years=3, parameters={"gap": 3}),
         {"taken": [0, 0, 9]}),
    Case("young that join now are newcomers",
         wood({"reproduce": {"old": 3}, "join": "now"}, cut(share=1, who="newcomers")),
         {"young": 40, "taken": 10 * 3}, chance=True),

    Case("taken is the share set for one's own stage, or else over all",
         wood(cut(stages=["young", "adult"], share={"young": 0.1, "adult": 0.4}, lethal=False),
              *READERS),
         read(0.1, 0.4, (40 * 0.1 + 20 * 0.4) / 60)),
    Case("taken is share times eligible",
         wood(cut(share=0.5, eligible=[0.4, 0, 2], lethal=False), *READERS),
         read(0.5 * 0.4, 0, 0.5 * 1)),
    Case("taken follows a ranked quota",
         wood(cut(stages=["adult", "old"], quota=15, rank=[1, 2, 3], lethal=False), *READERS),
         read(15 / 30, (15 - 10) / 20, 10 / 10)),
    Case("taken counts the ineligible as standing",
         wood(cut(stages=["adult", "old"], threshold=5, eligible=[0, 1, 0], lethal=False),
              *READERS),
         read((20 - 5) / 30, (20 - 5) / 20, 0)),
    Case("taken is remembered after the stand changes",
         wood(cut(stages=["adult"], quota=5, lethal=False),
              {"harvest": {"stages": ["adult"], "quota": 10}},
              gauge("late", "taken(cut)", "adult")),
         {"yield of late": (20 - 10) * 5 / 20}),
    Case("taken follows a share that reads now",
         wood(cut(stages=["adult"], share="now(young) / 100", lethal=False),
              {"survive": {"young": 0}}, gauge("late", "taken(cut)")),
         {"yield of late": 10 * 40 / 100}),
    Case("taken in a quota and in when",
         wood(cut(stages=["adult", "old"], quota=6),
              {"name": "more", "harvest": {"stages": ["young"], "quota": "35 * taken(cut)"}},
              {"survive": {"adult": 0, "old": 0}, "when": "abs(taken(cut) - 6 / 30) < 0.001"}),
         {"taken: more": 35 * 6 / 30, "total": 40 - 35 * 6 / 30}),
    Case("taken lowers a rate",
         wood(cut(stages=["adult"], share=0.25, lethal=False),
              {"reproduce": {"adult": "4 * (1 - taken(cut))"}}),
         {"young": 40 + 20 * 4 * (1 - 0.25)}, chance=True),
]
# fmt: on


@each(CASES)
def test_a_harvest(case, reading):
    check(case, reading)


@pytest.mark.parametrize(
    "harvest",
    [
        {"stages": ["old"], "share": {"adult": 0.5, "old": 0.5}},
        {"quota": 5, "rank": {"adult": 1, "old": 2}},
        {"share": [0.5, 0.5]},
        {"stages": ["old"]},
    ],
    ids=["a share outside stages", "a stage with no rank", "a short list", "no rule"],
)
def test_a_harvest_with_no_clear_meaning_is_refused(harvest):
    with pytest.raises(wildharvest.InputError):
        wildharvest.load(wood(cut(**harvest)))
