"""Other ways to write the same scenario. Each takes a scenario and returns a `Pair`."""

import re
import tomllib
from copy import deepcopy

import wildharvest
from lifecycle.file.writing import to_toml
from metamorphic import formulas
from metamorphic.comparisons import require
from metamorphic.draft import STAGES
from metamorphic.formulas import events, plant_events, traits, words, words_read
from metamorphic.pairs import Pair

# Names with spaces and signs, in another alphabetical order.
_LABELS = {"seed": "z 1", "small": "2", "big": "adult (>30)", "grown": "é", "bat": "A-bat"}
_LABELS |= {"cut": "the cut", "thinning": "a/b", "camp": "old camp", "wet": "z", "dry": "El Niño"}
_LABELS |= {"winter": "w 1", "spring": "a", "fruiting": "seed fall", "survey": "0"}
_WORDS = {"level": "Z", "effort": "e", "rain": "lluvia_ñ", "weather": "E1", "pulse": "a_"}
_WORDS |= {"vigour": "v", "mood": "size", "bulk": "z", "index": "count", "stock": "S"}


def _can_be_a_parameter(formula, scenario):
    """A parameter cannot draw, read an individual, or read what only an outcome may."""
    of_an_individual = {*traits(scenario), "from_parent", "handled", "eaten", "apart"}
    of_an_outcome = {"before", "due", "offtake", "stock"}
    draws = {"uniform", "poisson", "normal", "truncated_normal", "lognormal", "gamma", "beta"}
    is_a_sum = re.match(r"standing\(\w+,", str(formula))
    return not (words(formula) & (of_an_individual | of_an_outcome | draws) or is_a_sum)


def formulas_in_parameters(scenario, rng):
    require("calendar" in scenario)
    rewritten = deepcopy(scenario)
    for number, slot in enumerate(formulas.outside_parameters(rewritten)):
        if _can_be_a_parameter(slot.value, scenario) and rng.random() < 0.7:
            rewritten.setdefault("parameters", {})[f"moved_{number}"] = slot.value
            slot.value = f"moved_{number}"
    return Pair(scenario, rewritten)


def parameters_written_out(scenario, rng):
    rewritten = deepcopy(scenario)
    parameters = rewritten.get("parameters", {})
    names = [name for name in ("room", "rest", "level", "drought", "cycle") if name in parameters]
    require(set(names) & words_read(scenario))
    for name in names:
        formulas.substitute_everywhere(rewritten, {name: f"({parameters[name]})"})
        del parameters[name]
    return Pair(scenario, rewritten)


def renamed(scenario, rng):
    def rename(part):
        if isinstance(part, dict):
            return {rename(key): rename(value) for key, value in part.items()}
        if isinstance(part, list):
            return [rename(value) for value in part]
        return (_LABELS | _WORDS).get(part, part)

    def restore(name):
        for old, new in (_LABELS | _WORDS).items():
            for prefix in ("", "taken: ", "yield of "):
                if name == prefix + new and (new != "z" or old == "bulk"):
                    return prefix + old
        return name

    rewritten = deepcopy(scenario)
    quoted = {old: repr(new) for old, new in _LABELS.items()}
    quoted["plant.big"] = repr(f"plant.{_LABELS['big']}")
    formulas.substitute_everywhere(rewritten, quoted | _WORDS)
    return Pair(
        scenario,
        rename(rewritten),
        lambda series: {(owner, restore(name)): rows for (owner, name), rows in series.items()},
    )


def saved_and_read_back(scenario, rng):
    return Pair(scenario, tomllib.loads(to_toml(wildharvest.load(scenario).to_dict())))


def _stages_named(name):
    return STAGES[1:] if name == "grown" else [name]


