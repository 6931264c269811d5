"""The one door: a name, a file or plain data goes in, and a checked scenario comes out."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from lifecycle import limits, progress
from lifecycle.compile import checks, logistic, meshes, schedules, seasons
from lifecycle.compile.choices import choice_in
from lifecycle.compile.events import Translator
from lifecycle.compile.harvests import harvested_stages, population_of, yield_name
from lifecycle.compile.mapped import food
from lifecycle.compile.mapped.layout import on_positions, read_positions
from lifecycle.compile.outcomes import individual_parts, read_outcomes, records_for_outcomes
from lifecycle.compile.vocabulary.names import Names
from lifecycle.errors import InputError, at, require
from lifecycle.file import finding
from lifecycle.file.extending import set_parameter
from lifecycle.file.fields import validated
from lifecycle.file.schema import Document, PopulationTable, TraitTable
from lifecycle.formula.expressions import Clock, Constant, Count, Entry, Expression, Series
from lifecycle.formula.ledger import Key
from lifecycle.formula.mixing import well_mixed
from lifecycle.formula.spatial import Nearest, Neighbours
from lifecycle.formula.traits import KEPT_BY_THE_STAND, SIZED, IndividualValue
from lifecycle.layout import Layout
from lifecycle.operations import Event, Record, Tally
from lifecycle.runtime.context import all_years
from lifecycle.scenario import Scenario

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    uncertainty: bool = True,
) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A catalogue name, a TOML file, a dictionary with the keys of such a file, or a
            scenario that is already loaded.
        set: New values for parameters: numbers, formulas, or lists with a value for each year.
        years: The number of years to run.
        scale: A factor on the area and the starting counts.
        uncertainty: False holds each parameter that has a posterior or `each_replicate` at its
            value.

    Raises:
        InputError: The scenario cannot be used. The message names the place and the mend.
    """
    if isinstance(scenario, Scenario):
        if (
            not set
            and years is None
            and scale is None
            and (uncertainty or not scenario.lasting_draws)
        ):
            return scenario
        name, given = scenario.name, scenario.to_dict()
    elif isinstance(scenario, Mapping):
        name = "scenario"
        with at(name):
            given = finding.flatten(scenario, Path())
    else:
        name = os.fspath(scenario)
        path = finding.locate(name)
        with at(name):
            given = finding.read(path)
    with at(name):
        document = validated(Document, given if uncertainty else given | {"uncertainty": False})
        if set or years is not None or scale is not None:
            document = _changed(document, set or {}, years, scale)
        resolved = _resolve(name, document)
    if isinstance(scenario, Scenario) and scenario.fixed_levels:
        return replace(resolved, fixed_levels=scenario.fixed_levels)
    return resolved


def revised(scenario: Scenario, **keys: Any) -> Scenario:
    """Return `scenario` with some top-level keys of its file replaced."""
    with at(scenario.name):
        return _resolve(scenario.name, validated(Document, scenario.to_dict() | keys))


def without_the_pattern(scenario: Scenario) -> Scenario:
    """Return a mapped scenario as well mixed, but for each one's own distance from its parent.

    That distance is a part of an individual's past, like a trait, and the equations have it only
    roughly. So it stays, and their error in it is not taken for an effect of the map.
    """
    given = scenario.to_dict()
    given["space"] |= {"mixed": True}
    with at(scenario.name):
        return _resolve(scenario.name, validated(Document, given), own_travels=True)


def with_choices(scenario: Scenario) -> Scenario:
    """Return a scenario whose harvests can be handed to a user's own code. It means the same."""
    if scenario.is_logistic:
        return scenario
    with at(scenario.name):
        found = _staged_scenario(scenario.name, scenario.document, offers_choices=True)
    found = replace(found, fixed_levels=scenario.fixed_levels)
    return seasons.counted(found) if scenario.counts_seasons else found


def from_data(name: str, given: Mapping[str, Any], values: Mapping[str, Any]) -> Scenario:
    """Return the scenario that `given` holds in full, with new values for some parameters."""
    with at(name):
        return _resolve(name, _changed(validated(Document, given), values, None, None))


def _changed(
    document: Document, values: Mapping[str, Any], years: int | None, scale: float | None
) -> Document:
    given = document.as_dict()
    parameters = given.setdefault("parameters", {})
    for name, value in values.items():
        with at("set"):
            require("parameter", name, parameters)
        parameters[name] = set_parameter(parameters[name], value)
    if years is not None:
        given["years"] = years
    if scale is not None:
        given["scale"] = validated(Document, {"scale": scale}).scale * document.scale
    return validated(Document, given)


