"""`recovery`: the share of the felled stock that is back at the next cut."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from aggregate.sizes.stock_formula import StockFormula, starting_diameters, stock_formula
from lifecycle import limits
from lifecycle.compile.harvests import yield_name
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError, at, whole_number
from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from lifecycle.variants.felling import STOCK, FellingRule, felling_event, under_a_rule
from lifecycle.variants.uncertainty import even_levels, in_two_loops
from wildharvest._commands.finishing import finish
from wildharvest._commands.recovery import page as report
from wildharvest._commands.recovery.result import RecoveryResult
from wildharvest._studies import arguments, runner
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    replicate_count,
    start_job,
    unused,
)

_CUTS = 4
_MOST_RULES = 200
_TREES_FOR_A_RULE = 200_000  # over all its replicates
_FEWEST_STANDS, _MOST_STANDS = 40, 2000


def recovery(
    scenario: Source,
    *,
    diameters: float | Sequence[float] | None = None,
    cycles: float | Sequence[float] | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
) -> RecoveryResult:
    """Find the share of the felled stock that is back at the next cut, for each felling rule.

    Args:
        scenario: One of trunks, as `new` writes it from an inventory or with `continuous_size`.
            If its `harvest` is 0, each cut takes every tree over the felling diameter.
        diameters: The felling diameters, in cm. By default, the scenario's own.
        cycles: The years between cuts. By default, the scenario's own.
        replicates: Stands for each rule: by default 40 to 2,000, and more for a smaller stand.

    The other arguments are as in `run`. The result has the tables `rules` and `cuts`.
    """
    arguments.refuse_unused(
        "each rule runs for four cuts. Leave it out.", years=options.get("years")
    )
    loaded = load_scenario(scenario, options)
    with at(loaded.name):
        cut = felling_event(loaded)
        harvest = _one_number(loaded, "harvest")
    if not harvest and "harvest" in (options.get("set") or {}):
        raise InputError("`set`: with harvest = 0 nothing is felled. Give a share above 0.")
    if not harvest:
        loaded, harvest = load(loaded, set={"harvest": 1}), 1.0
    rules = _rules(loaded, diameters, cycles)
    variants = [under_a_rule(loaded, rule, _CUTS) for rule in rules]
    simulation = choose_simulation(options, loaded)
    if replicates is None:
        trees = max(starting_diameters(loaded)[1].sum(), 1)
        replicates = int(np.clip(_TREES_FOR_A_RULE // trees, _FEWEST_STANDS, _MOST_STANDS))
    replicates = replicate_count(replicates, variants[-1])
    varied = {"felling_diameter": diameters, "cycle": cycles}
    factors = [
        (name, [(level, None) for level in dict.fromkeys(getattr(r, name) for r in rules)])
        for name in varied
    ]
    decisive = {"factors": factors, "replicates": replicates, **simulation.options}
    with start_job("recovery", loaded, decisive, options) as job:
        levels = even_levels(loaded, replicates, job.seed)
        cases = [runner.Variant(in_two_loops(one, levels, 1)) for one in variants]
        runs = runner.simulate(job, cases, simulation, replicates, partial(_at_each_cut, cut))
        formulas = [stock_formula(one, *rule) for one, rule in zip(variants, rules, strict=True)]
        each = list(zip(rules, formulas, runs, strict=True))
        result = RecoveryResult(
            scenario=loaded,
            seed=job.seed,
            harvest=harvest,
            rules=pd.DataFrame([_row_of_a_rule(*one) for one in each]),
            cuts=pd.DataFrame([row for one in each for row in _rows_of_cuts(*one)]),
        )
        details = report.Details(
            simulation.engine,
            replicates,
            smallest=float(formulas[0].reach[0]),
            has_spread=any(formula.has_spread for formula in formulas),
        )
        given = [name for name, values in varied.items() if values is not None]
        return finish(job, result, partial(report.page, details), unused(options, given))


def _one_number(scenario: Scenario, name: str) -> float:
    value = scenario.parameter_values[name]
    if not isinstance(value, float):
        raise InputError(f"recovery needs one number for {name}. Give it with `set`.")
    return value


def _rules(scenario: Scenario, diameters: Any, cycles: Any) -> list[FellingRule]:
    (trait,) = scenario.meshes.values()
    diameters = _numbers(scenario, "diameters", diameters, "felling_diameter")
    cycles = _numbers(scenario, "cycles", cycles, "cycle")
    limits.enforce(len(diameters) * len(cycles), _MOST_RULES, "felling rules", "Give fewer.")
    for diameter in diameters:
        if not 1 <= diameter <= max(trait.high, 200):
            raise InputError(f"`diameters`: {diameter:g} is not a diameter in cm, such as 60.")
    years = [whole_number("`cycles`", int(c) if c % 1 == 0 else c, 1) for c in cycles]
    return [FellingRule(*rule) for rule in product(diameters, years)]


def _numbers(scenario: Scenario, argument: str, given: Any, parameter: str) -> list[float]:
    if given is None:
        return [_one_number(scenario, parameter)]
    found = np.ravel(given)
    if not found.size or found.dtype.kind not in "iuf":
        raise InputError(f"`{argument}`: give one number or more, as in `{argument}=[25, 30]`.")
    return np.unique(found).astype(float).tolist()


def _at_each_cut(cut: str, run: Trajectories) -> Array:
    """Return the stock just before each cut, the trees felled and their volume."""
    before = np.linspace(0, run.scenario.years - 1, _CUTS).round().astype(int)
    felled, volume = (run.outcome(name)[before + 1] for name in (f"taken: {cut}", yield_name(cut)))
    return np.array([run.outcome(STOCK)[before], felled, volume])


def _row_of_a_rule(rule: FellingRule, formula: StockFormula, run: Array) -> dict[str, Any]:
    stock, felled, _ = run
    mean, low, high = np.nan, np.nan, np.nan
    if stock[0].any():
        back = stock[1] / stock[0].mean()
        mean, (low, high) = back.mean(), _range(back)
    shares = {"formula": formula.recovery, "recovery": mean, "low": low, "high": high}
    return rule._asdict() | {"first_cut": felled[0].mean(), **shares}


def _rows_of_cuts(rule: FellingRule, formula: StockFormula, run: Array) -> Iterator[dict[str, Any]]:
    _, felled, volume = run
    for earlier, trees in enumerate(felled):
        low, high = _range(trees)
        yield rule._asdict() | {
            "cut": earlier + 1,
            "year": earlier * rule.cycle + 1,
            "trees": trees.mean(),
            "low": low,
            "high": high,
            "share_of_first": trees.mean() / (felled[0].mean() or np.nan),
            "volume": volume[earlier].mean(),
            "beyond_inventory": bool(
                formula.reach[earlier * rule.cycle] > rule.felling_diameter + report.LEEWAY
            ),
        }


def _range(values: Array) -> Array:
    return np.quantile(values, [0.05, 0.95], method="median_unbiased")
