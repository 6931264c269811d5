"""A harvest of whole plants in flower, before they seed, from a life cycle of stages.

Where only some of a stage flower, those that are left are not typical of it: a plant that flowers
may be about to die. So each fate has its own share of plants that had flowered.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifecycle.errors import InputError, listed
from lifecycle.runtime.conditions import stream
from lifecycle.variants.uncertainty import DRAWS
from wildharvest._building.estimates import Estimates
from wildharvest._building.harvests import (
    Harvest,
    Rows,
    bearing_stages,
    share_parameter,
    stages_named,
)
from wildharvest._building.matrix_data import stage_names
from wildharvest._data.account import Doubt
from wildharvest._data.matrices.model import Array, Matrices, MatrixData
from wildharvest._data.sheets.names import key

NOTE = "Share of the plants in flower that are taken whole, before they seed"
_IN_FLOWER = re.compile(r"flower|bloom|bolt|flor|fleur|bluh|reprod|fertil|fruit|generativ")
_NOT = re.compile(r"^(non?|not|pre|post|un|sin|nao|nicht|in)")
_LEFT = "max(1 - taken(harvest), 1e-9)"


@dataclass(frozen=True)
class FloweringHarvest(Harvest):
    """The mappings have only the stages of which some do not flower.

    Attributes:
        shares: By stage, the name and the formula of the share that flowers.
        by_fate: By fate and stage, the name of the share that had flowered.
    """

    shares: dict[int, tuple[str, str]] = field(default_factory=dict)
    by_fate: dict[tuple[int, int], str] = field(default_factory=dict)

    def event(self) -> dict[str, Any]:
        shares = {
            stage: f"harvest * {self.shares[place][0]}" if place in self.shares else "harvest"
            for stage, place in zip(self.stages, self.places, strict=True)
        }
        return {"name": "harvest", "harvest": {"share": shares}}

    def parameters(self) -> dict[str, Any]:
        found = {"harvest": share_parameter(NOTE)}
        for stage, place in zip(self.stages, self.places, strict=True):
            if place in self.shares:
                name, formula = self.shares[place]
                found[name] = {"value": formula, "label": f"share of {stage} in flower"}
        return found

    def scaled(self, rows: Rows, rate: str) -> Rows:
        rows = [list(row) for row in rows]
        for stage, (share, _) in self.shares.items() if rate == "fecundity" else ():
            for row in (row for row in rows if row[stage]):
                row[stage] = f"{row[stage]} * (1 - taken(harvest) / {share}) / {_LEFT}"
        return rows

    def slowed(self, rows: Rows) -> Rows:
        rows = [list(row) for row in rows]
        for (fate, stage), flowered in self.by_fate.items():
            gone = f"{flowered} * taken(harvest) / {self.shares[stage][0]}"
            rows[fate][stage] = f"{rows[fate][stage]} * (1 - {gone}) / {_LEFT}"
        return rows


def harvest_of(
    found: MatrixData,
    years: Sequence[Matrices],
    stages: Sequence[str] | None,
    estimates: Estimates | None,
    notes: list[str],
) -> FloweringHarvest:
    names, counts = stage_names(years[0]), found.flowered
    named = [name for name in names if _IN_FLOWER.search(key(name)) and not _NOT.match(key(name))]
    if counts is None or not counts.sum(axis=(0, 1)).any() or "survival" not in years[0].formulas:
        return _of_whole_stages(years, stages_named(stages, names) if stages else named, notes)
    in_flower = [
        n for n, seen in zip(names, counts[1].sum(axis=0), strict=True) if seen or n in named
    ]
    chosen = stages_named(stages or in_flower, names)
    if not chosen or not {*chosen} <= {*in_flower}:
        where = f" in {listed(name for name in chosen if name not in in_flower)}" if chosen else ""
        raise InputError(
            f"`harvest_type`: no plant{where} was seen in flower. Name the column that marks them,"
            " with `column={'flowering': 'HEADING'}`; or give other `harvest_stages`."
        )
    harvest = FloweringHarvest(chosen, [names.index(name) for name in chosen], {}, is_fruit=False)
    for name, place in zip(chosen, harvest.places, strict=True):
        if name not in named and counts[0, :, place].any() and estimates:
            if len(years) > 1:
                raise InputError(
                    "`harvest_type`: the share in flower is for one treatment. Choose one with"
                    " `pick`."
                )
            _add_stage(harvest, years[0], place, counts[:, :, place], estimates)
    return harvest


def _of_whole_stages(
    years: Sequence[Matrices], chosen: list[str], notes: list[str]
) -> FloweringHarvest:
    names = stage_names(years[0])
    bearing = [name for name, bears in zip(names, bearing_stages(years), strict=True) if bears]
    if not chosen:
        chosen = bearing
        notes.append(
            Doubt(
                f"Nothing says who flowers, so every plant in {listed(chosen)} is taken to flower"
                " each year. If only some do, give a yearly census with a column that marks them,"
                " and name it with `column={'flowering': 'HEADING'}`."
            )
        )
    if not {*chosen} & {*bearing}:
        raise InputError(
            "`harvest_type`: the stages in flower do not reproduce by seed here. Give `fecundity`;"
            " or, for a census, put them last in `stages`; or give other `harvest_stages`."
        )
    if spared := [name for name in bearing if name not in chosen]:
        notes.append(f"{listed(spared)} also leave young, and are not harvested.")
    return FloweringHarvest(chosen, [names.index(name) for name in chosen], {}, is_fruit=False)


def _add_stage(
    harvest: FloweringHarvest, mean: Matrices, stage: int, counts: Array, estimates: Estimates
) -> None:
    """`counts` are of those that did not flower and of those that did, by fate."""
    names, rng = stage_names(mean), stream(0, "flowering", stage)
    chances = {i: row[stage] for i, row in enumerate(mean.formulas["survival"]) if row[stage]}
    dying = f"(1 - {' - '.join(map(str, chances.values()))})"
    overall, terms = counts[1].sum() / counts.sum(), []
    for fate, chance in {**chances, len(names): dying}.items():
        end = f"went to {names[fate]}" if fate < len(names) else "died"
        no, yes = counts[:, fate]
        name = estimates.add(
            f"flowered {names[stage]} {end}",
            f"flowering among the {names[stage]} that {end}",
            yes / (yes + no) if yes + no else overall,
            np.asarray(rng.beta(yes + estimates.priors.fates, no + estimates.priors.fates, DRAWS)),
            within=[0, 1],
        )
        terms.append(f"{chance} * {name}")
        if fate < len(names):
            harvest.by_fate[fate, stage] = name
    share = f"max({' + '.join(terms)}, 1e-9)"
    harvest.shares[stage] = estimates.free_name(f"flowering {names[stage]}"), share
