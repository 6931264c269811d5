"""Features of random scenarios: the events of the year, and what is recorded of them."""

from metamorphic.draft import STAGES
from metamorphic.parameter_features import timing
from metamorphic.stand_features import anyone, radius


def variables(draft):
    draft.scenario["variables"] = {"index": draft.fixed(0.2, 1), "guess": {"start": 0.5}}
    draws = ["uniform(0.2, 1)", "beta(0.5, 0.2)", "normal(0.5, 0.2)", "poisson(2) / 4"]
    draws += ["gamma(0.5, 0.2)", "lognormal(0.5, 0.2)"]
    drawn = f"clip({draft.rng.choice(draws)}, 0, 1)"
    update = {
        "index": draft.pick(drawn, "0.3 + 0.5 * index", "guess", draft.of_the_stand(0.3, 1)),
        "guess": draft.pick(drawn, "1 - guess / 2", "now(big) / (9 + now(big))"),
    }
    draft.add_event("survey", update=update)
    draft.table("outcomes").update(index="index", guess="guess")
    draft.stand_terms += ["index", "guess"]


def _add_harvest(draft, name):
    rule = draft.pick("share", "share", "quota", "threshold")
    stages = draft.some(STAGES)
    harvest = {"stages": stages}

    def rates(low, high):
        return draft.pick(draft.by_stage(low, high, stages), draft.of_a_plant(low, high, stages))

    harvest[rule] = rates(0.1, 0.7) if rule == "share" else draft.of_the_stand(0, 9)
    if draft.maybe(0.3):
        harvest["lethal"] = False
    if draft.maybe(0.3):
        harvest["eligible"] = rates(0.4, 1)
    if draft.maybe(0.4):
        harvest["amount"] = rates(0.5, 2)
    if rule != "share" and draft.maybe(0.4):
        harvest["rank"] = rates(1, 2)
    if draft.maybe(0.25):
        harvest["who"] = draft.pick("newcomers", "residents", "all")
    if draft.maybe(0.3):
        harvest |= timing(draft)
    if draft.has("space") and draft.maybe(0.3):
        harvest["seed_trees_apart"] = radius(draft)
    draft.add_event(name, harvest=harvest)
    if "amount" in harvest and draft.maybe(0.3):  # the price falls as more is taken
        harvest["amount"] = f"{draft.number(1, 2)} * exp(-harvested({name}) / 9)"
    _offer_harvest(draft, name, harvest)


def _offer_harvest(draft, name, harvest):
    """Let later rates and the outcomes read a harvest."""
    terms = [f"1 / (1 + harvested({name}) / 7)"]
    outcomes = [f"harvested({name}, {harvest['stages'][0]})", f"before({name}, big)"]
    outcomes += [f"due({name})", f"offtake + harvested({name})"]
    if not (draft.has_mesh() and "share" in harvest):  # a mesh may be unable to carry it
        terms += 2 * [f"1 - taken({name})"]
        outcomes.append(f"taken({name})")
    if "amount" in harvest:
        terms.append(f"exp(-amount({name}) / 11)")
        outcomes.append(f"amount({name})")
    if draft.maybe():
        draft.stand_terms.append(draft.rng.choice(terms))
    if draft.maybe():
        draft.table("outcomes")[f"after_{name}"] = draft.rng.choice(outcomes)
    if draft.has("space") and draft.maybe():
        draft.place_terms.append(f"0.7^stumps({name}, {radius(draft)})")


def first_harvest(draft):
    _add_harvest(draft, "cut")


def second_harvest(draft):
    _add_harvest(draft, "thinning")


def rare_harvests(draft):
    """Add two cycles that coincide only long after the run has ended."""
    cycles = draft.pick((11, 13), (14, 15), (24, 27), (30, 35))
    for name, every in zip(("felling", "clearing"), cycles, strict=True):
        draft.add_event(name, harvest={"share": draft.number(0.3, 0.9), "every": every})