def _resolve(name: str, document: Document, *, own_travels: bool = False) -> Scenario:
    limits.enforce(document.years, limits.YEARS, "years", "Shorten the run.")
    limits.enforce(document.patch_count, limits.PATCHES, "patches", "Use fewer, larger ones.")
    if document.kind == "continuous":
        scenario = _logistic_scenario(name, document)
    else:
        scenario = _staged_scenario(name, document, own_travels=own_travels)
    meshes.check_meshes(scenario)
    checks.check(scenario)
    checks.cautions(scenario)
    with at("run.agents_from"):
        for stage in document.run.agents_from or []:
            if stage != "all":
                scenario.layout.find(stage)
    return scenario


def _staged_scenario(
    name: str, document: Document, *, own_travels: bool = False, offers_choices: bool = False
) -> Scenario:
    layout = Layout(document.populations)
    meshes.require_one_stored_trait(layout)
    tallies = _harvests(document, layout)
    names = Names(document, layout, own_travels=own_travels)
    names.offers_choices = offers_choices
    for parameter, table in document.parameters.items():
        with at(f"parameters.{parameter}"):
            schedules.require_whole_years(table)
    parameters = {parameter: names.parameter(parameter) for parameter in document.parameters}
    initial, weights = _initial(layout, names), schedules.read_weights(document, names.read)
    variables = _variables(document, names)
    events: list[Event] = []
    for names.event_index, event in enumerate(progress.steps(document.calendar, "Reading events")):
        with at(f"calendar event '{event.name}'"):
            names.part = event.name
            events.append(Translator(event, names, layout).translate())
            if offers_choices:
                choice = choice_in(events[-1], event, document, layout, names)
                events[-1] = replace(events[-1], choice=choice)
    outcomes = read_outcomes(document, names, tallies)
    traits = _stored_traits(layout, names)
    worked_out = _worked_out_traits(layout, names)
    for stage, part, summand in individual_parts(outcomes, layout):
        worked_out[stage][part] = summand
    events = [
        _remembering(event, place, document, layout, names) for place, event in enumerate(events)
    ]
    initial += [Constant(0.0)] * (len(layout.compartments) - len(initial))
    positions = read_positions(document, layout, names.map_words.map)
    names.notes += on_positions(document, layout, positions, initial)
    names.notes += names.map_words.errors
    places = {event.name: place for place, event in enumerate(events)}
    read = [entry for entry in sorted(names.harvests_read) if entry[2] < len(events)]
    return Scenario(
        name,
        document,
        layout,
        parameters,
        tuple(initial),
        variables,
        tuple(events),
        tallies,
        1,
        traits,
        tuple(dict.fromkeys(names.notes)),
        worked_out,
        outcomes,
        weights,
        names.map_words.map,
        names.map_words.places,
        positions,
        meshes.read_meshes(layout, traits, positions),
        shares_read=tuple(name for name, memory in names.memories.items() if memory.gives_chances),
        read_too_early=tuple(
            (function, harvest, events[i].name)
            for function, harvest, i in read
            if places[harvest] >= i
        ),
        harvests_read=frozenset((harvest, events[i].name) for _, harvest, i in read),
        mixing_errors=tuple(dict.fromkeys(names.map_words.errors)),
    )


def _remembering(
    event: Event, place: int, document: Document, layout: Layout, names: Names
) -> Event:
    """Have an event write down whatever later formulas ask of it."""
    records = [*event.records, *records_for_outcomes(event, place, document, names)]
    if event.name in names.memories:
        records += [
            Record(key, well_mixed(rate))
            for key, rate in names.memories[event.name].records.items()
        ]
    if names.map_words.reads_food and any(e.carry for e in document.calendar[:place]):
        for record in food.passed_on(event, layout):  # on the map, each animal remembers its own
            mixed = names.map_words.either("the seeds handled", Constant(0.0), record.rate)
            records.append(Record(record.name, mixed))
    return replace(event, records=tuple(records))


def _variables(document: Document, names: Names) -> dict[Key, Expression]:
    starts = {}
    for name, table in document.variables.items():
        with at(f"variables.{name}"):
            start = starts[names.variable(name).name] = names.read(table.start)
            if start.reads(Count, Entry, IndividualValue):
                raise InputError(
                    "a variable starts at a number, or a formula of parameters. To start it from"
                    ' the stand or a draw, update it in a first event with when = "year == 1".'
                )
    return starts


def _stored_traits(layout: Layout, names: Names) -> dict[str, dict[str, dict[int, Expression]]]:
    """Return the starts of the stored traits. With size classes, diameter is the first."""
    found: dict[str, dict[str, dict[int, Expression]]] = {}
    for population, table in layout.populations.items():
        stages, found[population] = layout.stages_of(population), {}
        stored = {"diameter": table.traits.get("diameter", TraitTable())} if table.sizes else {}
        for name, trait in table.traits.items():
            if trait.value is None and name not in (*KEPT_BY_THE_STAND, *SIZED):
                stored[name] = trait
        for name, trait in stored.items():
            with at(f"populations.{population}.traits.{name}"):
                names.part = f"start of {name}"
                start = {s: rule for s in stages if (rule := names.for_stage(trait.start, s))}
                if any(rule.reads(Neighbours, Nearest) for rule in start.values()):
                    raise InputError("start cannot read neighbours. Set it in a change event.")
            found[population][name] = start
    return found


