"""Who lives in a stand: populations, their stages, and the compartments that hold them.

The first compartments are the stages, in order. Between two censuses a stage may have more:
recruits waiting to join it, and newcomers that a harvest treats apart from its residents. The
census folds each of these back into its stage.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias

from lifecycle import limits
from lifecycle.errors import InputError, at, listed, require, unknown
from lifecycle.file.schema import PopulationTable

Role: TypeAlias = Literal["residents", "newcomers", "waiting", "vacant"]
RESERVED = ("total", "offtake")


@dataclass(frozen=True)
class Compartment:
    population: str
    stage: str
    role: Role
    home: int  # the compartment that its members belong to after the next census


class Layout:
    """The compartments of a scenario, and the names that pick them out."""

    def __init__(self, populations: Mapping[str, PopulationTable]) -> None:
        if not populations:
            raise InputError(
                "there is no population. Add a table such as [populations.plant], with stages"
                " and initial."
            )
        self.populations = dict(populations)
        self.stage_count = sum(len(table.stages) for table in populations.values())
        limits.enforce(self.stage_count, limits.STAGES, "stages", "Merge some of them.")
        self.compartments: list[Compartment] = []
        self._extra: dict[tuple[int, Role], int] = {}
        self._members: dict[str, dict[str, list[int]]] = {}
        for name, table in populations.items():
            with at(f"populations.{name}"):
                self._add_population(name, table)

    def _add_population(self, name: str, table: PopulationTable) -> None:
        _check_names(table)
        index = {stage: len(self.compartments) + i for i, stage in enumerate(table.stages)}
        self.compartments += [
            Compartment(name, stage, "residents", index[stage]) for stage in index
        ]
        members = {name: list(index.values())} | {stage: [i] for stage, i in index.items()}
        for group, stages in table.groups.items():
            with at(f"groups.{group}"):
                members[group] = sorted({index[require("stage", stage, index)] for stage in stages})
        self._members[name] = members

    def add(self, stage: int, role: Role) -> int:
        """Return the compartment of `stage` with this role, making it if need be."""
        if (stage, role) not in self._extra:
            index = self._extra[stage, role] = len(self.compartments)
            own = self.compartments[stage]
            home = index if role == "vacant" else stage
            self.compartments.append(Compartment(own.population, own.stage, role, home))
        return self._extra[stage, role]

    def entrance(self, stage: int) -> int:
        """Return the compartment for those that move into `stage`."""
        return self._extra.get((stage, "newcomers"), stage)

    def standing(self, stages: Iterable[int]) -> tuple[int, ...]:
        """Return the compartments of everyone now in `stages`; waiting recruits are not yet."""
        return tuple(c for stage in stages for c in sorted({stage, self.entrance(stage)}))

    def stages_of(self, population: str) -> list[int]:
        own = self.compartments[: self.stage_count]
        return [i for i, compartment in enumerate(own) if compartment.population == population]

    def find(self, name: str, population: str | None = None) -> list[int]:
        """Return the stages meant by a stage, group or population, or by `population.stage`.

        A name that several populations share means the one in `population`.
        """
        matches = self._matches(name)
        if not matches:
            names = dict.fromkeys(n for members in self._members.values() for n in members)
            raise unknown("stage", name, names)
        if population in matches:
            return matches[population]
        if len(matches) > 1:
            spelled = listed(f"{owner}.{name}" for owner in matches)
            raise InputError(f"'{name}' is in more than one population. Write one of: {spelled}.")
        return next(iter(matches.values()))

    def own_stages(self, name: str, population: str) -> list[int]:
        """Return the stages meant by `name`, which must be those of `population`."""
        stages = self.find(name, population)
        if self.compartments[stages[0]].population != population:
            raise InputError(
                f"'{name}' is not a stage of {population}. Give it an event of its own."
            )
        return stages

    def by_stage(self, rates: Any, population: str) -> dict[int, Any]:
        """Deal out rates given in a table by stage or group, in a list, or as one for all."""
        stages = self.stages_of(population)
        if isinstance(rates, list):
            if len(rates) != len(stages):
                raise InputError(
                    f"the list has {len(rates)} rates for {len(stages)} stages. Give one"
                    " for each, or name them: { adult = 0.9 }."
                )
            return dict(zip(stages, rates, strict=True))
        if not isinstance(rates, Mapping):
            return dict.fromkeys(stages, rates)
        found: dict[int, Any] = {}
        for name, rate in rates.items():
            for stage in self.own_stages(name, population):
                if stage in found:
                    raise InputError(f"'{self.label(stage)}' is given twice. Keep one.")
                found[stage] = rate
        return found

    def size_range(self, compartment: int) -> tuple[float, float]:
        """Return the diameters that a stage spans. Stages below the first limit have none."""
        own = self.compartments[compartment]
        table = self.populations[own.population]
        edges = table.sizes.limits if table.sizes else []
        padded = [*[0.0] * (len(table.stages) - len(edges)), *edges, math.inf]
        place = table.stages.index(own.stage)
        return padded[place], padded[place + 1]

    def knows(self, name: str) -> bool:
        return bool(self._matches(name))

    def is_shared(self, name: str) -> bool:
        return len(self._matches(name)) > 1

    def _matches(self, name: str) -> dict[str, list[int]]:
        wanted = same_spelling(name)
        return {
            owner: stages
            for owner, members in self._members.items()
            for member, stages in members.items()
            if wanted in (same_spelling(member), same_spelling(f"{owner}.{member}"))
        }

    def label(self, compartment: int) -> str:
        """Name a compartment for a message or a table."""
        own = self.compartments[compartment]
        stage = own.stage if len(self.populations) == 1 else f"{own.population}.{own.stage}"
        return stage if own.role == "residents" else f"{stage} ({own.role})"


def same_spelling(name: str) -> str:
    """Make accented letters compare equal however a keyboard composed them."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def _check_names(table: PopulationTable) -> None:
    for name, times in Counter([*table.stages, *table.groups]).items():
        if times > 1:
            raise InputError(f"'{name}' names more than one stage or group. Rename one of them.")
        if name in RESERVED or name.startswith("taken: "):
            raise InputError(f"results use '{name}' for a series of their own. Rename the stage.")
    if table.sizes:
        edges, stages = table.sizes.limits, len(table.stages)
        if not 0 < len(edges) <= stages or any(a >= b for a, b in pairwise(edges)):
            raise InputError(
                f"sizes.limits needs up to {stages} rising numbers: the lower limit of each of the"
                " last stages."
            )
