"""`new`: start a scenario file of one's own, from the catalogue or from data."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from aggregate.projection import project
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at, require
from lifecycle.runtime import conditions
from lifecycle.scenario import Scenario
from wildharvest._building import harvests, matrix_data
from wildharvest._building.one_inventory import inventory_outline
from wildharvest._building.outline import Outline, Wishes, outline, with_notes_spelled
from wildharvest._building.sized import sized_outline
from wildharvest._building.stated_rates import Stated
from wildharvest._building.treated import Treatments
from wildharvest._commands.new import writing
from wildharvest._commands.new.result import NewResult
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_census
from wildharvest._data.sheets.files import Data
from wildharvest._execution.folder import require_way_to
from wildharvest._studies import arguments

_MOST_AGENTS = 600  # in an average year
_MOST_MAPPED_AGENTS = 5000  # only agents have places, so more are allowed


def new(
    file: str | os.PathLike[str],
    *,
    from_: Source | None = None,
    matrix: Data = None,
    survival: Data = None,
    fecundity: Data = None,
    clonal: Data = None,
    census: Data = None,
    stages: Sequence[str] | None = None,
    initial: Sequence[float] | None = None,
    inventory: Data = None,
    size_limits: Sequence[float] | None = None,
    size_column: str | None = None,
    size_is: str | None = None,
    harvest_stages: Sequence[str] | None = None,
    treatments: Sequence[str] | None = None,
    measured_under_harvest: str | None = None,
    step: str | None = None,
    years: int | None = None,
    pick: Mapping[str, Any] | None = None,
    transpose: bool = False,
    decimal: str | None = None,
    column: Mapping[str, Any] | None = None,
    size_unit: str | None = None,
    area: float | None = None,
    census_years: Sequence[float] | None = None,
    dead: Sequence[Any] | None = None,
    lost: str | None = None,
    stems: str | None = None,
    fill_down: bool = False,
    read_as: str | None = None,
    harvest_type: str | None = None,
    harvest_effects: Mapping[str, float] | None = None,
    continuous_size: bool = False,
    size_scale: str | None = None,
    sample: int | Sequence[int] | None = None,
    prior: Mapping[str, float] | None = None,
    mapped: bool = False,
    treated: str | None = None,
    untreated: str | None = None,
    growth: Stated = None,
    growth_sd: Stated = None,
    mortality: Stated = None,
    recruitment: Stated = None,
    damage: Stated = None,
) -> NewResult:
    """Write an editable, commented scenario that stands alone. An existing file is refused.

    From data, the population is `plant`, and the parameter `harvest` is the share cut just after
    the census. Data may be files, strings in brackets, arrays or DataFrames; give a list of them
    for several years. The result has `scenario`, and `plot()` draws the life cycle.

    Args:
        file: The TOML file to write. A picture of the life cycle is written beside it.
        from_: A scenario to copy, in place of data.
        matrix: The whole matrix. Reproduction is then guessed, unless `fecundity` is given too.
        survival: Survival and growth.
        fecundity: Reproduction by seed.
        clonal: Clonal reproduction.
        census: Marked plants, from which the matrices are estimated: one table, or a list with
            one for each census.
        stages: Names for a matrix's stages, or the order of a census's.
        initial: The starting counts. With an inventory, those of the stages too small for it.
        inventory: One row for each tree, to be counted into the size classes. With
            coordinates, the trees stand at their places on a map.
        size_limits: The lower diameter, in cm, of each of the last stages. A census of measured
            sizes is binned by them.
        size_column: The same as `column={"size": ...}`.
        size_is: "diameter", "girth", "radius" or "log" (natural logs), if no heading says so.
        harvest_stages: The stages cut; by default, the last.
        treatments: Names of matrices or treatments to apply in turn, year after year.
        measured_under_harvest: The harvest that was going on when the rates were measured.
        step: The time that a matrix spans, if it is not a year: "month", say.
        years: The number of steps to run.
        pick: The rows to use, as {column: value}; also {"sheet": name} and {"row": number}.
            It applies to each file that has the column; "inventory.species" applies to one.
        transpose: The files' rows, not their columns, are the stage left.
        decimal: "point" or "comma", where a number such as 1,234 leaves it in doubt.
        column: The heading that serves a role, as {"status": "Estado"}. "ignore" sets some aside.
        size_unit: "mm", "cm", "dm", "m", "in" or "ft", if the heading does not say so.
        area: The hectares that the start stands on. An inventory's map is given that size.
        census_years: The year of each census, in order, if the files do not say.
        dead: The codes that mean dead. Other codes then mean alive.
        lost: "dead" or "unknown": what became of plants that a census never finds again.
        stems: "largest" counts a tree once, by its largest living stem; "each" counts every stem.
        fill_down: A blank species, plot, year or tag is the same as the one above.
        read_as: "years" or "seasons", for several matrices; "matrix" for a table in doubt.
        harvest_type: "cut", which kills; "fruit" (or "seed"), which takes their seed; or
            "flowering", which takes the plants in flower whole, before they seed.
        harvest_effects: The share of its "survival", "growth", "fecundity" or "clonal" that a
            harvested plant loses. The plants are then left alive.
        continuous_size: Fit curves of size to a `census` of measured plants, in place of classes.
        size_scale: "log" or "plain": the scale of those curves. By default the data decide.
        sample: The plants behind each column of a published matrix, or one number for all. Its
            rates then have a posterior, as those of a census do.
        prior: Changes to the priors: "fates", "far_moves", "recruits", "years", "crops" and
            "together". The manual's page on uncertainty describes them.
        mapped: Keep the coordinates of the last census.
        treated: The name of the matrices of harvested plants. In one year in `every`, the share
            `harvest` of the plants live by them.
        untreated: The name of those of rested plants, by which all others live.
        growth: With an `inventory` and no matrix, the cm of diameter that a tree gains in a year.
            This and the next four are each a number; a range, as (0.3, 0.7) or "0.3:0.7"; or a
            list with one for each class of `size_limits`.
        growth_sd: The sd of one year's growth, in cm.
        mortality: The share of the trees that die in a year.
        recruitment: The trees that grow into the inventory in a year, as a share of all.
        damage: The share of the other trees that a full cut kills.
    """
    path = Path(file)
    require_way_to(path.parent, "Choose another place.")
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path}: it is a link to {path.readlink()}, which leads nowhere. Remove the link, or"
            " choose a new name."
        )
    if path.exists():
        raise InputError(f"{path}: it exists already, and is never overwritten. Choose a new name.")
    rates = {
        "growth": growth,
        "growth_sd": growth_sd,
        "mortality": mortality,
        "recruitment": recruitment,
        "damage": damage,
    }
    has_data = any(data is not None for data in (matrix, survival, fecundity, census))
    is_one_inventory = not has_data and from_ is None and inventory is not None
    if is_one_inventory and (growth is None or mortality is None):
        raise InputError(
            "an `inventory` has no rates. Give `growth` and `mortality`; or a `matrix` or `census`."
        )
    if not is_one_inventory:
        if has_data == (from_ is not None) or (census is not None and matrix is not None):
            raise InputError(
                "give one of `from_`, `matrix`, `census`, `survival` with `fecundity`, or"
                " `inventory` with `growth` and `mortality`."
            )
        arguments.refuse_unused("that is for an `inventory` alone. Leave it out.", **rates)
    both = Treatments.of(treated, untreated)
    if both:
        arguments.refuse_unused(
            "the `treated` matrices already say what the harvest does. Leave that out.",
            treatments=treatments,
            harvest_type=harvest_type,
            harvest_effects=harvest_effects,
        )
    with at("`harvest_type`"):
        is_flowering = require("harvest", harvest_type or "cut", harvests.TYPES) == "flowering"
    if is_flowering:
        arguments.refuse_unused(
            "a plant that is taken whole dies.", harvest_effects=harvest_effects
        )
    if mapped and not is_one_inventory:
        if census is None:
            raise InputError("`mapped` keeps the coordinates of a `census`. Give one.")
        arguments.refuse_unused(
            "`mapped` starts from the last census. Leave one out.",
            initial=initial,
            inventory=inventory,
        )
    of_sizes: dict[str, Any] = {
        "size_limits": size_limits,
        "size_is": size_is,
        "size_unit": size_unit,
    }
    of_files: dict[str, Any] = {
        "pick": pick,
        "transpose": transpose,
        "decimal": decimal,
        "column": column,
        "area": area,
        "census_years": census_years,
        "dead": dead,
        "lost": lost,
        "stems": stems,
        "fill_down": fill_down,
        "read_as": read_as,
    }
    of_stages: dict[str, Any] = {
        "clonal": clonal,
        "stages": stages,
        "initial": initial,
        "harvest_stages": harvest_stages,
        "harvest_type": harvest_type,
        "harvest_effects": harvest_effects,
        "treatments": treatments,
        "treated": treated,
        "step": step,
        "sample": sample,
    }
    if continuous_size and census is None and not is_one_inventory:
        raise InputError("`continuous_size` fits curves to measured plants. Give their `census`.")
    if not continuous_size:
        arguments.refuse_unused(
            "only `continuous_size` fits curves. Add it.", size_scale=size_scale
        )
    if from_ is not None:
        arguments.refuse_unused(
            "`from_` copies a scenario as it is. Leave that out, and make the change in the file.",
            **of_stages,
            inventory=inventory,
            size_column=size_column,
            **of_sizes,
            measured_under_harvest=measured_under_harvest,
            prior=prior,
            **of_files,
        )
        return writing.write(path, load(from_, years=years), Outline({}, [], [], None))
    headings = {"size": size_column, **(column or {})} if size_column else dict(column or {})
    covariates = {"flowering": str(headings.pop("flowering", ""))} if is_flowering else {}
    of_files["column"] = headings
    reading = ReadOptions(
        **of_sizes,
        **of_files,
        stages=stages,
        treatments=both or treatments,
        step=step,
        has_inventory=inventory is not None,
        covariates=covariates,
        keeps_places=mapped,
    )
    if is_one_inventory:
        arguments.refuse_unused(
            "one `inventory` has no stages or matrices, and nothing is fitted. Leave that out.",
            **of_stages,
            transpose=transpose,
            read_as=read_as,
            prior=prior,
            size_scale=size_scale,
        )
        made = inventory_outline(inventory, rates, reading, years)
        scenario = _loaded(made.scenario, path, measured_under_harvest)
        return writing.write_stated(path, scenario, made)
    if continuous_size:
        arguments.refuse_unused(
            "`continuous_size` has no classes or matrices, and takes its start from the last"
            " census. Leave that out, and make any change in the file.",
            survival=survival,
            fecundity=fecundity,
            **(of_stages | {"harvest_type": None if is_flowering else harvest_type}),
            inventory=inventory,
            size_limits=size_limits,
            transpose=transpose,
            read_as=read_as,
        )
        plants = read_census(matrix_data.several(census), reading)
        made, model = sized_outline(plants, reading, years, size_scale, prior or {})
        scenario = _loaded(made.scenario, path, measured_under_harvest)
        return writing.write_fitted(path, scenario, model, made)
    counts = None if initial is None else partial(arguments.starting_counts, initial)
    effects = dict(harvest_effects or {})
    wishes = Wishes(
        counts, inventory, harvest_stages, harvest_type, effects, step, years, sample, prior, both
    )
    whole = matrix if census is None else census
    with reading.asking():
        found = matrix_data.gather(
            reading, whole, survival, fecundity, clonal, is_census=census is not None
        )
        if found.census and all(part is None for part in (survival, fecundity, clonal)):
            arguments.refuse_unused(
                "a census is not a matrix. Leave that out.", transpose=transpose
            )
        if inventory is None and found.sizes is None:
            arguments.refuse_unused(
                "there is no inventory to read, and no census of sizes. Give one, or leave that"
                " out.",
                size_column=size_column,
                **of_sizes,
            )
        made = outline(found, reading, wishes)
    scenario = _with_small_stages_pooled(_loaded(made.scenario, path, measured_under_harvest))
    return writing.write(path, scenario, made)


def _loaded(given: dict[str, Any], path: Path, measured_under_harvest: str | None) -> Scenario:
    given["title"] = path.stem
    if measured_under_harvest:
        given["measured_under_harvest"] = measured_under_harvest
    return load(with_notes_spelled(given))


def _with_small_stages_pooled(scenario: Scenario) -> Scenario:
    stages = scenario.stages["plant"]
    sizes = (
        project(scenario, conditions.draw(scenario, 0, range(64)).at_the_estimates())
        .values[: len(stages)]
        .mean(axis=(1, 2))
    )
    first = min(int((np.cumsum(sizes[::-1]) > _MOST_AGENTS).sum()), len(stages) - 1)
    if scenario.positions and sizes[min(scenario.positions) :].sum() <= _MOST_MAPPED_AGENTS:
        first = min(first, *scenario.positions)
    return revised(scenario, run={"agents_from": [stages[first]]}) if first else scenario
