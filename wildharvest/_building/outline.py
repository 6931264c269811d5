"""Turn a user's matrices or censuses, with any inventory, into the plain data of a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from aggregate.inference.posterior.priors import Priors
from aggregate.matrix.asymptotic import growth_rate
from lifecycle.errors import InputError
from wildharvest._building import flowering, mapping, matrix_data, staged_rates, start, treated
from wildharvest._building.calendar import by_treatment, life_cycle
from wildharvest._building.estimates import Estimates
from wildharvest._building.harvests import Harvest
from wildharvest._data import size_classes
from wildharvest._data.account import Account, Aside, notes_of
from wildharvest._data.matrices import grouping, steps
from wildharvest._data.matrices.model import Array, Matrices, MatrixData
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_inventory
from wildharvest._data.sheets.files import Data
from wildharvest._data.tidy import Tidy
from wildharvest._spelling import for_the_caller

_DEFAULT_YEARS = 50
_MOST_GROWTH = 200  # times the start, within the default horizon


class Wishes(NamedTuple):
    """The arguments of `new` that shape the scenario, and not the reading of files."""

    initial: start.Initial | None
    inventory: Data
    harvest_stages: Sequence[str] | None
    harvest_type: str | None
    harvest_effects: dict[str, Any] | None
    step: str | None
    years: int | None
    sample: Any = None
    prior: Mapping[str, Any] | None = None
    treatments: treated.Treatments | None = None


class Outline(NamedTuple):
    scenario: dict[str, Any]
    accounts: list[Account]
    notes: list[str]
    tidy: Tidy | None  # of the census or, without one, the inventory
    estimates: Estimates | None = None


def outline(found: MatrixData, reading: ReadOptions, wishes: Wishes) -> Outline:
    if not grouping.are_of_one_study(found.matrices):
        raise InputError(
            f"the data hold {len(found.matrices):,} matrices, of several species or sites."
            f" {grouping.how_to_pick(found.matrices, reading)}"
        )
    for one in found.matrices:
        if one.doubt:
            raise InputError(f"{found.accounts[0].source}: {one.doubt}")
    years, guess = matrix_data.with_split(found.matrices)
    notes = [note for one in years for note in one.notes]
    notes = [*dict.fromkeys(filter(None, [*notes, guess]))]
    at_rest = years
    if wishes.treatments:
        years = treated.of_both(years, wishes.treatments, notes)
        at_rest = [one for one in years if one.treatment == years[0].treatment]
    mean = np.mean([one.total for one in at_rest], axis=0)
    names = matrix_data.stage_names(found.matrices[0])
    accounts, ground = list(found.accounts), ground_of(reading)
    tidy, mapped = found.census, None
    if wishes.inventory is None:
        population = _population(found, names, mean, reading, wishes)
        if reading.keeps_places and tidy and found.last_plants is not None:
            edges = population.get("sizes", {}).get("limits", [])
            mapped = mapping.of_a_census(tidy, found.last_plants, names, edges, reading.area)
    else:
        inventory, edges = _inventory(found, names, reading, wishes)
        accounts, tidy = accounts + inventory.accounts, tidy or inventory
        population = start.from_inventory(names, mean, inventory, edges, wishes.initial)
        mapped = mapping.of_an_inventory(inventory, names, edges, reading.area)
    if mapped:
        population["positions"], ground = mapped.positions, {"space": mapped.space}
    reading.require_all_used()
    notes += notes_of(accounts)
    if note := population.get("note"):
        notes.append(Aside(note) if population.get("basis") == "derived" else note)
    try:
        estimates = None
        if not wishes.treatments:
            years = by_treatment(years, reading.treatments)
        if not reading.log.questions:  # or else the reading may yet change
            years, estimates = _with_uncertainty(years, wishes, notes)
        assumed = guess or found.assumption
        if wishes.treatments:
            scenario, repairs = _of_two_treatments(years, assumed, wishes, notes)
        else:
            harvest = _harvest(found, years, wishes, estimates, notes)
            scenario, repairs = life_cycle(years, assumed, reading.treatments, harvest)
    except InputError as error:
        hints = [note for note in notes if "transposed" in note]
        raise InputError(" ".join([str(error), *hints])) from None
    # What was said of a census's reading stays with the scenario, beside the account.
    said = (
        [n for n in years[0].notes if n != found.assumption] if found.standing is not None else []
    )
    said += notes_of(accounts)
    told = [population.get("note", ""), *map(str, accounts), *said]
    population["note"] = " ".join(dict.fromkeys(filter(None, told)))
    scenario |= {
        "populations": {"plant": {"stages": names} | population},
        "years": _horizon(mean) if wishes.years is None else wishes.years,
        "step": steps.countable(wishes.step) if wishes.step else steps.step_name(years[0].step),
    }
    if estimates:
        scenario, notes = estimates.written_into(scenario), notes + estimates.notes()
    return Outline(scenario | ground, accounts, notes + repairs, tidy, estimates)


def _harvest(
    found: MatrixData,
    years: list[Matrices],
    wishes: Wishes,
    estimates: Estimates | None,
    notes: list[str],
) -> Harvest:
    if wishes.harvest_type == "flowering":
        return flowering.harvest_of(found, years, wishes.harvest_stages, estimates, notes)
    return Harvest.of(years, wishes.harvest_stages, wishes.harvest_type, wishes.harvest_effects)


def _of_two_treatments(
    years: list[Matrices], assumed: str, wishes: Wishes, notes: list[str]
) -> tuple[dict[str, Any], list[str]]:
    harvest = treated.harvest_of(years, wishes.harvest_stages)
    mixtures, kinds = treated.mixed(years, harvest, notes)
    notes.append(treated.RECOVERS_AT_ONCE)
    scenario, repairs = life_cycle(mixtures, assumed, None, harvest)
    scenario["outcomes"] = {"harvested": {"value": "harvested(harvest)", "unit": "plants"}}
    return scenario | ({"year_kinds": kinds} if kinds else {}), repairs


def _with_uncertainty(
    years: list[Matrices], wishes: Wishes, notes: list[str]
) -> tuple[list[Matrices], Estimates | None]:
    priors, stated = Priors(), wishes.prior or {}
    if wishes.sample is not None:
        if years[0].intervals:
            raise InputError("`sample`: a census counts its own plants. Leave that out.")
        years = staged_rates.with_samples(years, wishes.sample, notes)
        if len(years) == len(grouping.treatments_in(years)) and "years" not in stated:
            priors = replace(priors, years=0)
            notes.append(
                "One matrix is taken to be the mean of many years, all alike. If it is of one year,"
                f" add `prior={ {'years': Priors().years}!r}`, to allow for good and bad years."
            )
    if years[0].intervals:
        return staged_rates.estimated(years, priors.changed(stated))
    if stated:
        raise InputError(
            "`prior`: nothing is estimated from a matrix alone. Add `sample`, the number of plants"
            " behind each column."
        )
    return years, None


def ground_of(reading: ReadOptions) -> dict[str, Any]:
    reading.log.used.add("area")
    return {} if reading.area is None else {"area": reading.area, "area_unit": "ha"}


def _inventory(
    found: MatrixData, names: list[str], reading: ReadOptions, wishes: Wishes
) -> tuple[Tidy, list[float]]:
    edges = start.class_limits(names, reading.size_limits)
    reading = replace(reading, size_limits=edges)  # what is plausible depends on them
    reading.log.used.add("size_limits")
    is_measured = found.sizes is not None
    return read_inventory(wishes.inventory, reading, beside_census=is_measured), edges


def _population(
    found: MatrixData, names: list[str], mean: Array, reading: ReadOptions, wishes: Wishes
) -> dict[str, Any]:
    """Return the start of a stand that has no inventory."""
    population: dict[str, Any] = {}
    if found.sizes is not None:
        edges = list(reading.size_limits or size_classes.lower_limits(names))
        unit = "cm diameter" if found.census and found.census.measure == "diameter" else "cm"
        population["sizes"] = start.sizes(edges, found.sizes, unit)
    if wishes.initial is not None:
        return population | {"initial": wishes.initial(names).tolist()}
    if found.standing is not None and found.standing.any():
        return population | start.from_census(found, found.standing)
    return population | start.stable(names, mean)


def _horizon(mean: Array) -> int:
    """Shorten the run for a population that would otherwise grow beyond all sense."""
    rate = growth_rate(mean)
    if rate <= 1:
        return _DEFAULT_YEARS
    return int(np.clip(np.log(_MOST_GROWTH) / np.log(rate), 2, _DEFAULT_YEARS))


def with_notes_spelled(given: dict[str, Any]) -> dict[str, Any]:
    """Write the arguments in a scenario's notes as the caller would type them."""
    for table in [*given["populations"].values(), *given["calendar"]]:
        if "note" in table:
            table["note"] = for_the_caller(table["note"])
    return given