def _worked_out_traits(layout: Layout, names: Names) -> dict[int, dict[str, Expression]]:
    """Return, by stage, each trait that is a formula. One that no event reads need not be sound."""
    found: dict[int, dict[str, Expression]] = {stage: {} for stage in range(layout.stage_count)}
    notes = list(names.notes)
    for population, table in layout.populations.items():
        for stage in layout.stages_of(population):
            on_the_map = [n for n in names.map_words.known_to(stage) if n not in table.traits]
            found[stage] |= {name: names.map_words.own(name) for name in on_the_map}
        for name in (name for name, trait in table.traits.items() if trait.value is not None):
            names.part = name
            try:
                for stage in layout.stages_of(population):
                    found[stage][name] = names.rate(name, stage)
            except InputError as error:
                notes.append(f"The trait {name} is not used, and cannot be worked out: {error}")
    names.notes = notes
    return found


def _harvests(document: Document, layout: Layout) -> tuple[Tally, ...]:
    """Check the calendar's outline, and make room for newcomers that a harvest singles out."""
    if not document.calendar:
        raise InputError("nothing happens in this scenario. Add a [[calendar]] event.")
    limits.enforce(len(document.calendar), limits.EVENTS, "events", "Merge some of them.")
    for name, times in Counter(event.name for event in document.calendar).items():
        if times > 1:
            raise InputError(f"calendar: {times} events are named '{name}'. Rename all but one.")
    tallies = []
    for event in document.calendar:
        if event.harvest:
            with at(f"calendar event '{event.name}': harvest"):
                population = population_of(event, layout)
                for stage in harvested_stages(event.harvest, population, layout):
                    if event.harvest.who != "all":
                        layout.add(stage, "newcomers")
            tallies.append(Tally(event.name, population, event.harvest.lethal))
            if event.harvest.amount is not None:
                tallies.append(Tally(yield_name(event.name), population, is_harvest=False))
    for name, times in Counter(tally.name for tally in tallies).items():
        if times > 1:
            raise InputError(f"calendar: results use '{name}' for a yield. Rename that harvest.")
    return tuple(tallies)


def _logistic_scenario(name: str, document: Document) -> Scenario:
    layout = Layout(logistic.population(document))
    layout.add(logistic.PLANTS, "vacant")
    names = Names(document, layout)
    parameters = {parameter: names.parameter(parameter) for parameter in document.parameters}
    with at("parameters"):
        steps = schedules.steps_per_year(document.parameters.values())
    tallies = logistic.tallies(document)
    initial = (names.read_initial("x0 * area"), names.read_initial("(k - x0) * area"))
    ledger: dict[Key, Expression] = {logistic.GROWTH_RATE: parameters["r_e"]}
    outline = Scenario(name, document, layout, parameters, initial, ledger, (), tallies, steps)
    outcomes = read_outcomes(document, names, tallies)
    weights = schedules.read_weights(document, names.read)
    outline = replace(outline, outcomes=outcomes, kind_weights=weights)
    checks.check(outline)
    steps *= logistic.refinement(parameters, all_years(outline), steps)
    events = logistic.step(parameters, 1 / steps, priced=logistic.PROFIT in tallies)
    return replace(outline, events=events, steps_per_year=steps)


def _initial(layout: Layout, names: Names) -> list[Expression]:
    counts = []
    for population, table in layout.populations.items():
        with at(f"populations.{population}.initial"):
            counts += [names.read_initial(count) for count in counts_in_order(table)]
            if any(count.bind({}).reads(Count, Entry, Clock, Series) for count in counts):
                raise InputError("a starting count cannot depend on the stand or on the year.")
    return counts


def counts_in_order(table: PopulationTable) -> list[Any]:
    given = table.initial
    if isinstance(given, Mapping):
        by_stage = {
            stage: count
            for name, count in given.items()
            for stage in table.groups.get(name) or [require("stage", name, table.stages)]
        }
        given = [by_stage.get(stage, 0) for stage in table.stages]
    counts = given if isinstance(given, list) else [given]
    if len(counts) != len(table.stages) or any(isinstance(c, list | Mapping) for c in counts):
        raise InputError(
            f"there are {len(counts)} counts for {len(table.stages)} stages. Give one number for"
            " each stage, in order."
        )
    return counts
