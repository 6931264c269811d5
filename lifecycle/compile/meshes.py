"""Read each `mesh`, and refuse whatever the equations could not carry on it."""

import math
from collections.abc import Mapping

from lifecycle import formula_list, limits
from lifecycle.errors import InputError, at, listed
from lifecycle.formula import distributions
from lifecycle.formula.expressions import Call, Constant, Expression, choose
from lifecycle.formula.meshed import MeshedTrait, with_draws
from lifecycle.formula.parsing import JUMPS, compose
from lifecycle.formula.traits import (
    KEPT_BY_THE_STAND,
    IndividualDraw,
    ShareTaken,
    TraitRef,
    Varying,
)
from lifecycle.formula.values import Array
from lifecycle.layout import Layout
from lifecycle.operations import Birth, Event, Fate, Record, Take
from lifecycle.scenario import Scenario

_WAY_OUT = "Or remove the mesh, and declare an average."


def read_meshes(
    layout: Layout,
    traits: Mapping[str, Mapping[str, Mapping[int, Expression]]],
    positions: Mapping[int, Array],
) -> dict[str, MeshedTrait]:
    """Return the meshed trait of each population that has one."""
    found = {}
    for population, table in layout.populations.items():
        for name, trait in table.traits.items():
            if trait.mesh is None:
                continue
            stated, stages = traits[population][name], layout.stages_of(population)
            start: dict[int, Expression | tuple[float, ...]] = {}
            newborn: dict[int, Expression] = {}
            least = {}
            for stage in stages:
                if name == "diameter":
                    least[stage] = layout.size_range(stage)[0]
                    start[stage] = (
                        stated.get(stage)
                        or _mapped(positions, stage)
                        or _first_diameters(layout, stage)
                    )
                    newborn[stage] = Constant(least[stage])
                else:
                    newborn[stage] = stated.get(stage, Constant(0.0))
                    start[stage] = tuple(trait.measured or ()) or newborn[stage]
            unit = table.sizes.unit if table.sizes and name == "diameter" else ""
            mesh = trait.mesh
            found[population] = MeshedTrait(
                name, mesh.low, mesh.high, mesh.points, unit, start, newborn, least
            )
    return found


def require_one_stored_trait(layout: Layout) -> None:
    for population, table in layout.populations.items():
        meshes = {name: trait.mesh for name, trait in table.traits.items() if trait.mesh}
        if len(meshes) > 1:
            raise InputError(
                f"populations.{population}.traits: the equations can carry one trait of a"
                f" population on a mesh, not {listed(meshes)}. Keep one mesh, and declare an"
                " average for the others."
            )
        for name, mesh in meshes.items():
            with at(f"populations.{population}.traits.{name}.mesh"):
                if table.traits[name].value is not None or name in (*KEPT_BY_THE_STAND, "outgrown"):
                    raise InputError(
                        "only diameter, or a trait that you store with start, can have a mesh."
                        " Put it on the trait that this one reads, or declare an average."
                    )
                if name == "diameter" and not table.sizes:
                    raise InputError(
                        "'diameter' needs size classes. Give the population sizes.limits."
                    )
                if name == "diameter" and table.traits[name].measured:
                    raise InputError("measured diameters go under the population's sizes.measured.")
                limits.enforce(mesh.points or 0, limits.MESH_POINTS, "points", "Use fewer.")


def _mapped(positions: Mapping[int, Array], stage: int) -> tuple[float, ...]:
    """Return the diameters that a map's inventory gives a stage."""
    sizes = positions[stage][:, 2].tolist() if stage in positions else []
    return tuple(size for size in sizes if not math.isnan(size))


def _first_diameters(layout: Layout, stage: int) -> Expression | tuple[float, ...]:
    """Return the inventory's diameters or, without any, an even spread over the size class."""
    sizes = layout.populations[layout.compartments[stage].population].sizes
    low, high = layout.size_range(stage)
    measured = tuple(size for size in (sizes.measured if sizes else []) if low <= size < high)
    high = 2 * low if high == math.inf else high
    level = IndividualDraw("diameter")
    return measured or compose("low + (high - low) * level", low=low, high=high, level=level)


