"""The continuous scenario: logistic growth whose rate lags behind the harvest.

Gaoue, Ngonghala, Jiang and Lelu (2016), Methods in Ecology and Evolution 7:398-406:

    dx/dt       = r * x * (1 - x / k) - h_l * x
    tau * dr/dt = r_e - alpha * h_n - beta * h_l - r

For individuals the stand is a fixed number of sites, each vacant or holding one plant. A short
step fells for half its length, grows exactly as the logistic curve would, and fells for the other
half. Every chance is valid at any step length, and the plants can never outnumber the sites.
"""

import math

import numpy as np

from lifecycle import limits
from lifecycle.errors import InputError, listed
from lifecycle.file.schema import Caution, Document, PopulationTable
from lifecycle.formula.expressions import Clock, Count, Entry, Expression, Readable
from lifecycle.formula.parsing import compose
from lifecycle.operations import Event, Exit, Fate, Record, Tally

POPULATION = "plant"
PLANTS, VACANT = 0, 1

# Each parameter with the least value that it may take, and whether that value itself is allowed.
BIOLOGY = {
    "r_e": (float("-inf"), False),
    "alpha": (float("-inf"), False),
    "beta": (float("-inf"), False),
    "tau": (0.0, False),
    "h_n": (0.0, True),
    "h_l": (0.0, True),
    "k": (0.0, False),
    "x0": (0.0, True),
}
PRICES = ("discount", "price_l", "price_n", "cost_l", "cost_n", "value_standing")

FELLING = Tally("felling", POPULATION, lethal=True)
GATHERING = Tally("non-lethal harvest", POPULATION)
PROFIT = Tally("profit", POPULATION, is_harvest=False)
STANDING_VALUE = Tally("standing value", POPULATION, is_harvest=False)
GROWTH_RATE = "growth rate"

_MOST_CHANGE_IN_A_STEP = 0.15
_SETTLED = "(r_e - alpha * h_n - beta * h_l)"
_PACE = f"max(abs(r_e), abs({_SETTLED})) + h_l"
_CAUTIONS = {
    "full_stand": Caution(
        when=f"h_l == 0 and {_SETTLED} < 0",
        say="Without lethal harvest a full stand never declines, however negative its growth rate."
        " Any replicate that fills every site stays full, while the equations may collapse.",
    ),
    "on_the_line": Caution(
        when=f"h_l == 0 and h_n > 0 and abs({_SETTLED}) < 1e-9",
        say="This harvest brings the growth rate to exactly zero. The stand does not die out:"
        " it stops wherever it has got to.",
    ),
    "unsustainable": Caution(
        when=f"{_SETTLED} - h_l < -1e-9 or (h_l > 0 and {_SETTLED} - h_l < 1e-9)",
        say="If continued, this harvest is more than the stand can regrow. The growth rate lags"
        " behind it by about tau years, so the stand may look healthy for that long.",
    ),
    "rate_not_share": Caution(
        when="h_l > 0.25",
        say="h_l is a rate, not a share: a plant's yearly risk of being felled is 1 - exp(-h_l).",
    ),
}


def cautions(steps: int) -> dict[str, Caution]:
    """Return the built-in warnings for a scenario that has `steps` steps a year."""
    most = steps * (limits.STEPS_PER_YEAR // steps)
    fastest = most * _MOST_CHANGE_IN_A_STEP
    too_fast = Caution(
        when=f"{_PACE} > {fastest} + 1e-9",
        say=f"Growth and felling together pass {fastest:g} a year, which needs more than the limit"
        f" of {limits.STEPS_PER_YEAR} steps a year. The individuals take longer steps than their"
        " rule is accurate for, so trust the equations, or restate the rates by month or day.",
    )
    return _CAUTIONS | {"too_fast": too_fast}


def population(document: Document) -> dict[str, PopulationTable]:
    """Return the one population of a continuous scenario, having checked that it is complete."""
    if document.populations or document.calendar or document.variables:
        raise InputError(
            "a continuous scenario has parameters only. Remove its populations, variables and"
            ' calendar, or remove kind = "continuous".'
        )
    if missing := [name for name in BIOLOGY if name not in document.parameters]:
        raise InputError(f"parameters: a continuous scenario also needs {listed(missing)}.")
    return {POPULATION: PopulationTable(stages=[POPULATION], initial=["x0 * area"])}


def tallies(document: Document) -> tuple[Tally, ...]:
    priced = all(name in document.parameters for name in PRICES)
    return (FELLING, GATHERING, *((PROFIT, STANDING_VALUE) if priced else ()))


def refinement(parameters: dict[str, Expression], ever: Readable, steps: int) -> int:
    """Return into how many parts each step must be cut for the fastest rates `ever` in force.

    The parts stop at the limit on steps, and `cautions` then says so.
    """
    words = {name: parameters[name] for name in BIOLOGY}
    pace = compose(_PACE, **words).bind({}).evaluate(ever)
    parts = math.ceil(np.max(pace) / steps / _MOST_CHANGE_IN_A_STEP)
    return max(1, min(parts, limits.STEPS_PER_YEAR // steps))


def step(parameters: dict[str, Expression], length: float, priced: bool) -> tuple[Event, ...]:
    """Return the events of one step of `length` years."""
    words = {name: parameters[name] for name in (*BIOLOGY, *(PRICES if priced else ()))}

    def formula(text: str, **more: Expression) -> Expression:
        return compose(text, dt=length, **words, **more)

    words["plants"] = Count((PLANTS,), "now")
    words["u"] = formula("plants / sites", sites=Count((PLANTS, VACANT), "now"))
    words["r"] = Entry(GROWTH_RATE)
    words["r_s"] = formula("r_e - alpha * h_n - beta * h_l")
    words["gain"] = Entry("gain")

    # What accrues through the step is summed by the trapezoid rule, half at each end.
    flows = {GATHERING.name: formula("h_n * plants")}
    if priced:
        words["worth"] = formula("exp(-discount * time)", time=Clock("time"))
        flows[PROFIT.name] = formula(
            "worth * ((price_l * h_l + price_n * h_n) * k * u - (cost_l * h_l^2 + cost_n * h_n^2))"
        )
        flows[STANDING_VALUE.name] = formula("worth * (value_standing * k * u)")
    accruals = [
        Record(name, formula("sum + dt / 2 * flow", sum=Entry(name), flow=flow))
        for name, flow in flows.items()
    ]

    fell = Fate(
        PLANTS, (Exit(VACANT, "harvest", FELLING.name),), (formula("-expm1(-h_l * dt / 2)"),)
    )
    gain = Record("gain", formula("expm1(r_s * dt + (r - r_s) * (tau * -expm1(-dt / tau)))"))
    fill = Fate(
        VACANT, (Exit(PLANTS, "recruitment"),), (formula("max(0, u * gain / (1 + u * gain))"),)
    )
    wither = Fate(
        PLANTS, (Exit(VACANT, "death"),), (formula("max(0, gain * (u - 1) / (1 + u * gain))"),)
    )
    relax = Record(GROWTH_RATE, formula("r_s + (r - r_s) * exp(-dt / tau)"))
    return (
        Event("first half of felling", None, (fell, gain, *accruals)),
        Event("growth", None, (fill, wither)),
        Event("second half of felling", None, (fell,)),
        Event("change of the growth rate", None, (relax, *accruals)),
    )
