"""Two ways to ask the same question of one scenario, which must give the same answer."""

from copy import deepcopy

import numpy as np
import pandas as pd

import wildharvest
from metamorphic import formulas, readings
from metamorphic.comparisons import MismatchError, assert_close, assert_same_mean, require
from metamorphic.formulas import events, words_read
from metamorphic.pairs import loaded
from wildharvest import load

_RANGES = {
    "cycle": (2, 3),
    "gap": (2, 3),
    "crews": (1, 4),
    "h_l": (0.1, 0.5),
    "r_e": (0.2, 0.9),
    "tau": (1, 4),
}
_RANGES |= dict.fromkeys(
    ["level", "effort", "pulse", "mast", "rain", "weather", "drought"], (0.35, 0.55)
)
_READS_OTHERS = {"neighbours", "neighbors", "nearest", "stumps", "patch_census", "patch_now"}
_QUIETLY = {"out": False, "seed": 0}


def _a_parameter(scenario, rng):
    """Return a parameter that matters, and two values for it."""
    read = words_read(scenario) | {"h_l", "r_e", "tau"}
    names = [name for name in _RANGES if name in scenario.get("parameters", {}) and name in read]
    require(names)
    name = rng.choice(names)
    return name, _RANGES[name]


def _starting_whole(scenario):
    """`project` rounds the start and the studies do not, so leave nothing to round."""
    whole = deepcopy(scenario)
    whole.pop("scale", None)
    for population in whole.get("populations", {}).values():
        for slot in formulas.leaves(population, ["initial"]):
            slot.value = f"floor({slot.value})"
    return whole


def _error(*scenarios):
    errors = [readings.mesh_error(scenario) for scenario in scenarios]
    require(None not in errors)
    return sum(errors)


def _projected(scenario):
    table = wildharvest.project(scenario)
    return {key: rows["value"].to_numpy() for key, rows in table.groupby(["population", "series"])}


def settings_side_by_side(scenario, rng):
    """The studies solve all their settings at once, as arrays."""
    name, values = _a_parameter(scenario, rng)
    require(not loaded(scenario).meshes)  # a study may choose other meshes for its settings
    together = readings.mean_equations(loaded(scenario), {name: np.array(values, float)})
    for column, value in enumerate(values):
        alone = load(scenario, set={name: value})
        own = {key: rows[:, [column]] for key, rows in together.items()}
        assert_close(own, readings.mean_equations(alone))


def sweep_against_project(scenario, rng):
    name, values = _a_parameter(scenario, rng)
    whole = load(_starting_whole(scenario), set={name: 0} if name == "level" else None)
    outcomes = [outcome for outcome in whole.outcomes if outcome not in whole.variables]
    vary = {name: (*values, 2)}
    table = wildharvest.sweep(whole, vary=vary, outcome=outcomes or None, jobs=1, **_QUIETLY).sweep
    for row in table.to_dict("records"):
        alone = load(whole, set={name: row[name]})
        path = _projected(alone)
        series = readings.expected_equations(alone)
        expected = {outcome: series["", outcome][1:].mean() for outcome in outcomes}
        expected["final"] = path[row["population"], "total"][-1]
        expected["offtake"] = path[row["population"], "offtake"][1:].mean()
        assert_close({key: row[key] for key in expected}, expected, _error(whole, alone))


def simulated_sweep_against_run(scenario, rng):
    """With one seed and engine, a setting's stands are those of the scenario with that value."""
    name, values = _a_parameter(scenario, rng)
    vary, way = {name: (*values, 2)}, {"replicates": 8, "engine": "agents", "jobs": 1}
    table = wildharvest.sweep(scenario, vary=vary, **way, **_QUIETLY).sweep
    for row in table.to_dict("records"):
        series = readings.individuals(load(scenario, set={name: row[name]}), 0, 8)
        final = series[row["population"], "total"][-1].mean()
        assert_close({"final": row["final"]}, {"final": final})


def sensitivity_against_project(scenario, rng):
    """A parameter has an index if, and only if, it moves the last total."""
    whole = load(_starting_whole(scenario))
    name, (low, high) = _a_parameter(scenario, rng)
    require(not whole.meshes and name != "cycle")
    result = wildharvest.sensitivity(
        whole, vary={name: (low, high)}, method="prcc", samples=32, jobs=1, **_QUIETLY
    )
    index = result.indices.query("population == 'plant'")["prcc"].item()
    paths = [_projected(load(whole, set={name: v})) for v in np.linspace(low, high, 5)]
    steps = np.diff([path["plant", "total"][-1] for path in paths])
    if (np.abs(steps) < 1e-13).all():
        assert_close({"prcc": index}, {"prcc": np.nan})
    else:
        require((steps > 1e-6).all() or (steps < -1e-6).all())
        assert_close({"sign of prcc": np.sign(index)}, {"sign of prcc": np.sign(steps[0])})


def fit_against_project(scenario, rng):
    """The fitted counts are the equations' at the estimate, and those of the fitted scenario."""
    whole = load(_starting_whole(scenario))
    name, (low, high) = _a_parameter(scenario, rng)
    require(not whole.is_random and name != "cycle")
    path = _projected(load(whole, set={name: (low + high) / 2}))
    counts = {stage: path[own, stage] for own, stages in whole.stages.items() for stage in stages}
    data = pd.DataFrame({"year": range(whole.years + 1), **counts})
    result = wildharvest.fit(whole, data=data, free={name: (low, high)}, starts=1, **_QUIETLY)
    fitted = {stage: rows["fitted"].to_numpy() for stage, rows in result.fitted.groupby("series")}
    again = {stage: rows for (_, stage), rows in _projected(result.scenario).items()}
    assert_close(fitted, {stage: again[stage] for stage in fitted}, _error(whole, result.scenario))


