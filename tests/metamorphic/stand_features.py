"""Features of random scenarios: the ground, who lives on it, and their traits."""

from metamorphic.draft import STAGES

DIAMETERS = {"seed": 1.5, "small": 14, "big": 41.5}  # one within each size class


def area(draft):
    draft.scenario["area"] = draft.pick(0.5, 2, 1.75)


def scale(draft):
    draft.scenario["scale"] = draft.pick(0.5, 1.5, 2)


def starting_counts(draft):
    counts = [draft.pick(0, 9, 20), draft.pick(1, 12, 14.3), draft.pick(8, 11, 15)]
    if draft.maybe(0.3):
        counts[1] = draft.pick("7 * area", draft.fixed(10, 20))
    draft.plant["initial"] = draft.pick(counts, dict(zip(STAGES, counts, strict=True)))


def group(draft):
    draft.plant["groups"] = {"grown": ["small", "big"]}


def anyone(draft):
    """Return the name of a stage, a group or the population."""
    return draft.pick("small", "big", "plant", "plant.big", *draft.plant.get("groups", ()))


def crowding(draft):
    terms = [
        f"1 / (1 + census({anyone(draft)}) / 41)",
        f"exp(-now({anyone(draft)}) / 53)",
        f"min(1, standing({anyone(draft)}) / 23)",
        "census(big) > 7.137",
    ]
    draft.stand_terms += draft.rng.sample(terms, 2)


def animals(draft):
    bats = {"kind": "disperser", "stages": ["bat"], "initial": draft.pick(1, 4, 7)}
    draft.scenario["populations"]["animal"] = bats
    draft.stand_terms.append("now(bat) / (2 + now(bat))")


def a_map(draft):
    width, height = draft.pick((100, 100), (160, 60), (45.5, 130), (300, 40))
    edges = draft.pick("wrap", "wrap", "reflect", "lose")
    draft.scenario["space"] = {"width": width, "height": height, "edges": edges}
    draft.scenario.pop("area", None)
    if draft.scenario.get("scale", 1) < 1:  # the radii would no longer fit
        del draft.scenario["scale"]
    if draft.maybe(0.1):
        draft.scenario["area_unit"] = "ha"
    if draft.maybe(0.1):
        draft.scenario["space"]["mixed"] = True
    terms = [f"min(1, x / {width})", f"y < {0.37 * height:g}", "min(1, from_parent / 19)"]
    draft.place_terms += draft.rng.sample(terms, draft.pick(0, 1, 2))


def radius(draft):
    space = draft.scenario["space"]
    return draft.pick(0.3, 0.62, 1) * min(space["width"], space["height"]) / 2


def point(draft):
    """Return a point on the map, which is often on an edge, in a corner or halfway across."""
    sides = draft.scenario["space"]["width"], draft.scenario["space"]["height"]
    return [draft.pick(0, side / 2, side, *2 * [draft.number(0, side)]) for side in sides]


def places(draft):
    (x, y), (other_x, other_y) = point(draft), point(draft)
    draft.table("places")["camp"] = draft.pick(
        {"x": x, "y": y},
        {"x": [x, other_x], "y": y},
        {"x": [x, other_x], "y": [y, other_y]},
        {"path": [point(draft) for _ in range(draft.pick(2, 3))]},
    )
    draft.place_terms += [
        "exp(-distance(camp) / 31)",
        f"distance(camp) < {draft.pick(1.7, 12.345)}",
    ]


def neighbourhoods(draft):
    terms = [
        f"1 / (1 + neighbours({anyone(draft)}, {radius(draft)}))",
        f"0.8^neighbors(big, {radius(draft)})",
        f"exp(-neighbours(big, {radius(draft)}, 3 / (3 + apart)))",
        f"min(1, nearest({anyone(draft)}) / 33)",
    ]
    if draft.trait_terms:
        own = draft.rng.choice(draft.trait_terms)
        terms.append(f"0.7^neighbours(big, {radius(draft)}, {own})")
        draft.trait_terms.append(f"0.8^neighbours(big, {radius(draft)} * ({own}))")
    if "animal" in draft.scenario["populations"]:
        terms.append("exp(-nearest(bat) / 47)")
    draft.place_terms += draft.rng.sample(terms, 2)