def check_meshes(scenario: Scenario) -> None:
    for population, trait in scenario.meshes.items():
        with at(f"populations.{population}.traits.{trait.name}"):
            for stage, start in trait.start.items():
                if not isinstance(start, Expression) and trait.name == "diameter":
                    _require_all_mapped(scenario, stage)
                rule = start if isinstance(start, Expression) else trait.newborn[stage]
                _require_a_distribution(rule)
                if with_draws(rule, {}).reads(TraitRef):
                    raise InputError(f"start cannot read {trait.name}, which has no value yet.")
            stages = scenario.layout.standing(scenario.layout.stages_of(population))
            for use, rule, _, parent, name in scenario.formulas:
                if use != "birth" or parent not in stages or name != trait.name:
                    continue
                _require_a_distribution(rule)
                if any(map(_is_a_share_by_size, rule.walk())):
                    raise InputError(f"birth cannot read a taken() that varies by size. {_WAY_OUT}")
    for place, event in enumerate(scenario.events if scenario.meshes else ()):
        with at(f"calendar event '{event.name}'"):
            for change in scenario.size_changes(event):
                _require_a_distribution(change.value)
            for operation in event.operations:
                if isinstance(operation, Take | Record) and operation.rate.bind({}).is_individual:
                    raise InputError(
                        "it sets one number for the whole stand, so neither that nor its when can"
                        " read a trait. Choose among individuals with eligible."
                    )
            _check_shares_taken(scenario, place)


def _require_all_mapped(scenario: Scenario, stage: int) -> None:
    known, count = len(_mapped(scenario.positions, stage)), scenario.initial[stage].bind({})
    if known and isinstance(count, Constant) and count.value > known + 0.5:
        raise InputError(
            f"the map gives the diameters of only {known:,} in {scenario.layout.label(stage)}, and"
            " the equations need one distribution for a stage. Map them all, or give a start."
        )


def _require_a_distribution(rule: Expression) -> None:
    """The distribution is found by running one draw through its range, which must be smooth."""
    nodes = list(with_draws(rule, {}).walk())
    if len({node for node in nodes if isinstance(node, IndividualDraw)}) > 1:
        raise InputError(
            "the equations cannot work out the distribution of a formula with more than one"
            f" draw. Combine them into one. {_WAY_OUT}"
        )
    for node in (node for node in nodes if isinstance(node, Call)):
        tested = node.arguments[:1] if node.function is choose else node.arguments
        jumps = node.function in (*JUMPS, choose, distributions.poisson)
        if jumps and any(argument.reads(IndividualDraw) for argument in tested):
            raise InputError(
                "the equations cannot work out the distribution of a draw that is counted,"
                " rounded or compared. Bound it with min, max or clip, or use truncated_normal."
                f" {_WAY_OUT}"
            )


def _is_a_share_by_size(node: Expression) -> bool:
    """Whether this is a taken() of a harvest by share, whose chance reads the meshed trait."""
    return isinstance(node, Varying) and isinstance(node.own, ShareTaken) and node.is_carried


def _check_shares_taken(scenario: Scenario, place: int) -> None:
    """The mesh holds sizes, not the chance that each once faced. So that is worked out again."""
    event, names = scenario.events[place], [event.name for event in scenario.events]
    forgotten = [
        record
        for record in event.records
        if not isinstance(record.name, str) and record.rate.bind({}).is_individual
    ]
    if forgotten:
        raise InputError(
            "its share varies by size, and the equations cannot keep that for taken() in a stage"
            " that it does not cover, or where it reads now() or a variable. Write the share into"
            f" the formula that needs it. {_WAY_OUT}"
        )
    for use, formula, _, source, _ in formula_list.of_event(event):
        if source is None or use not in ("rate", "change", "amount"):
            continue
        for node in filter(_is_a_share_by_size, formula.walk()):
            assert isinstance(node, Varying)
            assert isinstance(node.own, ShareTaken)
            between = scenario.events[names.index(node.own.harvest) + 1 : place]
            if source not in node.own.sources or any(_mixes(scenario, e, source) for e in between):
                raise InputError(
                    f"the share of '{node.own.harvest}' varies by size, so the equations know"
                    " taken() only for those that faced it, and only until they change size or"
                    f" others join them. Put this event before growth. {_WAY_OUT}"
                )


def _mixes(scenario: Scenario, event: Event, source: int) -> bool:
    """Whether an event changes the sizes in a compartment, or brings others into it."""
    if any(change.source == source for change in scenario.size_changes(event)):
        return True
    for operation in event.operations:
        if isinstance(operation, Birth) and operation.to == source:
            return True
        exits = (
            operation.exits if isinstance(operation, Fate) and operation.source != source else ()
        )
        if any(way_out.to == source for way_out in exits):
            return True
    return False