def felling_with_damage(draft):
    """As `new` writes it for one inventory."""
    draft.table("parameters").update(felled=draft.number(0.2, 0.9), return_time=draft.pick(1, 2))
    cut = {"stages": ["big"], "share": "felled", "every": "return_time", "first": 1}
    draft.add_event("logging", harvest=cut)
    draft.add_event("damage", when="(year - 1) % return_time == 0", survive="1 - 0.3 * felled")


def two_treatments(draft):
    """As `new` writes them: the share that was harvested lives by other rates."""
    tapping = {"share": draft.number(0.1, 0.9), "lethal": False, "every": 2, "first": 1}
    draft.add_event("tapping", harvest=tapping)
    mixed = "{} * taken(tapping) + {} * (1 - taken(tapping))".format
    small = {"small": mixed(0.7, 0.6), "big": mixed(0.05, 0.3)}
    draft.add_event("healing", transitions={"small": small, "big": {"big": mixed(0.8, 0.95)}})


def plants_in_flower(draft):
    """As `new` writes it, where 40% of a stage flower."""
    draft.add_event("pulling", harvest={"share": {"big": f"{draft.number(0.1, 1)} * 0.4"}})
    left = "(1 - taken(pulling) / 0.4) / max(1 - taken(pulling), 1e-9)"
    draft.add_event("seeding", reproduce={"big": f"0.9 * {left}"})


def survival(draft):
    draft.add_event("winter", survive=draft.for_every_stage(0.7, 1))


def growth(draft):
    rates = draft.by_stage(0.1, 0.6, STAGES[:2])
    if draft.maybe(0.3):
        rates["seed"] = {"small": rates["seed"], "big": draft.of_a_plant(0, 0.3, ["seed"])}
    draft.add_event("spring", grow=rates)


def shrinkage(draft):
    draft.add_event("dieback", shrink=draft.by_stage(0, 0.4, draft.some(STAGES[1:])))


def transitions(draft):
    if draft.maybe():
        matrix = [[0.3, 0, 0], [draft.number(0.1, 0.6), 0.6, 0.05], [0, 0.25, 0.9]]
        draft.add_event("summer", transitions=matrix, sample=[40, 30, 25])
    else:
        small = {"small": draft.of_a_plant(0.3, 0.6, ["small"]), "big": draft.number(0.1, 0.4)}
        draft.add_event("summer", transitions={"small": small, "big": {"big": 0.9, "small": 0.07}})


def _kernel(draft):
    mean = draft.pick(4, 35, 140, f"3 + {draft.of_the_stand(5, 40)}")
    return draft.pick(
        {"kernel": "gaussian", "mean": mean},
        {"kernel": "exponential", "mean": mean},
        {"kernel": "lognormal", "mean": mean, "sd": 25},
        {"kernel": "2dt", "mean": mean, "shape": draft.pick(0.8, 2)},
        {"kernel": "anywhere"},
    )


def _place_the_young(draft, event):
    if draft.maybe():
        event["join"] = draft.pick("now", "census")
    if draft.has("space") and draft.maybe(0.7):
        event["dispersal"] = _kernel(draft)
    if "reproduce" in event and (draft.has("space") or draft.has("patches")) and draft.maybe(0.4):
        event["carried"] = draft.pick(0.4, 1)


def reproduction(draft):
    rates = draft.by_stage(0.3, 1.5, draft.pick(["big"], ["small", "big"]))
    if draft.maybe(0.3):
        rates["big"] = {"seed": rates["big"], "small": draft.of_a_plant(0, 0.5, ["big"])}
    _place_the_young(draft, draft.add_event("fruiting", reproduce=rates))


def movement(draft):
    event = draft.add_event("drift", move=draft.by_stage(0.2, 1, draft.some(draft.agents())))
    if draft.has("space"):
        event["dispersal"] = _kernel(draft)