def positions(draft):
    located = {}
    for stage in draft.some(STAGES[1:]):
        size = [DIAMETERS[stage]] if "sizes" in draft.plant and not draft.has_mesh() else []
        located[stage] = [point(draft) + size for _ in range(draft.pick(1, 8, 13))]
    draft.plant["positions"] = located


def patches(draft):
    draft.scenario["patches"] = draft.pick(2, 4)
    terms = ["1 / (1 + patch_census(plant) / 37)", "min(1, patch_now(big) / 17)"]
    draft.plant.setdefault("traits", {})["patch"] = {"average": 1}
    draft.place_terms += draft.some(terms)
    draft.trait_terms += draft.pick([], ["patch != 2"])


def stages_held_as_counts(draft):
    first = draft.pick(1, 2)
    draft.table("run")["agents_from"] = [STAGES[first]]
    draft.pooled = STAGES[:first]


def young_that_read_only_the_stand(draft):
    """Leave the first stages fit to be held as counts, though they are agents."""
    draft.pooled = STAGES[: draft.pick(1, 2)]


def life_history(draft):
    terms = {
        "age": "age < 3",
        "time_in_stage": "plogis(time_in_stage - 2)",
        "years_since_harvest": "min(1, years_since_harvest / 3)",
        "times_harvested": "1 / (1 + times_harvested)",
    }
    for name in draft.rng.sample(list(terms), 2):
        draft.traits()[name] = {"average": draft.number(1, 2)}
        draft.trait_terms.append(terms[name])


def stored_traits(draft):
    start = draft.pick("uniform(0.2, 1)", "beta(0.6, 0.2)", "truncated_normal(0.6, 0.3, 0, 1)")
    vigour = {"start": draft.pick(start, {"seed": 0.9, "small": start, "big": 0.4})}
    vigour["average"] = draft.pick(0.6, [0.9, 0.6, 0.4])
    if draft.maybe():
        vigour["birth"] = draft.pick("vigour", "clip(vigour + normal(0, 0.1), 0, 1)", 0.3)
    crop = {"start": draft.pick("poisson(2)", "gamma(2, 1)", "lognormal(2, 1)"), "average": 2}
    draft.traits().update(vigour=vigour, crop=crop)
    draft.trait_terms += ["vigour", "crop / (1 + crop)"]


def worked_out_trait(draft):
    value = draft.pick("beta(0.6, 0.2)", draft.of_a_plant(0.5, 1, STAGES[2:]))
    draft.traits()["mood"] = {"value": draft.pick(value, [0.2, value, 0.9]), "average": 0.6}
    draft.trait_terms.append("mood")


def size_classes(draft):
    draft.plant["sizes"] = {"limits": [10, 30]}
    if draft.maybe():
        draft.plant["sizes"]["measured"] = [10, 12.5, 20, 35, 35, 52]
    diameter = {"average": dict(DIAMETERS)}
    if draft.maybe():
        diameter["birth"] = draft.pick(2, "uniform(1, 4)")
    draft.traits().update(diameter=diameter, outgrown={"average": 0.2})
    draft.trait_terms += ["plogis((diameter - 22) / 9)", draft.pick("diameter >= 35", "outgrown")]


def mesh(draft):
    """Carry diameter on a mesh if there are size classes, and otherwise a trait of its own."""
    if "sizes" in draft.plant:
        trait = draft.traits()["diameter"]
        del trait["average"]
        trait["mesh"] = {"low": 0, "high": 90}
    else:
        trait = {"start": draft.pick("uniform(1, 3)", "truncated_normal(2, 0.7, 0, 4)", 2)}
        if draft.maybe():
            trait["birth"] = draft.pick(1, "0.5 * bulk + uniform(0, 1)", "bulk")
        trait["mesh"] = {"low": draft.pick(0, -1.3), "high": draft.pick(8, 11.7)}
        if trait["start"] == 2:
            trait["measured"] = [1.3, 2.9, 2.9]
        draft.traits().update(bulk=trait, shade={"value": "bulk^2 / (4 + bulk^2)"})
        draft.trait_terms += ["plogis(bulk - 2)", draft.pick("shade", "bulk > 2.21")]
    if draft.maybe(0.7):
        trait["mesh"]["points"] = draft.pick(60, 101)


def alike(draft):
    draft.scenario["alike"] = True
