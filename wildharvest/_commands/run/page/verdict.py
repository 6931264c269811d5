"""The verdict of a run, in words and figures."""

from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from validation.verdict import unseen_chance
from wildharvest._commands.run.page import sizes
from wildharvest._commands.run.page.parts import RunParts
from wildharvest._pages import labels
from wildharvest._pages.figures import BLUE, GREEN, GREY, whole_years
from wildharvest._pages.page import Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OWN_BEHAVIOUR = "the behaviour of"


class VerdictReport(RunParts):
    def judgement(self) -> list[str]:
        verdict, linear = self.verdict, self.scenario.is_linear
        within = f"{100 * self.result.tolerance:g}% (or one individual)"
        headline = {
            "agree": f"The individuals and the equations agree: every gap is within {within}.",
            "differ": f"The individuals and the equations differ by more than {within}.",
            "cannot tell": f"We cannot tell whether individuals and equations are within {within}"
            " of each other, because a gap's interval is too wide for so many comparisons. About"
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

    def gaps(self) -> Section:
        verdict = self.verdict
        years = np.arange(verdict.gap.shape[1])
        worst = verdict.largest[0]

        def draw_all(axes: "Axes") -> None:
            band = axes.axhspan(-1, 1, color=GREEN, alpha=0.12, linewidth=0)
            relative = verdict.gap / verdict.allowed
            others = axes.plot(years, relative.T, "-", color=GREY, linewidth=0.6)
            own = axes.plot(years, relative[worst], "-", color=BLUE, linewidth=1.8)
            names = ["tolerated", "other series", self.title_of(verdict.columns[worst])]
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
        title = f"largest: {self.title_of(verdict.columns[worst])}"
        panels = [
            Panel("every series", "year", "gap, in tolerances", draw_all, names=("gap",)),
            Panel(title, "year", "gap (individuals)", draw_worst),
        ]
        return Section("The gap against the tolerance", text, panels)
