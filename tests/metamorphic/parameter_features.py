"""Features of random scenarios: parameters, schedules, kinds of year and plain arithmetic."""

ARITHMETIC = [
    "abs(sin(2.3))",
    "cos(pi / 5)^2",
    "ceiling(0.3) - exp(-1.1)",
    "-expm1(-0.9)",
    "floor(7.7) / 9",
    "ifelse(2 > 1 and not 0, 0.81, inf)",
    "log(2) * log10(9)",
    "max(0.2, min(0.7, 3, 4))",
    "0.9 if 1 <= 2 < 3 or 0 else 0.1",
    "sqrt(plogis(0.4))",
    "clip(7 % 4, 0, 0.77)",
]


def plain_parameters(draft):
    parameters = draft.table("parameters")
    parameters["level"] = draft.number(0.3, 0.9)
    parameters["effort"] = {"value": draft.number(0.3, 0.9), "within": [0, 1]}
    parameters["rest"] = "1 - level / 2"
    draft.fixed_terms += ["level", draft.pick("effort", "rest", "level * effort")]


def whole_parameters(draft):
    parameters = draft.table("parameters")
    parameters["crews"] = {"value": draft.pick(1, 3, 4), "whole": True}
    parameters["gap"] = draft.pick(2, 3)
    draft.fixed_terms.append("crews / (1 + crews)")
    draft.yearly_terms.append("year % gap != 1")


def arithmetic(draft):
    draft.fixed_terms.append(draft.rng.choice(ARITHMETIC))


def reading_the_area(draft):
    draft.table("parameters")["room"] = "area / (0.7 + area)"
    draft.fixed_terms.append(draft.pick("room", "area / (1.3 + area)", "1 - 0.3 / patches"))


def reading_the_clock(draft):
    terms = ["year % 2", "year > 1", "time / (1 + time)", "year % 3 != 1", "year % 20 > 9"]
    draft.yearly_terms.append(draft.rng.choice(terms))


def timing(draft):
    """Return the keys that make a harvest or a parameter apply in some years only."""
    if draft.maybe(0.2):
        draft.table("parameters")["cycle"] = draft.pick(2, 3)
        keys = {"every": "cycle"}
    else:
        keys = draft.pick(
            {"every": draft.pick(1, 2, 3)},
            {"every": draft.pick(7, 11, 60, 130)},
            {"on": draft.pick(1, 2), "off": draft.pick(0, 1, 3)},
            {"on": draft.pick(2, 40), "off": draft.pick(25, 90)},
            {"on": 2},
        )
    if draft.maybe(0.4):
        keys["first"] = draft.pick(1, 2, 3)
    return keys


def timed_parameter(draft):
    pulse = {"value": draft.number(0.3, 1), **timing(draft)}
    if draft.maybe():
        pulse["otherwise"] = draft.fixed(0, 0.6)
    draft.table("parameters")["pulse"] = pulse
    draft.yearly_terms.append("pulse")


def listed_values(draft):
    values = [draft.number(0, 1) for _ in range(draft.pick(1, 2, 3, 5))]
    keys = {"each_lasts": draft.pick(1, 1, 2, 13), "then": draft.pick("hold", "repeat")}
    draft.table("parameters")["mast"] = draft.pick(values, {"values": values, **keys})
    draft.yearly_terms.append("mast")


def drawn_parameter(draft):
    distribution = draft.pick("normal", "lognormal", "gamma", "beta", "uniform")
    if distribution == "uniform":
        draw = {"distribution": "uniform", "low": draft.fixed(0.1, 0.4), "high": 0.95}
        rain = {draft.pick("each_year", "each_replicate"): draw}
    else:
        rain = {"value": draft.number(0.4, 0.6)}
        for key in draft.some(["each_year", "each_replicate"]):
            rain[key] = {"distribution": distribution, "sd": draft.number(0.02, 0.06)}
    draft.table("parameters")["rain"] = rain
    draft.yearly_terms.append("rain" if distribution in ("beta", "uniform") else "clip(rain, 0, 1)")


