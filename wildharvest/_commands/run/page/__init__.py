"""Put a run into words and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent
from lifecycle.runtime.trajectories import Column, summary_columns
from lifecycle.scenario import Scenario
from validation.verdict import Verdict, unseen_chance
from wildharvest._commands.run.page import causes, mapped, outcomes, seasons, sizes
from wildharvest._commands.run.result import Run
from wildharvest._pages import charts, description, estimation, fates, labels, uncertainty
from wildharvest._pages.figures import BLUE, GREEN, GREY, whole_years
from wildharvest._pages.page import Page, Panel, Section
from wildharvest._spelling import shell_word
from wildharvest._studies.decline import HALF, RiskTerms
from wildharvest._studies.risk import Risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STAGES_BESIDE_TOTALS = 8
_MOST_STAGES_DRAWN = 60
_NOTABLE_RISK = 0.05
_LAST_CENSUS = {"mean": "final mean", "q05": "q05", "q95": "q95", "aggregate": "equations"}

_BANDS = (
    "Counts over the whole area at each census: the individuals' mean, the band that holds 90% of"
    " replicates, and the equations (dashed). Panels of similar size share a scale."
)

OWN_BEHAVIOUR = "the behaviour of"


def page(
    verdict: Verdict,
    differing_harvests: Sequence[tuple[Column, float, float]],
    versions: Mapping[str, str],
    note: str,
    terms: RiskTerms,
    own_code: Sequence[str],
    result: Run,
) -> Page:
    report = _RunReport(result, verdict, terms, own_code, is_old=bool(note))
    scenario, (headline, *judgement) = result.scenario, report.judgement()
    outcome, *answer = (report.outcome(population) for population in scenario.stages)
    doubts = report.other_falls()
    for population in scenario.stages:
        answer += report.with_chance_alone(population)
        if result.estimation is not None:
            answer += estimation.of_a_run(result.estimation, result.scenario, terms, population)
    answer += uncertainty.of_an_older_file(result.scenario)
    answer += fates.sentences(scenario, result.key_stages) + outcomes.sentences(result)
    for name, money in (("profit", result.profit), ("objective", result.objective)):
        if money:
            answer.append(
                f"The {name} averages {number(money['mean'])} (90% of replicates:"
                f" {number(money['q05'])} to {number(money['q95'])})."
            )
    sections = [
        report.stand(),
        report.last_census(),
        *causes.sections(result),
        *seasons.sections(result),
    ]
    sections += [*mapped.sections(result), *sizes.sections(result)]
    sections += [report.harvests(), *outcomes.sections(result), report.risk()]
    # Where individuals differ, the gap is a finding.
    sections.insert(2 if result.relaxed else len(sections), report.gaps())
    sections += [*report.stages(), *report.spread()]
    if result.estimation is not None:
        sections.append(estimation.section(result.estimation, result.scenario))
    sections += [*description.sections(result.scenario), _repeat_section(result, versions)]
    warnings = [note] if note else []
    for column, seen, expected in differing_harvests:
        warnings.append(
            f"The individuals and the equations differ in '{column.series}', which the verdict does"
            f" not judge. Over all the years, the individuals average {number(seen)} and the"
            f" equations give {number(expected)}."
        )
    of_causes = causes.sentences(result)
    if result.causes is not None:
        headline += f" {of_causes.pop(0)}"
    return Page(
        result.scenario.title,
        answer,
        sections,
        warnings + report.extinctions(),
        lead=[outcome, headline],
        doubts=doubts,
        verdict=[*judgement, *mapped.sentences(result), *of_causes, *seasons.sentences(result)],
        method=[report.method()],
        other_panels=report.every_series,
    )


@dataclass(frozen=True)
class _RunReport:
    result: Run
    verdict: Verdict
    terms: RiskTerms
    own_code: Sequence[str]  # the names of the user's classes
    is_old: bool

    @property
    def scenario(self) -> Scenario:
        return self.result.scenario

    @property
    def _risk_column(self) -> str:
        return "below_half" if self.terms.floor == HALF else "below_floor"

    def judgement(self) -> list[str]:
        verdict, linear = self.verdict, self.scenario.is_linear
        within = f"{100 * self.result.tolerance:g}% (or one individual)"
        headline = {
            "agree": f"The individuals and the equations agree: every gap is within {within}.",
            "differ": f"The individuals and the equations differ by more than {within}.",
            "cannot tell": f"We cannot tell whether individuals and equations are within {within}"
            " of each other, because a gap's interval is too wide. About"
            f" {counted(verdict.replicates_needed or 0, 'replicate')} would settle it.",
        }[verdict.answer]
        column, year = verdict.largest
        expected, gap = verdict.equations[column, year], verdict.gap[column, year]
        where = (
            f"The largest gap is in {labels.series(self.scenario, verdict.columns[column])},"
            f" {self.scenario.step} {year}: the individuals average {number(expected + gap)} and"
            f" the equations give {number(expected)}, where"
            f" {number(verdict.allowed[column, year], 3)} either way is tolerated."
        )
        if verdict.answer == "cannot tell":
            where += " A gap counts as within that only if its whole 90% interval is."
        if verdict.answer == "agree" and not self.is_old:
            rare = 1 / unseen_chance(self.result.replicates)
            where += f" An outcome rarer than 1 stand in {rare:,.0f} may not have come up."
        if self.own_code:
            where += f" The equations do not know your own code ({listed(self.own_code)})."
        if any(name.startswith(OWN_BEHAVIOUR) for name in self.result.relaxed):
            why = (
                f"They follow the scenario alone, while the individuals differ in"
                f" {listed(self.result.relaxed)}. So a gap is a finding about your code if it goes"
                " when the scenario is run without it."
            )
        elif self.scenario.meshes:
            why = sizes.what_is_carried(self.result)
        elif relaxed := self.result.relaxed:
            why = (
                f"Here the individuals differ, in {listed(relaxed)}, while the equations follow one"
                " average individual. A gap is a finding about that assumption if it goes when"
                " the individuals are made alike."
            )
        elif linear and verdict.answer == "differ":
            why = (
                "This scenario is linear, so the true means are equal. Unless a few rare replicates"
                " carry the mean, this is a fault: check with `wildharvest validate`."
            )
        elif linear:
            return [headline, where]
        elif verdict.answer == "agree":
            why = "This scenario is nonlinear, so a much smaller stand is expected to differ."
        else:
            why = (
                "This scenario is nonlinear: its rates or its harvest depend on density, so a small"
                " stand is expected to differ. Chance moves its density about, and the mean of the"
                " outcomes is not the outcome of the mean. If that is the cause, the gap shrinks in"
                " a larger stand (`scale`), and for one of this size the individuals are right."
            )
        return [headline, where, why]

    def _rows(self, column: Column, table: str = "summary") -> pd.DataFrame:
        rows = self.result.tables[table]
        rows = rows[rows["population"] == column.population]
        if "series" not in rows:
            return rows
        rows, chance = rows[rows["series"] == column.series], self.result.chance
        if table == "summary" and self.result.corrected is not None:
            rows = rows.merge(self.result.corrected, how="left")
        with_chance = rows if chance is None else rows.merge(chance)
        return with_chance if len(with_chance) else rows

    def outcome(self, population: str) -> str:
        total = self._rows(Column(population, "total"))
        first, last = total.iloc[0], total.iloc[-1]
        offtake = self._rows(Column(population, "offtake"))["mean"].iloc[1:].mean()
        risk = self._risk(population)
        subject = "It"
        if not self.terms.counts_all(self.scenario, population):
            subject = f"The number of {self.terms.who(self.scenario, population)}"
        low, high = Risk(round(risk * self.result.replicates), self.result.replicates).interval
        taken = f", with an offtake of {number(offtake, 3)} per {self.scenario.step}"
        return (
            f"The {population} population goes from {number(first['mean'])} to"
            f" {number(last['mean'], 3)} individuals in {self._horizon} (90% of"
            f" replicates: {number(last['q05'], 3)} to {number(last['q95'], 3)})"
            f"{taken if offtake else ''}. {subject} falls below {self.terms.level} its start in"
            f" {percent(risk)} of replicates (95% interval: {percent(low)} to {percent(high)})."
        )

    def _risk(self, population: str) -> float:
        return float(self._rows(Column(population, ""), "risk").iloc[-1][self._risk_column])

    def other_falls(self) -> list[str]:
        """Tell of a fall that the first population's risk would hide."""
        first, *others = self.scenario.stages
        found = [
            f"The number of {self.terms.who(self.scenario, name)} falls below {self.terms.level}"
            f" its start in {percent(self._risk(name))} of replicates."
            for name in others
            if self._risk(name) > self._risk(first) + _NOTABLE_RISK
        ]
        if self.terms.stages:
            return found
        own = self.result.key_stages[self.result.key_stages["population"] == first]
        return found + fates.hidden_fall(self.scenario, own, self._risk(first))

    def last_census(self) -> Section:
        summary = self.result.summary[self.result.summary["series"] != "offtake"]
        start, last = (summary[summary["year"] == year] for year in (0, self.result.years))
        table = last[["population", "series"]].assign(start=start["mean"].to_numpy())
        for column, heading in _LAST_CENSUS.items():
            table[heading] = last[column]
        text = f"Individuals over the whole area, at the start and after {self._horizon}."
        return Section("The last census", text, table=table.rename(columns={"series": "stage"}))

    @property
    def _horizon(self) -> str:
        return description.horizon(self.scenario)

    def with_chance_alone(self, population: str) -> list[str]:
        last = self._rows(Column(population, "total")).iloc[-1]
        if "chance_q05" not in last:
            return []
        return [
            f"The range for {population} allows for the doubt in the estimates. Half of the"
            f" replicates end below {number(last['q50'], 3)}. If the estimates were exact, 90%"
            f" would end from {number(last['chance_q05'], 3)} to {number(last['chance_q95'], 3)}."
        ]

    def method(self) -> str:
        result = self.result
        engine = {"agents": "as agents", "mesa": "as Mesa agents"}.get(result.engine)
        if engine is None:
            engine = "on the counts engine"
        elif result.held_as_counts:
            engine += f", with {listed(result.held_as_counts)} held as counts"
        said = f"{counted(result.replicates, 'replicate')} {engine}; random seed {result.seed}."
        if result.replayed:
            twin = "arrays" if result.engine == "mesa" else "Mesa agents"
            said += (
                f" As a check, {result.replayed:,} individual-years were repeated as {twin}, and"
                " were identical."
            )
        elif result.engine == "agents" and not self.is_old:
            said += (
                " No part was repeated as Mesa agents: there were none, or one year was too slow."
            )
        return said

    def extinctions(self) -> list[str]:
        found = []
        for population in self.scenario.stages:
            gone = self._rows(Column(population, ""), "risk").iloc[-1]["extinct"]
            is_whole = self.terms.counts_all(self.scenario, population)
            expected = self._rows(Column(population, "total")).iloc[-1]["aggregate"]
            if gone and is_whole and expected >= 1:
                cause = "" if self.own_code else " by chance"
                found.append(
                    f"The {population} population dies out{cause} in {percent(gone)} of"
                    " replicates, which the equations cannot show. They stay in every mean."
                )
        return found

    def _title(self, column: Column) -> str:
        return str(column) if len(self.scenario.stages) > 1 else column.series

    def _series(self, column: Column) -> Panel:
        rows, unit = self._rows(column), "individuals"
        if column.series == "offtake":
            rows, unit = rows.iloc[1:], f"individuals removed per {self.scenario.step}"
        panel = charts.band(self._title(column), unit, rows, legend=False)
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
            and self._rows(Column(population, stage))[["mean", "aggregate"]].any(axis=None)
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

    def gaps(self) -> Section:
        verdict = self.verdict
        years = np.arange(verdict.gap.shape[1])
        worst = verdict.largest[0]

        def draw_all(axes: "Axes") -> None:
            band = axes.axhspan(-1, 1, color=GREEN, alpha=0.12, linewidth=0)
            relative = verdict.gap / verdict.allowed
            others = axes.plot(years, relative.T, "-", color=GREY, linewidth=0.6)
            own = axes.plot(years, relative[worst], "-", color=BLUE, linewidth=1.8)
            names = ["tolerated", "other series", self._title(verdict.columns[worst])]
            axes.legend([band, others[0], own[0]], names)
            whole_years(axes)

        def draw_worst(axes: "Axes") -> None:
            gap, allowed = verdict.gap[worst], verdict.allowed[worst]
            low, high = verdict.low[worst], verdict.high[worst]
            axes.fill_between(years, -allowed, allowed, color=GREEN, alpha=0.12, linewidth=0)
            axes.plot(years, gap, color=BLUE)
            if np.isfinite([low, high]).all():
                axes.fill_between(years, low, high, color=BLUE, alpha=0.25, lw=0)
            axes.legend(["tolerated", "gap", "its 90% interval"][: 1 + len(axes.collections)])
            whole_years(axes)

        text = (
            "The gap is the individuals' mean minus the equations. They agree when every gap's"
            " interval lies within the tolerance. Agreement shows that the two methods match,"
            " not that the scenario fits a forest."
        )
        title = f"largest: {self._title(verdict.columns[worst])}"
        panels = [
            Panel("every series", "year", "gap, in tolerances", draw_all, names=("gap",)),
            Panel(title, "year", "gap (individuals)", draw_worst),
        ]
        return Section("The gap against the tolerance", text, panels)

    def harvests(self) -> Section:
        panels: list[Panel] = []
        for tally in self.scenario.tallies:
            rows = self._rows(Column(tally.population, tally.label), "harvests").iloc[1:]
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
        top = max(5, 100 * self.result.risk[[self._risk_column, "extinct"]].to_numpy().max())
        for population in self.scenario.stages:
            rows = self._rows(Column(population, ""), "risk")
            curves = {
                f"below {self.terms.level.removesuffix(' of')}": 100 * rows[self._risk_column],
                "died out": 100 * rows["extinct"],
            }
            who = self.terms.who(self.scenario, population)
            panel = charts.lines(f"{who}: risk", "year", "% of replicates", rows["year"], curves)
            panels.append(replace(panel, names=("risk",), top=top))
        text = (
            f"The chance of having fallen below {self.terms.level} the start, at any census so far."
        )
        return Section("Risk", text, panels)

    def spread(self) -> list[Section]:
        if not (self.scenario.is_random and self.result.spread):
            return []
        table = pd.DataFrame(
            [(name, *map(percent, shares.values())) for name, shares in self.result.spread.items()],
            columns=["population", "individual chance", "years", "parameters"],
        )
        text = "Shares of the variance of the last year's total."
        return [Section("Where the spread comes from", text, table=table, brief=True)]


def _as_one_figure(panels: Sequence[Panel]) -> list[Panel]:
    return charts.on_shared_scales([replace(panels[0], legend=True), *panels[1:]])


def _repeat_section(result: Run, used: Mapping[str, str]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in used.items())
    text = (
        f"run.json holds the whole scenario, the options and the seed ({result.seed}). The same"
        f" versions give the same numbers: {versions}."
    )
    path = shell_word((result.out or Path()) / "run.json")
    return Section("How to repeat this run", text, code=f"wildharvest run {path}", folded=True)
