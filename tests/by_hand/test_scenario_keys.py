"""The keys of docs/scenarios.md, mostly on 40 young, 20 adult and 10 old."""

from math import cos, e, exp, log, pi, sin
from pathlib import Path

from scipy.integrate import quad
from worked import Case, check, cut, each, gauge, gauges, wood

import wildharvest

PARENT = str(Path(__file__).with_name("parent.toml"))  # cuts 5 * 2 adults, then the young grow
GROUPS = {"groups": {"grown": ["adult", "old"]}}
AGOUTI = {"kind": "disperser", "stages": ["pup", "adult"], "initial": [6, 8]}
COIN = {"distribution": "uniform", "low": 0, "high": 1}


def stages(young, adult, old):
    return {"young": young, "adult": adult, "old": old}


def with_agouti(*events):
    scenario = wood(*events)
    scenario["populations"]["agouti"] = AGOUTI
    return scenario


def herd(**logistic):
    """100 adults on an area of 2."""
    return wood({"logistic": logistic}, initial=[100], stages=["adult"], area=2)


def continuous(name, expect, keys=None, **parameters):
    usual = {"k": 400, "x0": 100, "r_e": 0.5, "tau": 1, "alpha": 0, "beta": 0, "h_l": 0, "h_n": 0}
    scenario = {"kind": "continuous", "years": 2, "parameters": usual | parameters, **(keys or {})}
    return Case(name, scenario, expect, chance=True, pool=None, within=1e-6)


def logistic_curve(x0, k, growth):
    return k / (1 + (k / x0 - 1) * exp(-growth))


def stressed(x0, k, r_e, r_end, tau, h_l, years):
    """1/x obeys a linear equation, while r relaxes from r_e to r_end."""

    def r(t):
        return r_end + (r_e - r_end) * exp(-t / tau)

    def gain(t):
        return exp((r_end - h_l) * t + (r_e - r_end) * tau * (1 - exp(-t / tau)))

    return gain(years) / (1 / x0 + quad(lambda t: r(t) * gain(t) / k, 0, years)[0])


# fmt: off
STANDS = [
    Case("fifty years by default",
         {key: value for key, value in wood(cut(quota=1)).items() if key != "years"},
         {"total": 70 - 50}),
    Case("labels change nothing",
         wood(cut(quota=9) | {"season": "dry", "note": "n", "basis": "assumed"}, format=1,
              kind="staged", step="month", area_unit="ha", title="t", measured_under_harvest="m"),
         {"total": 70 - 9}),
    Case("initial by area, and scale",
         wood(gauge("g", "area"), initial=["5 * area", "n", 1], parameters={"n": 4}, area=2,
              scale=3),
         {**stages(5 * 2 * 3, 4 * 3, 1 * 3), "yield of g": 3 * (2 * 3)}),
    Case("initial by group", wood(cut(share=0), plant={**GROUPS, "initial": {"grown": 7}}),
         stages(0, 7, 7)),
    Case("a rounded start keeps its total", wood(cut(share=0), initial=[1.4, 2.3, 3.3]),
         {"total": 1.4 + 2.3 + 3.3}),
    Case("two populations",
         with_agouti({"population": "agouti", "survive": {"adult": 0}},
                     gauge("g", "census(agouti.adult) + 10 * now(agouti) + 99 * now(plant.adult)")),
         {"plant.total": 70, "agouti.total": 6, "yield of g": 10 * (8 + 10 * 6 + 99 * 20)},
         pool=None),
]