def posterior(draft):
    parameters, count = draft.table("parameters"), draft.pick(2, 7)
    names = ["estimate", "other_estimate"]
    for name in names:
        parameters[name] = {"value": draft.number(0.3, 0.9), "posterior": draft.maybe(0.8)}
    draws = {name: [draft.number(0.2, 1) for _ in range(count)] for name in names}
    draft.scenario["posterior"] = {"draws": draws}
    if draft.maybe():
        draft.scenario["posterior"]["estimates"] = {n: parameters[n]["value"] for n in names}
    if draft.maybe(0.2):
        draft.scenario["uncertainty"] = False
    draft.yearly_terms += ["estimate", "estimate * other_estimate"]


def following_draw(draft):
    draw = {"distribution": draft.pick("probit", "probit", "normal", "lognormal")}
    draw["sd"] = draft.number(0.02, 0.06) * (9 if draw["distribution"] == "probit" else 1)
    if draft.maybe(0.7):
        draw |= {"follows": f"2 * ({draft.yearly(0, 1)}) - 1", "correlation": draft.number(-1, 1)}
    draft.table("parameters")["vigour_of_year"] = {
        "value": draft.number(0.4, 0.6),
        "each_year": draw,
    }
    draft.yearly_terms.append("clip(vigour_of_year, 0, 1)")


def kinds_of_year(draft):
    parameters = draft.table("parameters")
    parameters["weather"] = draft.number(0.6, 1)
    parameters["drought"] = draft.number(0.1, 0.6)
    kinds = {
        "wet": {"weight": draft.pick(1, 2.5, "1 - drought")},
        "dry": {"weight": draft.pick(0.7, "drought"), "set": {"weather": "0.4 * weather"}},
    }
    if draft.maybe(0.3):
        kinds["fire"] = {"weight": draft.pick(0, 0.3), "set": {"weather": 0.1}, "observed": True}
    if draft.maybe(0.4):
        stay = draft.pick(0, 0.8, 1, "drought")
        kinds["dry"]["next"] = {"dry": stay, "wet": f"1 - {stay}"}
    if draft.maybe(0.2):  # the climate changes
        kinds["dry"]["weight"] = f"drought * year / ({draft.number(1, 4)} + year)"
        if "next" in kinds["dry"]:
            kinds["dry"]["next"] = {"dry": "1 - 1 / (1 + time)", "wet": "1 / (1 + time)"}
    for name in ("pulse", "mast", "rain"):
        if name in parameters and draft.maybe(0.2):
            kinds["dry"]["set"][name] = draft.pick(0.45, f"0.7 * {name}")
    draft.scenario["year_kinds"] = kinds
    draft.yearly_terms.append("weather")


def logistic_model(draft):
    """Turn the draft into a continuous scenario, which has parameters only."""
    del draft.scenario["populations"], draft.scenario["calendar"]
    draft.scenario["kind"] = "continuous"
    parameters = draft.table("parameters")
    parameters |= {
        "r_e": draft.pick(draft.yearly(0.1, 1.5), -0.2),
        "alpha": draft.fixed(0, 0.6),
        "beta": draft.number(0, 0.6),
        "tau": draft.number(0.3, 9),
        "h_n": draft.yearly(0, 0.9),
        "h_l": draft.yearly(0, 0.7),
        "k": 24,
        "x0": draft.pick(4, 12, 24),
    }
    if draft.maybe(0.3):
        parameters["h_l"] = {"value": 0.6, "on": draft.pick(0.25, 0.5, 1.5), "off": 0.5}
    if draft.maybe(0.3):
        for price in ("discount", "price_l", "price_n", "cost_l", "cost_n", "value_standing"):
            parameters[price] = draft.number(0.02, 0.4)
    if draft.maybe():
        draft.table("outcomes")["stock"] = "standing(plant) / area + harvested(felling)"