def _as_a_table(rates, stages):
    if isinstance(rates, dict):
        return {stage: rate for name, rate in rates.items() for stage in _stages_named(name)}
    if not isinstance(rates, list):
        return dict.fromkeys(stages, rates)
    if not isinstance(rates[0], list):
        return dict(zip(STAGES, rates, strict=True))
    by_column = zip(STAGES, zip(*rates, strict=True), strict=True)
    return {left: dict(zip(STAGES, column, strict=True)) for left, column in by_column}


def values_by_stage(scenario, rng):
    """Write every value that is given for all stages, by group or as a list, stage by stage."""
    require("populations" in scenario)
    rewritten = deepcopy(scenario)
    for event in plant_events(rewritten):
        event.pop("sample", None)
        for slot in formulas.rates_by_stage(event):
            slot.value = _as_a_table(slot.value, event.get("harvest", {}).get("stages", STAGES))
    for table in traits(rewritten).values():
        for key in table.keys() - {"mesh", "measured"}:
            table[key] = _as_a_table(table[key], STAGES)
    plant = rewritten["populations"]["plant"]
    plant["initial"] = _as_a_table(plant["initial"], STAGES)
    return Pair(scenario, rewritten)


def _split_destinations(event):
    """Send those who enter the big stage to its halves. Those already in one stay in it."""
    for action, default in (("grow", "big"), ("shrink", "small")):
        source = "small" if action == "grow" else "big"
        rates = event.get(action, {})
        if source in rates and not isinstance(rates[source], dict):
            rates[source] = {default: rates[source]}
    for action in ("grow", "transitions"):
        rates = event.get(action, {})
        if "big" in rates:
            own = rates.pop("big")
            for half in ("tall", "stout"):
                rates[half] = {half if to == "big" else to: rate for to, rate in own.items()}
        for exits in rates.values():
            if isinstance(exits, dict) and "big" in exits:
                rate = exits.pop("big")
                exits |= {"tall": f"({rate}) / 2", "stout": f"({rate}) / 2"}


def stage_split_in_two(scenario, rng):
    """Make the big stage a group of two like stages."""
    rewritten = values_by_stage(scenario, rng).rewritten
    plant = rewritten["populations"]["plant"]
    require(not plant.keys() & {"sizes", "positions"})
    plant["stages"] = ["seed", "small", "tall", "stout"]
    plant["groups"] = {"big": ["tall", "stout"], "grown": ["small", "tall", "stout"]}
    half = f"({plant['initial'].pop('big')}) / 2"
    plant["initial"] |= {"tall": half, "stout": half}
    for event in plant_events(rewritten):
        _split_destinations(event)
    if rewritten.get("run", {}).get("agents_from") == ["big"]:
        rewritten["run"]["agents_from"] = ["tall"]

    def join(series):
        series["plant", "big"] = series.pop(("plant", "tall")) + series.pop(("plant", "stout"))
        return series

    return Pair(scenario, rewritten, join)


def stage_split_among_individuals(scenario, rng):
    """Each stage is spread evenly over patches, and has its own counted share taken."""
    require("patches" not in scenario and "taken" not in words_read(scenario))
    return stage_split_in_two(scenario, rng)


def kind_of_year_split_in_two(scenario, rng):
    require("year_kinds" in scenario)
    split, kinds = rng.choice(["wet", "dry"]), {}
    rewritten = deepcopy(scenario)
    for name, kind in rewritten["year_kinds"].items():
        if split in kind.get("next", {}):
            chance = kind["next"][split]
            kind["next"] |= {split: f"0.25 * ({chance})", "twin": f"0.75 * ({chance})"}
        kinds[name] = kind
        if name == split:
            kinds["twin"] = deepcopy(kind) | {"weight": f"0.75 * ({kind['weight']})"}
            kind["weight"] = f"0.25 * ({kind['weight']})"
    rewritten["year_kinds"] = kinds
    for event in events(rewritten, "only_in"):
        if split in event["only_in"]:
            event["only_in"].append("twin")
    return Pair(scenario, rewritten)