EVENTS = [
    Case("survive by stage", wood({"survive": {"young": 0.5, "old": 0}}, years=2),
         {**stages(40 * 0.5**2, 20, 0), "offtake": 0}, chance=True),
    Case("survive by group, list and for all",
         wood({"survive": {"grown": "year < 3"}}, {"survive": ["year < 2", 1, 1]}, {"survive": 1},
              plant=GROUPS, years=3),
         {"total": [70, 20 + 10, 0]}),
    Case("grow moves nobody twice", wood({"grow": {"young": 1, "adult": 1}}),
         stages(0, 40, 10 + 20)),
    Case("grow to the stages named", wood({"grow": {"young": {"adult": 0.25, "old": 0.5}}}),
         stages(40 * 0.25, 20 + 40 * 0.25, 10 + 40 * 0.5), chance=True),
    Case("shrink", wood({"shrink": {"adult": 1, "old": 1}}), stages(40 + 20, 10, 0)),
    Case("shrink to the stage named", wood({"shrink": {"old": {"young": 1}}}),
         stages(40 + 10, 20, 0)),
    Case("transitions", wood({"transitions": {"young": {"young": 0.5, "old": 0.25}}}),
         stages(40 * 0.5, 20, 10 + 40 * 0.25), chance=True),
    Case("transitions as a matrix", wood({"transitions": [[0, 0, 1], [1, 0, 0], [0, 0, 0]]}),
         stages(10, 40, 0)),
    Case("young wait for the census",
         wood({"reproduce": {"adult": 2, "old": {"adult": 3}}}, {"survive": 0}),
         stages(20 * 2, 10 * 3, 0), chance=True),
    Case("young join now",
         wood({"reproduce": {"adult": 2}, "join": "now"}, {"grow": {"young": 1}}),
         stages(0, 20 + 40 + 20 * 2, 10), chance=True),
    Case("reproduce as a matrix",
         wood({"reproduce": [[0, 0, 4], [0.5, 0, 0], [0, 0, 0]], "sample": [9, 9, 9]}),
         stages(40 + 10 * 4, 20 + 40 * 0.5, 10), chance=True),
    Case("logistic below capacity", herd(rate=0.8, capacity=100, survival=0.7),
         {"total": 100 * (1 + 0.8 * (1 - 50 / 100))}, chance=True, pool=None),
    Case("logistic above capacity", herd(rate=0.5, capacity=25),
         {"total": 100 * (1 + 0.5 * (1 - 50 / 25))}, chance=True, pool=None),
    Case("logistic young can wait for the census",
         wood({"logistic": {"rate": 1, "capacity": 100, "survival": 0.5}, "join": "census"},
              gauge("g", 1, "adult"), initial=[50], stages=["adult"]),
         {"taken: g": 50 * 0.5, "total": 50 * (1 + 1 * (1 - 50 / 100))}, chance=True, pool=None),
    Case("when reads the stand",
         wood(cut(quota=25), {"survive": 0, "when": "now(plant) < 30"}, years=2),
         {"total": [70 - 25, 0], "offtake": [25, 25]}),
]

FORMULAS = [
    gauges("operators", {
        "2 + 3 * 4 - 6 / 4": 2 + 12 - 1.5, "2 ^ 3 ^ 2": 2**9, "10 + -2 ^ 2": 10 - 4,
        "2 * 3 ^ 2": 2 * 9, "7 % 4": 3, "(1 < 2) + (2 <= 2) + (1 > 2) + (1 != 2)": 1 + 1 + 0 + 1,
        "(1 >= 2) + (2 == 2)": 0 + 1, "(1 and 0) + 2 * (1 or 0) + 4 * (not 0)": 0 + 2 + 4,
        "3 if year > 1 else 5": 5, "1 < 3 < 2": 0}),
    gauges("functions", {
        "abs(-3)": 3, "ceiling(2.1)": 3, "floor(2.9)": 2, "clip(7, 1, 4) + clip(0, 1, 4)": 4 + 1,
        "cos(1)": cos(1), "sin(pi / 5)": sin(pi / 5), "exp(2)": e**2, "expm1(1)": e - 1,
        "ifelse(0, 3, 5)": 5, "log(5)": log(5), "log10(1000)": 3, "max(1, 5, 2)": 5,
        "min(4, inf)": 4, "plogis(1)": 1 / (1 + 1 / e), "sqrt(16)": 4}),
    gauges("the clock and the stand", {
        "year": [1, 2], "time": [0.5, 1.5], "census(young)": [40 / 2, (40 - 8) / 2],
        "now(young)": [(40 - 8) / 2, (40 - 16) / 2], "now(grown)": (20 + 1) / 2,
        "census(plant)": (61 - 8) / 2},
        before=[cut(stages=["young"], quota=4)], keys={"years": 2, "area": 2, "plant": GROUPS}),
]

