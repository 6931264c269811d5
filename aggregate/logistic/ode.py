"""Solve the continuous scenario's differential equations (see `lifecycle.compile.logistic`)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.compile.logistic import (
    FELLING,
    GATHERING,
    GROWTH_RATE,
    PRICES,
    PROFIT,
    STANDING_VALUE,
)
from lifecycle.errors import InputError
from lifecycle.formula.ledger import Ledger
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.context import Context

_LOG_OF_NOTHING = -700.0


class _Spell(NamedTuple):
    """A stretch of time through which no parameter changes."""

    start: float
    end: float
    parameters: dict[str, Value]


def advance_year(census: list[Value], context: Context) -> list[Value]:
    """Return plants and vacant sites at the next census, and bring the ledger up to date."""
    plants, vacant = census
    sites = plants + vacant
    occupied = plants > 0
    # The log of the occupied share keeps its precision both near extinction and near capacity.
    with np.errstate(all="ignore"):
        log_share = np.where(vacant < plants, np.log1p(-vacant / sites), np.log(plants / sites))
    log_share = np.where(occupied, log_share, _LOG_OF_NOTHING)
    for spell in list(_spells(census, context)):
        log_share = _solve(spell, log_share, occupied, sites, context.ledger)
    return [occupied * sites * np.exp(log_share), -sites * np.expm1(log_share)]


def _spells(census: list[Value], context: Context) -> Iterator[_Spell]:
    scenario = context.scenario
    bound = {name: scenario.bound(name, context.values) for name in scenario.parameters}
    half = 0.5 / scenario.steps_per_year
    spell = None
    for _ in context.steps(census):
        time = float(context.time)
        with np.errstate(all="ignore"):
            now = {name: expression.evaluate(context) for name, expression in bound.items()}
        if spell and all(np.all(now[name] == spell.parameters[name]) for name in now):
            spell = spell._replace(end=time + half)
            continue
        if spell:
            yield spell
        spell = _Spell(time - half, time + half, now)
    if spell:
        yield spell


def _solve(spell: _Spell, log_share: Array, occupied: Value, sites: Value, ledger: Ledger) -> Array:
    from scipy.integrate import solve_ivp

    p = spell.parameters
    for name, wrong in (("h_l", p["h_l"] < 0), ("h_n", p["h_n"] < 0), ("tau", p["tau"] <= 0)):
        if np.any(wrong):
            raise InputError(
                f"parameters.{name}, year {int(spell.start) + 1}: a value of"
                f" {np.min(p[name]):g} was drawn. Use a lognormal or gamma draw, which stays"
                " above zero."
            )
    priced = all(name in p for name in PRICES)
    discount = p["discount"] if priced else 0.0
    settled = p["r_e"] - p["alpha"] * p["h_n"] - p["beta"] * p["h_l"]
    lag = ledger[GROWTH_RATE] - settled

    def growth_rate(time: float) -> Value:
        return settled + lag * np.exp((spell.start - time) / p["tau"])

    def slopes(time: float, state: NDArray[np.float64]) -> NDArray[np.float64]:
        log_now = np.minimum(state[: log_share.size], 0.0)
        share, worth = occupied * np.exp(log_now), np.exp(-discount * time)
        change = -growth_rate(time) * np.expm1(log_now) - p["h_l"]
        return np.concatenate([occupied * change, share, worth * share, worth + 0 * share])

    zeros = np.zeros(3 * log_share.size)
    solution = solve_ivp(
        slopes,
        (spell.start, spell.end),
        np.concatenate([log_share, zeros]),
        method="DOP853",
        rtol=1e-11,
        atol=np.concatenate([np.full(log_share.size, 1e-30), zeros + 1e-14]),
        first_step=(spell.end - spell.start) / 2,
    )
    if not solution.success:
        raise InputError(f"the equations cannot be solved in year {int(spell.start) + 1}.")
    log_share, share_years, worth_of_share, worth = solution.y[:, -1].reshape(4, -1)

    ledger[GROWTH_RATE] = growth_rate(spell.end)
    accrued = {FELLING: p["h_l"] * sites * share_years, GATHERING: p["h_n"] * sites * share_years}
    if priced:
        revenue = (p["price_l"] * p["h_l"] + p["price_n"] * p["h_n"]) * p["k"] * worth_of_share
        cost = (p["cost_l"] * p["h_l"] ** 2 + p["cost_n"] * p["h_n"] ** 2) * worth
        accrued[PROFIT] = revenue - cost
        accrued[STANDING_VALUE] = p["value_standing"] * p["k"] * worth_of_share
    for tally, amount in accrued.items():
        ledger[tally.name] = ledger[tally.name] + amount
    return np.minimum(log_share, 0.0)
