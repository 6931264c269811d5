"""Cases whose sums are written out, and the readings that must all arrive at them.

A slip in resolving a scenario fools every reading alike, so comparing them cannot find it. The
expected values in `by_hand/` come from the manual, never from a run.
"""

from dataclasses import dataclass
from math import sqrt

import pytest
from stands import stand

import wildharvest


@dataclass(frozen=True)
class Reading:
    engine: str
    pools: bool = False  # holds the first stage as a count
    tells_apart: bool = True  # follows individuals that differ


READINGS = {
    "agents": Reading("agents"),
    "mesa": Reading("mesa"),
    "pooled": Reading("agents", pools=True),
    "counts": Reading("counts", tells_apart=False),
}
SHORT = {"taken": "taken: cut", "yields": "yield of cut"}


@dataclass(frozen=True)
class Case:
    """`expect` maps a series, or `population.series`, to its last value or a list from year 1."""

    name: str
    scenario: dict
    expect: dict
    chance: bool = False  # individuals' fates are random, so a mean has 5 standard errors to spare
    drawn: bool = False  # so are the years or the parameters, which the equations follow too
    differ: bool = False  # individuals differ
    average: dict | None = None  # what the average individual gives, where that is not `expect`
    pool: str | None = "adult"  # the first stage of agents when pooled; None if none can be
    options: dict | None = None  # for `run`
    within: float = 1e-9


def each(cases):
    """Run a test for each case on each reading that applies to it."""
    return pytest.mark.parametrize(
        ("case", "reading"),
        [
            pytest.param(case, reading, id=f"{case.name}-{name}")
            for case in cases
            for name, reading in READINGS.items()
            if case.pool or not reading.pools
        ],
    )


def check(case, reading):
    """Hold one reading, and the equations that run beside it, to a case's sums."""
    scenario, expect = case.scenario, case.expect
    average = {**expect, **(case.average or {})}
    replicates = 150 if case.drawn else 30 if case.chance else 2
    options = {"out": False, "jobs": 1, "seed": 1, "replicates": replicates}
    options |= {"engine": reading.engine, **(case.options or {})}
    if reading.engine != "counts":
        options["agents_from"] = case.pool if reading.pools else "all"
    if case.differ and not reading.tells_apart:
        with pytest.raises(wildharvest.InputError):
            wildharvest.run(scenario, **options)
        scenario, expect = {**scenario, "alike": True}, average
    run = wildharvest.run(scenario, **options)
    replicates = run.replicates

    rows = {}
    for row in [*run.summary.itertuples(), *run.harvests.itertuples()]:
        rows[row.series, row.year] = rows[f"{row.population}.{row.series}", row.year] = row
    for row in run.outcomes.itertuples():
        rows[f"outcome {row.outcome}", row.year] = row
    last = run.summary.year.max()
    wrong = []
    for column, sums, random in [
        ("aggregate", average, case.drawn),
        ("mean", expect, case.drawn or case.chance),
    ]:
        for series, values in sums.items():
            for year, right in enumerate(values, 1) if type(values) is list else [(last, values)]:
                row = rows[SHORT.get(series, series), year]
                got = getattr(row, column)
                spare = 5 * row.sd / sqrt(replicates) if random else 0
                if not abs(got - right) <= spare + case.within * max(1, abs(right)):
                    wrong.append(f"{column} of {series} in year {year} is {got}, not {right}")
    assert not wrong, "; ".join(wrong)


def wood(*events, initial=(40, 20, 10), plant=None, **keys):
    """40 young, 20 adult and 10 old. `plant` adds keys to the population."""
    scenario = stand(list(initial), *events, **keys)
    scenario["populations"]["plant"] |= plant or {}
    return scenario


def cut(**harvest):
    return {"name": "cut", "harvest": harvest}


def gauge(name, formula, stage="old"):
    """Read a formula without harm: "yield of NAME" is its sum over the members of the stage."""
    harvest = {"stages": [stage], "share": 1, "lethal": False, "amount": formula}
    return {"name": name, "harvest": harvest}


def gauges(name, sums, *, before=(), keys=None, **flags):
    """A case in which a single old plant reads each formula of `sums`."""
    events = [gauge(formula, formula) for formula in sums]
    expect = {f"yield of {formula}": value for formula, value in sums.items()}
    return Case(name, wood(*before, *events, initial=(40, 20, 1), **(keys or {})), expect, **flags)