def changing_traits(draft):
    formulas = {
        "vigour": ["0.8 * vigour", "uniform(0, 1)", "(vigour + beta(0.5, 0.2)) / 2"],
        "crop": ["crop + 1", "uniform(0, 4)", "gamma(2, 1)"],
        "diameter": ["diameter + (80 - diameter) * uniform(0, 0.2)", "min(diameter + 6, 80)"],
        "bulk": ["0.7 * bulk + uniform(0.5, 1.5)", "clip(normal(0.8 * bulk + 1, 0.4), 0, 7)"],
    }
    change = {}
    for name in formulas:
        if name in draft.plant.get("traits", {}):
            formula = draft.rng.choice(formulas[name])
            change[name] = dict.fromkeys(draft.some(draft.agents()), formula)
            if not draft.pooled and draft.maybe():
                change[name] = formula
    if change:
        event = draft.add_event("increment", change=change)
        if not draft.has_mesh() and draft.maybe(0.3):
            event["when"] = "uniform(0, 1) < 0.4"


def animal_breeding(draft):
    logistic = {"rate": draft.yearly(0.2, 0.8), "capacity": draft.number(20, 40)}
    if draft.maybe():
        logistic["survival"] = draft.number(0.5, 1)
    if draft.has("patches") and draft.maybe(0.8):
        logistic |= {"by_patch": True, "capacity": 90}
    _place_the_young(draft, draft.add_event("breeding", "animal", logistic=logistic))


def hunting(draft):
    draft.add_event("hunt", "animal", harvest={"share": draft.of_an_animal(0.1, 0.5)})


def hoarding(draft):
    carry = {"seeds": draft.pick(["seed"], ["seed", "small"]), "by": ["bat"]}
    carry["reach"] = draft.pick(radius(draft), draft.of_an_animal(5, 19))
    optional = {
        "find": draft.of_an_animal(0.2, 1),
        "capacity": draft.pick(2, 1.5, "max(0, 2.5 - handled)"),
        "eaten": draft.of_an_animal(0, 1),
        "to": "small",
        "assumed": "2 * census(bat)",
    }
    carry |= {key: optional[key] for key in draft.some(list(optional))}
    draft.add_event("hoarding", carry=carry, dispersal=_kernel(draft))
    draft.add_event("litters", "animal", reproduce="min(1, eaten / 4)")
    draft.add_event("roaming", "animal", move=0.7, dispersal=_kernel(draft))


def conditional_events(draft):
    for event in draft.scenario["calendar"]:
        if draft.maybe(0.3):
            event["when"] = draft.pick("year != 2", "census(big) > 5.137", draft.yearly(0, 1))


def events_in_some_kinds_of_year(draft):
    for event in draft.scenario["calendar"]:
        if draft.maybe(0.3):
            event["only_in"] = draft.some(list(draft.scenario["year_kinds"]))


def seasons(draft):
    for place, event in enumerate(draft.scenario["calendar"]):
        event["season"] = "early" if place < 2 else "late"


def outcomes(draft):
    table = draft.table("outcomes")
    table["stock"] = {"value": f"standing({anyone(draft)}) / area", "optional": draft.maybe()}
    table["worth"] = f"stock * {draft.yearly(1, 2)}"


def sums_over_plants(draft):
    """Report what each plant reads, so that a fault in it shows even where no rate is moved."""
    # A sum cannot read a trait that is drawn whenever it is read.
    terms = [term for term in draft.trait_terms + draft.place_terms if "mood" not in term]
    for number, term in enumerate(terms[:5]):
        stages = "big" if draft.pooled else draft.pick("plant", "plant", "big")
        draft.table("outcomes")[f"sum_{number}"] = f"standing({stages}, {term})"


def caution(draft):
    draft.scenario["cautions"] = {"thin": {"when": "census(big) < 9", "say": "Few are left."}}