def tables_in_another_order(scenario, rng):
    """Reverse the kinds of year, and everything else that is looked up by name."""
    rewritten = deepcopy(scenario)
    slots = [formulas.Slot(rewritten, key) for key in ("year_kinds", "parameters", "variables")]
    slots += [formulas.Slot(rewritten, key) for key in ("outcomes", "populations")]
    slots += [
        formulas.Slot(event, key) for event in events(rewritten) for key in ("update", "change")
    ]
    slots += [slot for event in events(rewritten) for slot in formulas.rates_by_stage(event)]
    for slot in slots:
        if isinstance(slot.holder.get(slot.key), dict):
            slot.value = dict(reversed(slot.value.items()))
    for event in plant_events(rewritten):
        event.get("harvest", {}).get("stages", []).reverse()
    return Pair(scenario, rewritten)


def event_split_in_two(scenario, rng):
    """Split an update or a change of several things, where none reads another."""
    original = deepcopy(scenario)
    candidates = [(e, key) for key in ("update", "change") for e in events(original, key)]
    candidates = [(event, key) for event, key in candidates if len(event[key]) > 1]
    require(candidates)
    event, key = rng.choice(candidates)
    first, *others = event[key]
    require(first not in words([event[key][name] for name in others]))
    require("uniform" not in words(event.get("when")))  # each half would draw its own
    if key == "change":
        product = f"standing(big, {first} * {others[0]})"
        original.setdefault("outcomes", {})["product"] = product
    rewritten, place = deepcopy(original), original["calendar"].index(event)
    rewritten["calendar"][place : place + 1] = [
        event | {key: {first: event[key][first]}},
        event | {"name": "afterwards", key: {name: event[key][name] for name in others}},
    ]
    return Pair(original, rewritten)


def schedule_as_a_condition(scenario, rng):
    """Write a harvest's `every`, `on`, `off` and `first` as a formula of the year."""
    rewritten = deepcopy(scenario)
    timed = [e for e in events(rewritten, "harvest") if e["harvest"].keys() & {"every", "on"}]
    require(timed)
    for event in timed:
        harvest = event["harvest"]
        first = harvest.pop("first", harvest.get("every", 1))
        on = harvest.pop("on", 1)
        cycle = harvest.pop("every", None) or on + harvest.pop("off", 1e6)
        due = f"year >= {first} and (year - {first}) % {cycle} < {on}"
        event["when"] = f"({event.get('when', 1)}) and {due}"
    return Pair(scenario, rewritten)


def survival_as_transitions(scenario, rng):
    rewritten = values_by_stage(scenario, rng).rewritten
    require(events(rewritten, "survive"))
    for event in events(rewritten, "survive"):
        event["transitions"] = {stage: {stage: p} for stage, p in event.pop("survive").items()}
    return Pair(scenario, rewritten)


def idle_event_added(scenario, rng):
    require("calendar" in scenario)
    rewritten = deepcopy(scenario)
    idle = rng.choice([{"survive": 1}, {"grow": {"small": 0}}, {"survive": 0, "when": "year < 0"}])
    place = rng.randint(0, len(rewritten["calendar"]))
    rewritten["calendar"].insert(place, {"name": "idle", "population": "plant", **idle})
    return Pair(scenario, rewritten)


def run_twice_as_long(scenario, rng):
    years = scenario["years"]
    return Pair(
        scenario,
        scenario | {"years": 2 * years},
        lambda series: {name: rows[: years + 1] for name, rows in series.items()},
    )


def mesh_doubled(scenario, rng):
    rewritten = deepcopy(scenario)
    meshes = [trait["mesh"] for trait in traits(rewritten).values() if "mesh" in trait]
    require(meshes)
    (mesh,) = meshes
    if "points" in mesh:
        mesh["points"] *= 2
    if "points" not in mesh or rng.random() < 0.5:
        mesh["high"] += mesh["high"] - mesh["low"]
    return Pair(scenario, rewritten)