PARAMETERS = [
    gauges("schedules", {
        "derived": [2 * 1, 2 * 5, 2 * 1, 2 * 5], "pulse": [1, 5, 1, 5], "spells": [5, 5, 0, 5],
        "once": [0, 5, 5, 0], "late": [0, 0, 5, 5], "cycle": [1, 2, 3, 1], "held": [1, 2, 2, 2],
        "slow": [1, 1, 2, 2]},
        keys={"years": 4, "parameters": {
            "derived": "2 * pulse",
            "pulse": {"value": 5, "within": [0, 9], "every": 2, "otherwise": 1},
            "spells": {"value": 5, "on": 2, "off": 1},
            "once": {"value": 5, "on": 2, "first": 2},
            "late": {"value": 5, "first": 3},
            "cycle": {"values": [1, 2, 3], "then": "repeat"},
            "held": {"values": [1, 2], "then": "hold"},
            "slow": {"values": [1, 2, 3], "each_lasts": 2}}}),
    gauges("set keeps a schedule and replaces a list", {"pulse": [0, 7], "cycle": [4, 4]},
           keys={"years": 2, "parameters": {"pulse": {"value": 5, "every": 2},
                                            "cycle": {"values": [1, 2]}}},
           options={"set": {"pulse": 7, "cycle": 4}}),
    Case("draws have their mean and variance",
         wood(*(gauge(name, name) for name in "abcdu"),
              *(gauge(f"{name}2", f"({name} - {mean}) ^ 2")
                for name, mean in zip("abcd", [9, 4, 4, 0.3], strict=True)),
              initial=[0, 0, 1], parameters={
                  "a": {"value": 9, "each_year": {"distribution": "normal", "sd": 0.5}},
                  "b": {"value": 4, "each_year": {"distribution": "lognormal", "sd": 2}},
                  "c": {"value": 4, "each_replicate": {"distribution": "gamma", "sd": 0.5}},
                  "d": {"value": 0.3, "each_replicate": {"distribution": "beta", "sd": 0.1}},
                  "u": {"each_year": {"distribution": "uniform", "low": 1, "high": 2}}}),
         {f"yield of {name}": value for name, value in {
             "a": 9, "b": 4, "c": 4, "d": 0.3, "u": (1 + 2) / 2,
             "a2": 0.5**2, "b2": 2**2, "c2": 0.5**2, "d2": 0.1**2}.items()},
         drawn=True, pool=None),
    Case("a draw lasts a year, or a replicate",
         wood({"survive": {"adult": "yearly < 0.5", "old": "fixed < 0.5"}}, initial=[0, 1, 1],
              years=3,
              parameters={"yearly": {"each_year": COIN}, "fixed": {"each_replicate": COIN}}),
         {"adult": 0.5**3, "old": 0.5}, drawn=True, pool=None),
    Case("kinds of year by weight",
         wood({"survive": 0, "only_in": ["dry"]}, initial=[0, 1], years=2,
              year_kinds={"wet": {"weight": 0.8}, "dry": {"weight": 0.2}}),
         {"adult": [0.8, 0.8**2]}, drawn=True, pool=None),
    gauges("kinds of year follow next and set parameters",
           {"crop": [8, 0.25 * 8, 8], "twice": [2 * 8, 2 * 0.25 * 8, 2 * 8]},
           keys={"years": 3, "parameters": {"crop": 8, "twice": "2 * crop"}, "year_kinds": {
               "wet": {"weight": 1, "next": {"dry": 1}},
               "dry": {"weight": 0, "next": {"wet": 1}, "set": {"crop": "0.25 * crop"}}}}),
]

EXTENDING = [
    Case("extends merges by name",
         {"extends": PARENT, "parameters": {"wanted": 7},
          "populations": {"plant": {"initial": [30, 12, 1]}}},
         {"taken": [12, 7 * 2], "adult": 30 - 7 * 2}),
    Case("an event replaces its namesake, and a new one goes last",
         {"extends": PARENT, "years": 1,
          "calendar": [{"name": "ageing", "grow": {"adult": 1}}, cut(share=1, stages=["adult"])]},
         {"taken": 20, "old": 10 + 40}),
    Case("order", {"extends": PARENT, "order": ["growth", "cut"], "parameters": {"wanted": 25}},
         {"taken": [25 * 2, 60 - 25 * 2]}),
    Case("kinds of year are merged",
         {"extends": PARENT, "year_kinds": {"poor": {"weight": 1}}, "without": ["usual"]},
         {"taken": [5 * 0.4 * 2, 5 * 0.4 * 2]}),
    Case("without", {"extends": PARENT, "without": ["growth"]}, stages(40, 20 - 2 * 5 * 2, 10)),
]

CONTINUOUS = [
    continuous("logistic growth, by area", {"total": 2 * logistic_curve(100, 400, 0.5 * 2)},
               {"area": 2}),
    continuous("felling alone",
               {"total": 100 * exp(-0.3 * 2), "offtake": 100 * (exp(-0.3) - exp(-0.3 * 2))},
               r_e=0, h_l=0.3),
    continuous("felling for half a year", {"total": [100 * exp(-0.8 * 0.5)] * 2},
               r_e=0, h_l={"value": 0.8, "on": 0.5}),
    continuous("both harvests slow growth",
               {"total": stressed(100, 400, 0.5, 0.5 - 0.4 * 0.5 - 0.5 * 0.2, 0.5, 0.2, 2)},
               alpha=0.4, h_n=0.5, beta=0.5, h_l=0.2, tau=0.5),
]
# fmt: on


@each([*STANDS, *EVENTS, *FORMULAS, *PARAMETERS, *EXTENDING, *CONTINUOUS])
def test_a_key(case, reading):
    check(case, reading)


def test_cautions_and_the_run_table():
    cautions = {
        "late": {"when": "year == 2 and census(plant) == 40 + 20 + 10", "say": "Said."},
        "never": {"when": "year == 3", "say": "Unsaid."},
    }
    settings = {"replicates": 3, "agents_from": "old"}
    scenario = wood(cut(quota=9), years=2, cautions=cautions, run=settings)
    run = wildharvest.run(scenario, out=False, jobs=1, seed=1)
    warnings = " ".join(run.warnings)
    assert "Said." in warnings
    assert "Unsaid." not in warnings
    assert run.replicates == 3
    assert len(run.held_as_counts) == len(["young", "adult"])
