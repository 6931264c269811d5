"""Random scenarios that between them use every key which bears on individuals."""

from hypothesis import strategies as st

STAGES = ["seed", "small", "big"]
TRAITS = {
    "vigour": {"start": "uniform(0.2, 1)", "birth": "clip(vigour + normal(0, 0.1), 0, 1)"},
    "crop": {"start": "poisson(2) + gamma(1, 0.5)"},
    "mood": {"value": "beta(0.6, 0.2)"},
    "volume": {"value": "0.001 * diameter^2"},
    "diameter": {"birth": "lognormal(3, 1)"},
    **{name: {} for name in ("age", "time_in_stage", "years_since_harvest", "times_harvested")},
    **{name: {} for name in ("patch", "outgrown")},
}
OF_THE_STAND = [0, 0.3, 0.8, 1, "rain", "luck", "pulse", "1 / (1 + census(plant) / 60)"]
OF_THE_STAND += ["min(1, now(small) / 30)", "1 - taken(cut)"]
OF_THE_PATCH = ["1 / (1 + patch_census(plant) / 50)", "min(1, patch_now(big) / 20)", "patch != 2"]
OF_ITS_OWN = ["vigour", "mood", "age < 3", "1 / (1 + times_harvested)", "outgrown"]
OF_ITS_OWN += ["min(1, years_since_harvest / 3)", "plogis(time_in_stage - crop)"]
OF_THE_MAP = ["1 / (1 + neighbours(plant, 12))", "exp(-distance(camp) / 30)", "x / 60", "y < 20"]
OF_THE_MAP += ["distance(trail) < 8", "min(1, nearest(bat) / 20)", "exp(-nearest(big) / 20)"]
OF_THE_MAP += ["min(1, from_parent / 9)", "0.8^stumps(cut, 15)", "0.9^neighbours(big, 20 * vigour)"]
OF_THE_MAP += ["exp(-neighbours(big, 15, vigour / (1 + apart)))", "0.7^neighbours(big, 9, mood)"]
KERNELS = [
    {"kernel": "gaussian", "mean": 8},
    {"kernel": "exponential", "mean": "20 * luck"},
    {"kernel": "lognormal", "mean": 30, "sd": 25},
    {"kernel": "2dt", "mean": 5, "shape": 2},
    {"kernel": "anywhere"},
]

seldom = st.sampled_from([False, False, True])


