"""Put a run into words and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.pooling import pooled_stages
from lifecycle.compile.logistic import PROFIT, STANDING_VALUE
from lifecycle.errors import listed
from lifecycle.formula.expressions import Constant
from lifecycle.runtime.trajectories import Column, Trajectories
from lifecycle.scenario import Scenario
from validation.comparison import Pairing
from validation.verdict import Verdict, differing_harvests, unseen_chance
from wildharvest._rendering import charts
from wildharvest._rendering.figures import BLUE, GREEN, GREY, whole_years
from wildharvest._rendering.page import Page, Panel, Section, number, percent, shell_word
from wildharvest._report.scenarios import description
from wildharvest._studies import advice, estimation_error, stage_fates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STAGES_DRAWN = 60


@dataclass(frozen=True)
class RunReport:
    individuals: Trajectories
    verdict: Verdict
    pairing: Pairing
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any]
    out: Path | None
    notes: Sequence[str]

    @property
    def scenario(self) -> Scenario:
        return self.individuals.scenario

    def facts(self) -> dict[str, Any]:
        column, year = self.verdict.largest
        largest = {
            **self.verdict.columns[column]._asdict(),
            "year": year,
            "gap": self.verdict.gap[column, year],
            "tolerance": self.verdict.allowed[column, year],
        }
        return {
            "verdict": self.verdict.answer,
            "seed": self.record["seed"],
            **{key: self.record["options"][key] for key in ("replicates", "engine", "tolerance")},
            "years": self.scenario.years,
            "held_as_counts": self._pooled(),
            "relaxed": self._relaxed(),
            "largest_gap": largest,
            "replicates_needed": self.verdict.replicates_needed,
            **self._money(),
            "spread": {name: shares._asdict() for name, shares in self.pairing.spread.items()},
        }

    def page(self) -> Page:
        answer = [*self._judgement(), *map(self._outcome, self.scenario.stages)]
        answer += stage_fates.sentences(self.tables["key_stages"])
        answer += [
            f"The {name} averages {number(money['mean'])} (90% of replicates:"
            f" {number(money['q05'])} to {number(money['q95'])})."
            for name, money in self._money().items()
        ]
        estimation = self.tables.get("estimation")
        answer += [] if estimation is None else estimation_error.sentences(estimation)
        answer.append(self._method())
        sections = [
            *[self._stages(), self._gaps()][:: -1 if self._relaxed() else 1],
            self._harvests(),
            self._risk(),
            *self._spread(),
            *([] if estimation is None else [estimation_error.section(estimation)]),
            *description.sections(self.scenario),
            repeat_section(self.record, self.out),
        ]
        return Page(self.scenario.title, answer, sections, self._warnings())

    def _judgement(self) -> list[str]:
        verdict, linear = self.verdict, self.scenario.is_linear
        within = f"{100 * self.record['options']['tolerance']:g}% (or one individual)"
        headline = {
            "agree": f"The individuals and the equations agree: every gap is within {within}.",
            "differ": f"The individuals and the equations differ by more than {within}.",
            "cannot tell": f"We cannot tell whether individuals and equations are within {within}"
            f" of each other. About {verdict.replicates_needed or 0:,} replicates would settle it.",
        }[verdict.answer]
        column, year = verdict.largest
        expected, gap = verdict.equations[column, year], verdict.gap[column, year]
        where = (
            f"The largest gap is in {verdict.columns[column]}, year {year}: the individuals average"
            f" {number(expected + gap)} and the equations give {number(expected)}, where"
            f" {number(verdict.allowed[column, year], 3)} either way is tolerated."
        )
        if verdict.answer == "agree" and not self.notes:
            rare = 1 / unseen_chance(self.individuals.replicates)
            where += f" An outcome rarer than 1 stand in {rare:,.0f} may not have come up."
        if relaxed := self._relaxed():
            why = (
                f"Here the individuals differ, in {listed(relaxed)}, while the equations follow one"
                " average individual. A gap is a finding about that assumption if it goes when"
                " the individuals are made alike (alike = true, and no classes)."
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
                " a larger stand (--scale), and for one of this size the individuals are right."
            )
        return [headline, where, why]

    def _relaxed(self) -> list[str]:
        classes = self.record["options"].get("classes", {})
        return [
            *self.scenario.heterogeneity,
            *(f"the behaviour of {name}" for name in classes.values()),
        ]

    def _rows(self, column: Column, table: str = "summary") -> pd.DataFrame:
        rows = self.tables[table]
        rows = rows[rows["population"] == column.population]
        return rows[rows["series"] == column.series] if "series" in rows else rows

    def _outcome(self, population: str) -> str:
        total = self._rows(Column(population, "total"))
        first, last = total.iloc[0], total.iloc[-1]
        offtake = self._rows(Column(population, "offtake"))["mean"].iloc[1:].mean()
        risk = self._rows(Column(population, ""), "risk").iloc[-1]["below_half"]
        return (
            f"{population}: from {number(first['mean'])} to {number(last['mean'], 3)} in"
            f" {self.scenario.years} {self.scenario.document.step}s (90% of replicates:"
            f" {number(last['q05'], 3)} to"
            f" {number(last['q95'], 3)})"
            + (f", with an offtake of {number(offtake, 3)} a year" if offtake else "")
            + f". It falls below half its start in {percent(risk)} of replicates."
        )

    def _money(self) -> dict[str, dict[str, float]]:
        """Return the spread of the discounted profit and objective, if the scenario is priced."""
        if PROFIT not in self.scenario.tallies:
            return {}
        series, bound = partial(self.individuals.series, PROFIT.population), self.scenario.bound
        totals = {"profit": series(PROFIT.label).sum(axis=0)}
        end_value = bound("value_final") if "value_final" in self.scenario.parameters else None
        if isinstance(end_value, Constant):
            left = end_value.value * series("total")[-1] / self.scenario.area
            totals["objective"] = totals["profit"] + series(STANDING_VALUE.label).sum(axis=0) + left
        return {
            name: {"mean": v.mean(), "q05": np.quantile(v, 0.05), "q95": np.quantile(v, 0.95)}
            for name, v in totals.items()
        }

    def _pooled(self) -> list[str]:
        options, layout = self.record["options"], self.scenario.layout
        stages = pooled_stages(self.scenario, options["agents_from"])
        every = range(layout.stage_count)
        return [layout.label(s) for s in (stages if options["engine"] == "agents" else every)]

    def _method(self) -> str:
        if self.record["options"]["engine"] == "counts":
            engine = "on the counts engine"
        else:
            pooled = self._pooled()
            engine = "as Mesa agents" + (f", with {listed(pooled)} held as counts" * bool(pooled))
        return (
            f"{self.individuals.replicates:,} replicates {engine};"
            f" {description.extent(self.scenario)}; seed {self.record['seed']}."
        )

    def _warnings(self) -> list[str]:
        found = [*self.notes, *advice.on_scenario(self.scenario)]
        equations, tolerance = self.pairing.equations, self.record["options"]["tolerance"]
        for column, seen, expected in differing_harvests(self.individuals, equations, tolerance):
            found.append(
                f"The readings differ in '{column.series}', which the verdict does not judge: over"
                f" all the years, the individuals average {number(seen)} and the equations give"
                f" {number(expected)}."
            )
        for population in self.scenario.stages:
            gone = self._rows(Column(population, ""), "risk").iloc[-1]["extinct"]
            if gone and self._rows(Column(population, "total")).iloc[-1]["aggregate"] >= 1:
                found.append(
                    f"{population} dies out by chance in {percent(gone)} of replicates, which the"
                    " equations cannot show. Those replicates stay in every mean."
                )
        return found

    def _title(self, column: Column) -> str:
        return str(column) if len(self.scenario.stages) > 1 else column.series

    def _stages(self) -> Section:
        columns = [Column(population, "total") for population in self.scenario.stages]
        stages = [
            Column(population, stage)
            for population, names in self.scenario.stages.items()
            for stage in names
            if len(names) > 1
        ]
        panels = [
            charts.band(self._title(c), "individuals", self._rows(c), legend=i == 0)
            for i, c in enumerate(columns + stages[:_MOST_STAGES_DRAWN])
        ]
        text = "Counts over the whole area at each census."
        if self.scenario.is_random:
            text += " The equations follow each replicate's own years; the line is their mean."
        if len(stages) > _MOST_STAGES_DRAWN:
            text += f" The first {_MOST_STAGES_DRAWN} stages are drawn; summary.csv has them all."
        return Section("Individuals and equations", text, panels)

    def _gaps(self) -> Section:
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
            " interval lies within the tolerance. Agreement shows that the two readings match,"
            " not that the scenario fits a forest."
        )
        title = f"largest: {self._title(verdict.columns[worst])}"
        panels = [
            Panel("every series", "year", "gap, in tolerances", draw_all),
            Panel(title, "year", "gap (individuals)", draw_worst),
        ]
        return Section("The gap against the tolerance", text, panels)

    def _harvests(self) -> Section:
        panels: list[Panel] = []
        for tally in self.scenario.tallies:
            rows = self._rows(Column(tally.population, tally.label), "harvests").iloc[1:]
            if rows["mean"].any() or rows["aggregate"].any():
                unit = "individuals killed" if tally.lethal else "individuals harvested alive"
                unit = f"{unit} a year" if tally.is_harvest else "amount a year"
                panels.append(charts.band(tally.name, unit, rows, legend=not panels))
        text = "What each harvest took since the census before. Offtake is all those killed."
        return Section("Offtake", text if panels else "Nothing was harvested.", panels)

    def _risk(self) -> Section:
        panels = []
        for population in self.scenario.stages:
            rows = self._rows(Column(population, ""), "risk")
            curves = {"below half": 100 * rows["below_half"], "died out": 100 * rows["extinct"]}
            panels.append(charts.lines(population, "year", "% of replicates", rows["year"], curves))
        text = "The chance that the total has fallen below half its start, at any census so far."
        return Section("Risk", text, panels)

    def _spread(self) -> list[Section]:
        if not (self.scenario.is_random and self.pairing.spread):
            return []
        table = pd.DataFrame(
            [(name, *map(percent, shares)) for name, shares in self.pairing.spread.items()],
            columns=["population", "individual chance", "years", "parameters"],
        )
        text = "Shares of the variance of the last year's total."
        return [Section("Where the spread comes from", text, table=table, brief=True)]


def repeat_section(record: Mapping[str, Any], out: Path | None) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    text = (
        f"run.json holds the whole scenario, the options and the seed ({record['seed']}). The same"
        f" versions give the same numbers: {versions}."
    )
    path = shell_word((out or Path()) / "run.json")
    return Section("How to repeat this run", text, code=f"wildharvest run {path}")