def optimize_against_project(scenario, rng):
    """The winning scenario is the original with the best value set."""
    name, values = _a_parameter(scenario, rng)
    require(events(scenario, "harvest"))
    vary = {name: values}
    result = wildharvest.optimize(scenario, vary=vary, replicates=16, jobs=1, **_QUIETLY)
    require(result.best)
    best = load(scenario, set=result.best)
    assert_close(_projected(result.scenario), _projected(best))
    series = readings.individuals(best, 1, 512)
    offtake = sum(series[population, "offtake"][1:].mean(axis=0) for population in best.stages)
    noise = (offtake.std() + 1 / 8) * np.sqrt(1 / 64 + 1 / 512)  # the winner has 64 replicates
    if abs(result.objective - offtake.mean()) > 6 * noise:
        raise MismatchError(f"the objective is {result.objective:.4g} against {offtake.mean():.4g}")


def _long_run_growth(totals):
    """Return the mean yearly growth, if the growth of the later years repeats itself exactly."""
    require(np.isfinite(totals).all() and totals.min() > 1e-280)
    growth = np.diff(np.log(totals))[len(totals) // 2 :]
    cycles = range(1, len(growth) // 2)
    repeats = (n for n in cycles if np.abs(growth[n:] - growth[:-n]).max() < 1e-8)
    cycle = next(repeats, None)
    require(cycle)
    return np.exp(growth[-cycle:].mean())


def lambda_against_long_run(scenario, rng):
    """Lambda is the growth of a very sparse stand, where kinds of year are independent."""
    require(list(scenario.get("populations", ())) == ["plant"])
    require(not any("next" in kind for kind in scenario.get("year_kinds", {}).values()))
    require(not loaded(scenario).meshes)
    require(not loaded(scenario).is_random or rng.random() < 0.1)  # their analysis is slow
    require(not loaded(scenario).environment_draws or readings.has_exact_mean(loaded(scenario)))
    has_long_cycles = loaded(scenario).longest_cycle({}) > 10
    sparse = deepcopy(scenario) | {"years": 900 if has_long_cycles else 200, "outcomes": {}}
    sparse["populations"]["plant"]["initial"] = 3 * [1e-120]
    totals = readings.mean_equations(load(sparse))["plant", "total"][:, 0]
    require(loaded(scenario).is_linear or totals.max() < 1e-30)
    growth = _long_run_growth(totals)
    found = wildharvest.analyze(scenario, **_QUIETLY).lambda_
    require(found is not None)
    assert_close({"lambda": found}, {"lambda": growth}, error=1e-5)


def _assert_mean_is_the_equations(scenario, error):
    def sample(seed, replicates):
        return (
            readings.individuals(scenario, seed, replicates),
            readings.paired_equations(scenario, seed, replicates),
        )

    assert_same_mean(sample, error)


def _with_linear_outcomes(scenario):
    """Keep only the outcomes that are in proportion to the counts."""
    nonlinear = {"census", "now", "standing", "harvested", "amount", "taken", "index", "guess"}
    harvests = [event["harvest"] for event in events(scenario, "harvest")]
    require(not formulas.words([harvest.get("amount") for harvest in harvests]) & nonlinear)
    outcomes = {
        name: formula
        for name, formula in scenario.get("outcomes", {}).items()
        if not formulas.words(formula) & {"taken", "index", "guess", *_READS_OTHERS}
    }
    return scenario | {"outcomes": outcomes}


def individuals_against_equations(scenario, rng):
    """Where individuals live independently, the equations are their mean."""
    linear = _with_linear_outcomes(scenario)
    require(not events(linear, "dispersal") or linear["space"].get("edges") != "lose")
    if loaded(linear).averaged:
        linear["alike"] = True
    require(loaded(linear).is_linear)
    _assert_mean_is_the_equations(loaded(linear), _error(loaded(linear)))


def share_near_a_place(scenario, rng):
    """The equations know what share of a stand that is placed at random lies near a place."""
    require("places" in scenario)
    stand = {
        "years": 1,
        "space": scenario["space"],
        "places": scenario["places"],
        "populations": {"plant": {"stages": ["big"], "initial": [900]}},
        "calendar": [{"name": "winter", "survive": 1}],
        "outcomes": {"near": f"standing(big, distance(camp) < {rng.choice([1, 2.5, 9])})"},
    }
    _assert_mean_is_the_equations(load(stand), error=0)


def first_event_on_a_random_map(scenario, rng):
    """Individuals placed at random are well mixed, until something has happened to them."""
    require("space" in scenario and not formulas.traits(scenario))
    first = deepcopy(scenario) | {"years": 1, "outcomes": {}}
    first["populations"]["plant"].pop("positions", None)
    first["populations"]["plant"]["initial"] = [300, 300, 300]
    first["calendar"] = [rng.choice(first["calendar"])]
    (event,) = first["calendar"]
    require(not event.keys() & {"carry", "update"})
    require(not event.get("harvest", {}).keys() & {"quota", "threshold", "seed_trees_apart"})
    require(not words_read(first) & {*_READS_OTHERS, "from_parent", "taken", "harvested", "amount"})
    _assert_mean_is_the_equations(load(first), error=0)