@st.composite
def scenarios(draw, mapped=False):
    """Return a scenario and its first stage of agents."""
    pooled = 0 if mapped else draw(st.integers(0, 2))
    of_the_place = 2 * OF_THE_MAP if mapped else OF_THE_PATCH

    def rate(stage, scale=1):
        own = OF_ITS_OWN if STAGES.index(stage) >= pooled else []
        return f"{scale} * ({draw(st.sampled_from(OF_THE_STAND + of_the_place + 2 * own))})"

    def by_stage(scale=1, stages=STAGES):
        return {stage: rate(stage, scale) for stage in stages}

    def harvest(name):
        rule = draw(st.sampled_from(["share", "share", "quota", "threshold"]))
        stages = draw(st.lists(st.sampled_from(STAGES), min_size=1, unique=True))
        given = {"stages": stages, "lethal": not draw(seldom)}
        given[rule] = by_stage(0.5, stages) if rule == "share" else draw(st.floats(0, 12))
        for key in ["eligible", "amount"] + ([] if rule == "share" else ["rank"]):
            if draw(st.booleans()):
                given[key] = by_stage(1, stages)
        timing = [{}, {}, {"every": 2}, {"on": 1, "off": 1, "first": 2}]
        given |= draw(st.sampled_from(timing))
        if mapped and draw(seldom):
            given["seed_trees_apart"] = 14
        if draw(seldom):
            given["who"] = draw(st.sampled_from(["newcomers", "residents"]))
        return {"name": name, "harvest": given}

    agents = STAGES[pooled:]
    young = {draw(st.sampled_from(STAGES[:2])): rate("big", 2)}
    events = [
        harvest("cut"),
        harvest("thinning"),
        {"name": "winter", "survive": by_stage()},
        {"name": "spring", "grow": by_stage(0.5, STAGES[:2])},
        {"name": "dieback", "shrink": by_stage(0.3, STAGES[1:])},
        {"name": "summer", "transitions": {"small": by_stage(0.5, ["small"]) | {"big": 0.3}}},
        {
            "name": "seed fall",
            "reproduce": {"big": young, "small": rate("small")},
            "join": draw(st.sampled_from(["now", "census"])),
            "carried": draw(st.sampled_from([0, 0.4])),
        },
        {"name": "increment", "change": {"diameter": dict.fromkeys(agents, "diameter + 9 * mood")}},
        {"name": "drift", "move": by_stage(0.5, agents)},
        {
            "name": "breeding",
            "population": "bat",
            "logistic": {"rate": 0.8, "capacity": 20, "survival": 0.7, "by_patch": draw(seldom)},
        },
    ]
    if mapped:
        events += hoarding(draw)
        for event in events:
            if event.keys() & {"move", "carry"} or ("reproduce" in event and not draw(seldom)):
                event["dispersal"] = draw(st.sampled_from(KERNELS))
    calendar = draw(st.permutations([events[0], *(e for e in events[1:] if not draw(seldom))]))
    for event in calendar:
        event.setdefault("population", "plant")
        if draw(seldom):
            event |= draw(st.sampled_from([{"only_in": "dry"}, {"when": "census(big) > 8"}]))
    sizes = {"limits": [10, 30], "measured": draw(st.sampled_from([[], [12, 20, 35, 35, 60]]))}
    plant = {
        "stages": STAGES,
        "initial": [draw(st.integers(0, 25)) for _ in STAGES],
        "sizes": sizes,
    }
    plant["traits"] = {name: rules | {"average": 0.5} for name, rules in TRAITS.items()}
    scenario = {
        "years": 4,
        "patches": draw(st.sampled_from([1, 3])),
        "alike": draw(st.integers(0, 7)) == 7,
        "parameters": {
            "rain": {"value": 0.6, "each_year": {"distribution": "beta", "sd": 0.2}},
            "luck": {"each_replicate": {"distribution": "uniform", "low": 0.3, "high": 1}},
            "pulse": {"values": [1, 0.2, 0.7], "then": "repeat"},
        },
        "year_kinds": {"wet": {}, "dry": {"next": {"wet": 0.3, "dry": 0.7}, "set": {"pulse": 0.1}}},
        "populations": {
            "plant": plant,
            "bat": {"kind": "disperser", "stages": "bat", "initial": 9},
        },
        "calendar": calendar,
    }
    if mapped:
        edges = draw(st.sampled_from(["wrap", "reflect", "lose"]))
        scenario |= {"patches": 1, "space": {"width": 60, "height": 50, "edges": edges}}
        scenario["places"] = {"camp": {"x": [0, 9], "y": 9}, "trail": {"path": [[0, 0], [50, 40]]}}
    return scenario, STAGES[pooled]


def hoarding(draw):
    def carry(seeds, to):
        return {
            "seeds": seeds,
            "by": "bat",
            "reach": draw(st.sampled_from([10, "25 * luck", "5 + x / 4"])),
            "find": draw(st.sampled_from([1, 0.4, "rain"])),
            "capacity": draw(st.sampled_from(["inf", 2, "max(0, 2.5 - handled)"])),
            "eaten": draw(st.sampled_from([0, 0.5, "y / 50"])),
        } | ({"to": to} if to else {})

    return [
        {"name": "hoarding", "carry": carry(["seed"], "small")},
        {"name": "digging", "carry": carry(["seed", "small"], None)},
        {"name": "litters", "population": "bat", "reproduce": "min(1, eaten / 4)"},
        {"name": "roaming", "population": "bat", "move": 0.7},
    ]
