"""What the words and the figures of a run both read."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from lifecycle.runtime.trajectories import Column
from lifecycle.scenario import Scenario
from validation.verdict import Verdict
from wildharvest._commands.run.result import Run
from wildharvest._studies.decline import HALF, RiskTerms


@dataclass(frozen=True)
class RunParts:
    result: Run
    verdict: Verdict
    terms: RiskTerms
    own_code: Sequence[str]  # the names of the user's classes
    is_old: bool

    @property
    def scenario(self) -> Scenario:
        return self.result.scenario

    @property
    def risk_column(self) -> str:
        return "below_half" if self.terms.floor == HALF else "below_floor"

    def rows_of(self, column: Column, table: str = "summary") -> pd.DataFrame:
        rows = self.result.tables[table]
        rows = rows[rows["population"] == column.population]
        if "series" not in rows:
            return rows
        rows, chance = rows[rows["series"] == column.series], self.result.chance
        if table == "summary" and self.result.corrected is not None:
            rows = rows.merge(self.result.corrected, how="left")
        with_chance = rows if chance is None else rows.merge(chance)
        return with_chance if len(with_chance) else rows

    def title_of(self, column: Column) -> str:
        return str(column) if len(self.scenario.stages) > 1 else column.series
