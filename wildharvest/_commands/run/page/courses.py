"""The figures of a run's stages, harvests and risks through time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from lifecycle.runtime.trajectories import Column, summary_columns
from wildharvest._commands.run.page import outcomes
from wildharvest._commands.run.page.parts import RunParts
from wildharvest._pages import charts
from wildharvest._pages.page import Panel, Section

_MOST_STAGES_BESIDE_TOTALS = 8
_MOST_STAGES_DRAWN = 60
_BANDS = (
    "Counts over the whole area at each census: the individuals' mean, the band that holds 90% of"
    " replicates, and the equations (dashed). Panels of similar size share a scale."
)


class CourseReport(RunParts):
    def _series(self, column: Column) -> Panel:
        rows, unit = self.rows_of(column), "individuals"
        if column.series == "offtake":
            rows, unit = rows.iloc[1:], f"individuals removed per {self.scenario.step}"
        panel = charts.band(self.title_of(column), unit, rows, legend=False)
        names = [column.series, str(column), f"{column.population}.{column.series}"]
        if (
            column.series == "total"
            and column.population not in self.scenario.stages[column.population]
        ):
            names.append(column.population)
        return replace(panel, names=tuple(names))

    @cached_property
    def _panels(self) -> dict[Column, Panel]:
        return {column: self._series(column) for column in summary_columns(self.scenario)}

    @property
    def every_series(self) -> list[Panel]:
        return [*self._panels.values(), *outcomes.panels(self.result).values()]

    @cached_property
    def _stages(self) -> list[Column]:
        """The stages that are ever seen. Where there are many, a group stands for its members."""
        populations = self.scenario.layout.populations
        stages = [
            Column(population, stage)
            for population, table in populations.items()
            for stage in table.stages
            if len(table.stages) > 1
            and self.rows_of(Column(population, stage))[["mean", "aggregate"]].any(axis=None)
        ]
        if len(stages) <= _MOST_STAGES_BESIDE_TOTALS:
            return stages
        grouped = {
            Column(population, stage)
            for population, table in populations.items()
            for name, members in table.groups.items()
            for stage in members
            if name not in self.scenario.outcomes
        }
        return [stage for stage in stages if stage not in grouped]

    def stand(self) -> Section:
        panels = [self._panels[Column(name, "total")] for name in self.scenario.stages]
        groups = outcomes.panels(self.result).items()
        panels += [panel for name, panel in groups if name not in self.scenario.outcomes]
        if len(self._stages) <= _MOST_STAGES_BESIDE_TOTALS:
            panels += [self._panels[stage] for stage in self._stages]
        text = _BANDS
        if self.scenario.is_random:
            text += " The equations follow each replicate's own years; the line is their mean."
        if (corrected := self.result.corrected) is not None:
            text += " The dotted line is the equations corrected for small numbers."
            if corrected["year"].max() < self.result.years:
                text += " It stops near extinction or at a kink, where it cannot be trusted."
        return Section("Individuals and equations", text, _as_one_figure(panels))

    def stages(self) -> list[Section]:
        if len(self._stages) <= _MOST_STAGES_BESIDE_TOTALS:
            return []
        text = _BANDS
        if len(self._stages) > _MOST_STAGES_DRAWN:
            text += f" The first {_MOST_STAGES_DRAWN} stages are drawn; summary.csv has them all."
        panels = [self._panels[stage] for stage in self._stages[:_MOST_STAGES_DRAWN]]
        return [Section("Stage by stage", text, _as_one_figure(panels))]

    def harvests(self) -> Section:
        panels: list[Panel] = []
        for tally in self.scenario.tallies:
            rows = self.rows_of(Column(tally.population, tally.label), "harvests").iloc[1:]
            if rows["mean"].any() or rows["aggregate"].any():
                unit = "individuals removed" if tally.lethal else "individuals harvested alive"
                unit = f"{unit if tally.is_harvest else 'amount'} per {self.scenario.step}"
                panels.append(charts.band(tally.name, unit, rows, legend=not panels))
        text = "What each harvest took since the census before. Offtake is all those removed."
        return Section(
            "Offtake", text if panels else "Nothing was harvested.", charts.on_shared_scales(panels)
        )

    def risk(self) -> Section:
        panels = []
        top = max(5, 100 * self.result.risk[[self.risk_column, "extinct"]].to_numpy().max())
        for population in self.scenario.stages:
            rows = self.rows_of(Column(population, ""), "risk")
            curves = {
                f"below {self.terms.level.removesuffix(' of')}": 100 * rows[self.risk_column],
                "died out": 100 * rows["extinct"],
            }
            who = self.terms.who(self.scenario, population)
            panel = charts.lines(f"{who}: risk", "year", "% of replicates", rows["year"], curves)
            panels.append(replace(panel, names=("risk",), top=top))
        text = (
            f"The chance of having fallen below {self.terms.level} the start, at any census so far."
        )
        return Section("Risk", text, panels)


def _as_one_figure(panels: Sequence[Panel]) -> list[Panel]:
    return charts.on_shared_scales([replace(panels[0], legend=True), *panels[1:]])
