"""`new`: start a scenario file of one's own, from the catalogue or from data."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aggregate.matrix.asymptotic import growth_rate, stable_stage
from aggregate.matrix.low_density import mean_matrices
from aggregate.projection import project
from lifecycle import describing
from lifecycle.compile.resolving import Source, load, revised
from lifecycle.errors import InputError, at, listed
from lifecycle.file.writing import to_toml
from lifecycle.runtime import conditions
from lifecycle.scenario import Scenario
from wildharvest._commands import arguments
from wildharvest._data import matrix_data
from wildharvest._data.from_matrices import life_cycle
from wildharvest._data.readers.censuses import is_census
from wildharvest._data.readers.inventories import lower_limits, read_diameters
from wildharvest._data.readers.matrices import Matrices
from wildharvest._data.sheets.tables import Data, name_of, read_sheets
from wildharvest._execution.folder import require_way_to, write_all_or_none
from wildharvest._rendering import figures
from wildharvest._report.scenarios import description, diagram
from wildharvest._report.scenarios.show import new_page
from wildharvest._results.scenarios import NewResult
from wildharvest._spelling import for_the_caller
from wildharvest._studies import advice

_DEFAULT_START = 1000
_DEFAULT_YEARS = 50
_MOST_GROWTH = 200  # times the start, within the default horizon
_MOST_AGENTS = 600  # in an average year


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
        census: Marked plants, from which the matrices are estimated.
        stages: Names for a matrix's stages, or the order of a census's.
        initial: The starting counts. With an inventory, those of the stages too small for it.
        inventory: One row for each tree, to be counted into the size classes.
        size_limits: The lower diameter, in cm, of each of the last stages.
        size_column: The inventory's column of sizes, if its heading does not say so.
        size_is: "diameter" or "girth", if its heading does not say so.
        harvest_stages: The stages cut; by default, the last.
        treatments: Names of matrices to apply in turn, year after year, in place of at random.
        measured_under_harvest: The harvest that was going on when the rates were measured.
        step: The time that a matrix spans, if it is not a year: "month", say.
        years: The number of steps to run.
        pick: The rows to use, as {column: value}; also {"sheet": name} and {"row": number}.
        transpose: The files' rows, not their columns, are the stage left.
        decimal: "point" or "comma", where a number such as 1,234 leaves it in doubt.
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
    has_data = any(data is not None for data in (matrix, survival, fecundity, census))
    if has_data == (from_ is not None) or (census is not None and matrix is not None):
        raise InputError("give one of `from_`, `matrix`, `census`, or `survival` with `fecundity`.")
    notes: list[str] = []
    of_inventory = {"size_limits": size_limits, "size_column": size_column, "size_is": size_is}
    if from_ is not None:
        arguments.refuse_unused(
            "`from_` copies a scenario as it is. Leave that out, and make the change in the file.",
            clonal=clonal,
            stages=stages,
            initial=initial,
            inventory=inventory,
            **of_inventory,
            harvest_stages=harvest_stages,
            treatments=treatments,
            measured_under_harvest=measured_under_harvest,
            step=step,
            pick=pick,
            transpose=transpose,
            decimal=decimal,
        )
        scenario = load(from_, years=years)
    else:
        if inventory is None:
            arguments.refuse_unused(
                "there is no inventory to read. Give `inventory`, or leave that out.",
                **of_inventory,
            )
        reading = matrix_data.ReadOptions(pick, decimal, transpose, stages)
        if census is not None and not any(
            sheet.table(is_census) for sheet in read_sheets(census, decimal)
        ):
            raise InputError(
                f"{name_of(census)}: a census has one row for each plant and year, under"
                " the headings"
                " plant, year and stage; or stage and fate."
            )
        found = matrix_data.gather(
            reading, matrix if census is None else census, survival, fecundity, clonal
        )
        only_census = all(one.sample is not None for one in found)
        if only_census and all(part is None for part in (survival, fecundity, clonal)):
            arguments.refuse_unused(
                "a census is not a matrix. Leave that out.", transpose=transpose
            )
        if any(one.study != found[0].study for one in found):
            raise InputError(
                f"the data hold several species or sites. {matrix_data.how_to_pick(found)}"
            )
        found, guess = matrix_data.with_split(found)
        notes = [
            *dict.fromkeys(note for one in found for note in one.notes),
            *filter(None, [guess]),
        ]
        names, mean = (
            matrix_data.stage_names(found[0]),
            np.mean([one.total for one in found], axis=0),
        )
        if inventory is None and initial is None and (sample := found[-1].sample) is not None:
            note = f"The start is the plants followed from {found[-1].name}; `initial` changes it."
            population: dict[str, Any] = {
                "stages": names,
                "initial": sample.tolist(),
                "basis": "derived",
                "note": note,
            }
        elif inventory is None:
            population = _stated_start(names, mean, initial)
        else:
            diameters, inventory_notes = read_diameters(
                inventory, reading.picks, decimal, size_column, size_is
            )
            notes += inventory_notes
            population = _counted_start(names, mean, initial, diameters, size_limits)
        notes += filter(None, [population.get("note")])
        guess = guess or next((n for n in notes if n.startswith("Assumed")), "")
        given = _outline(found, guess, treatments, harvest_stages, notes)
        given |= {
            "title": path.stem,
            "populations": {"plant": population},
            "years": _horizon(mean) if years is None else years,
        }
        given["step"] = step or matrix_data.step_name(found[0].step)
        if measured_under_harvest:
            given["measured_under_harvest"] = measured_under_harvest
        scenario = _with_small_stages_pooled(load(given))
    return _write(path, scenario, notes)


def _outline(
    found: list[Matrices],
    guess: str,
    treatments: Sequence[str] | None,
    cut: Sequence[str] | None,
    notes: list[str],
) -> dict[str, Any]:
    names = matrix_data.stage_names(found[0])
    try:
        given, repairs = life_cycle(found, names, guess, treatments)
    except InputError as error:
        raise InputError(" ".join([str(error), *(n for n in notes if "transposed" in n)])) from None
    notes += repairs
    with at("harvest-stages"):
        stages = [matrix_data.stage_named(str(name), names) for name in cut or names[-1:]]
    given["calendar"].insert(
        0, {"name": "harvest", "harvest": {"stages": stages, "share": "harvest"}}
    )
    note = f"Share of {listed(stages)} cut just after the census"
    given["parameters"]["harvest"] = {"value": 0, "within": [0, 1], "note": note}
    return given


def _stated_start(
    names: list[str], mean: NDArray[np.float64], initial: Sequence[float] | None
) -> dict[str, Any]:
    if initial is not None:
        return {"stages": names, "initial": arguments.starting_counts(initial, names).tolist()}
    shares = np.nan_to_num(stable_stage(mean), nan=1 / len(names))
    # Seeds can outnumber plants by thousands to one, so the size is set by the later stages.
    counts = _DEFAULT_START * shares / (shares[1:].sum() or 1)
    note = (
        "No start was given, so the stand starts at its stable stages. Risk depends on the real"
        " counts: give `initial`."
    )
    return {"stages": names, "initial": counts.round().tolist(), "basis": "assumed", "note": note}


def _counted_start(
    names: list[str],
    mean: NDArray[np.float64],
    initial: Sequence[float] | None,
    diameters: NDArray[np.float64],
    size_limits: Sequence[float] | None,
) -> dict[str, Any]:
    edges = [float(edge) for edge in size_limits or lower_limits(names)]
    if not 0 < len(edges) <= len(names) or sorted({*edges}) != edges:
        raise InputError(
            "size-limits: give the lower diameter in cm of each stage that the inventory covers,"
            f" rising and ending with that of {names[-1]}, as in `size_limits=[10, 20, 40]`."
        )
    counted, small = np.histogram(diameters.round(6), [*edges, np.inf])[0], len(names) - len(edges)
    if not counted.any():
        raise InputError(
            f"the inventory has no living tree of {edges[0]:g} cm or more. Check its units."
        )
    population: dict[str, Any] = {
        "stages": names,
        "sizes": {
            "limits": edges,
            "unit": "cm diameter",
            "measured": sorted(diameters[diameters.round(6) >= edges[0]].round(2).tolist()),
        },
    }
    notes = [f"{len(diameters) - counted.sum()} trees under {edges[0]:g} cm were left out."] * bool(
        len(diameters) > counted.sum()
    )
    if initial is not None or not small:
        uncounted = arguments.starting_counts([] if initial is None else initial, names[:small])
    else:
        shares = np.nan_to_num(stable_stage(mean))
        uncounted = (counted.sum() * shares[:small] / (shares[small:].sum() or np.inf)).round()
        population["basis"] = "assumed"
        notes.append(
            f"The inventory does not cover {listed(names[:small])}, which start in their"
            " stable proportion; `initial` sets them."
        )
    return population | {
        "initial": [*uncounted.tolist(), *counted.tolist()],
        "note": " ".join(notes),
    }


def _horizon(mean: NDArray[np.float64]) -> int:
    """Shorten the run for a population that would otherwise grow beyond all sense."""
    rate = growth_rate(mean)
    return (
        _DEFAULT_YEARS
        if rate <= 1
        else int(np.clip(np.log(_MOST_GROWTH) / np.log(rate), 2, _DEFAULT_YEARS))
    )


def _with_small_stages_pooled(scenario: Scenario) -> Scenario:
    stages = scenario.stages["plant"]
    sizes = (
        project(scenario, conditions.draw(scenario, 0, range(64)))
        .values[: len(stages)]
        .mean(axis=(1, 2))
    )
    first = min(int((np.cumsum(sizes[::-1]) > _MOST_AGENTS).sum()), len(stages) - 1)
    return revised(scenario, run={"agents_from": [stages[first]]}) if first else scenario


def _free_picture_names(path: Path) -> Iterator[Path]:
    for number in count(1):
        ending = "" if number == 1 else f"-{number}"
        picture = path.with_name(f"{path.stem}-life-cycle{ending}.svg")
        if not os.path.lexists(picture):
            yield picture


def _write(path: Path, scenario: Scenario, notes: list[str]) -> NewResult:
    matrices = mean_matrices(scenario)
    panels = diagram.life_cycle_panels(scenario, matrices)
    notes = [*notes, *advice.on_life_spans(scenario)]
    pictures = dict(zip(_free_picture_names(path), map(figures.svg, panels), strict=False))
    try:
        # The scenario comes last, so that even a kill leaves nothing in the way of another try.
        write_all_or_none(pictures | {path: for_the_caller(to_toml(scenario.to_dict()))})
    except OSError as error:
        error.filename = str(path)
        error.add_note("Nothing was written.")
        raise
    stages = description.table(describing.life_cycle(scenario))
    result = NewResult(scenario=scenario, out=path, stages=stages)
    result._explain(partial(new_page, matrices, list(pictures)), notes)
    return result
