"""What becomes of the stand, in words and in a table."""

import pandas as pd

from lifecycle.numbers import number, percent
from lifecycle.runtime.trajectories import Column
from wildharvest._commands.run.page.parts import RunParts
from wildharvest._pages import description, fates
from wildharvest._pages.page import Section
from wildharvest._studies.decline import HALF
from wildharvest._studies.risk import Risk

_NOTABLE_RISK = 0.05
_CLOSING = 0.25  # the share of the years that counts as the end
_FALLING = 0.003  # in a year
_LAST_CENSUS = {"mean": "final mean", "q05": "q05", "q95": "q95", "aggregate": "equations"}


class FateReport(RunParts):
    def outcome(self, population: str) -> str:
        total = self.rows_of(Column(population, "total"))
        first, last = total.iloc[0], total.iloc[-1]
        offtake = self.rows_of(Column(population, "offtake"))["mean"].iloc[1:].mean()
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

    def second_population(self) -> str:
        for name in list(self.scenario.stages)[1:2]:
            first, *_, last = self.rows_of(Column(name, "total"))["mean"]
            return f" The number of {name} goes from {number(first)} to {number(last, 3)}."
        return ""

    def _risk(self, population: str) -> float:
        return float(self.rows_of(Column(population, ""), "risk").iloc[-1][self.risk_column])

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

    def still_falling(self) -> list[str]:
        """Tell of a decline that the run is too short to show as a risk."""
        cycle, years = round(self.scenario.longest_cycle({})), self.result.years
        span = cycle * max(round(_CLOSING * years / cycle), 1)
        if 2 * span > years:
            return []
        found = []
        for name in self.scenario.stages:
            total = self.rows_of(Column(name, "total"))
            first, earlier, last = (total.iloc[year] for year in (0, -1 - span, -1))
            error = max(earlier["sd"], last["sd"]) / self.result.replicates**0.5
            fall = earlier["mean"] - last["mean"]
            is_clear = fall > 3 * error and fall > _FALLING * span * earlier["mean"]
            if is_clear and last["mean"] < first["mean"] and self._risk(name) < HALF:
                found.append(
                    f"The {name} population is still falling at the end, so a longer run may give a"
                    " higher risk. To see whether it is sustained, use sweep."
                )
        return found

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
        last = self.rows_of(Column(population, "total")).iloc[-1]
        if "chance_q05" not in last:
            return []
        return [
            f"The range for {population} allows for the doubt in the estimates. Half of the"
            f" replicates end below {number(last['q50'], 3)}. If the estimates were exact, 90%"
            f" would end from {number(last['chance_q05'], 3)} to {number(last['chance_q95'], 3)}."
        ]

    def extinctions(self) -> list[str]:
        found = []
        for population in self.scenario.stages:
            gone = self.rows_of(Column(population, ""), "risk").iloc[-1]["extinct"]
            is_whole = self.terms.counts_all(self.scenario, population)
            expected = self.rows_of(Column(population, "total")).iloc[-1]["aggregate"]
            if gone and is_whole and expected >= 1:
                cause = "" if self.own_code else " by chance"
                found.append(
                    f"The {population} population dies out{cause} in {percent(gone)} of"
                    " replicates, which the equations cannot show. They stay in every mean."
                )
        return found

    def spread(self) -> list[Section]:
        if not (self.scenario.is_random and self.result.spread):
            return []
        table = pd.DataFrame(
            [(name, *map(percent, shares.values())) for name, shares in self.result.spread.items()],
            columns=["population", "individual chance", "years", "parameters"],
        )
        text = "Shares of the variance of the last year's total."
        return [Section("Where the spread comes from", text, table=table, brief=True)]
