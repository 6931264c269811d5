"""One stand as the live view sees it: moving a season at a time, beside its equations."""

from collections.abc import Iterator
from typing import Any

import mesa
import numpy as np
from matplotlib.figure import Figure

from abm.agents import Tree
from abm.stand import Stand
from aggregate.projection import project
from lifecycle.compile.resolving import load
from lifecycle.errors import InputError
from lifecycle.runtime import conditions
from lifecycle.scenario import Scenario
from wildharvest._rendering.figures import BLUE, INK, ORANGE, house_style

_MOST_DRAWN = 5000


class View(mesa.Model):
    """A stand with these parameter `values`. If they make no scenario, `status` says why."""

    def __init__(self, base: Scenario, seed: int, values: dict[str, Any]) -> None:
        super().__init__(rng=seed)
        problem = ""
        try:
            self.shown = load(base, set=values)
            self.equations = project(
                self.shown, conditions.draw(self.shown, seed, range(1)), rounded=True
            )
        except InputError as error:
            self.shown, problem = base, f" These settings were not used: {error}"
            self.equations = project(base, conditions.draw(base, seed, range(1)), rounded=True)
        self.stand = Stand(self.shown, seed)
        self.totals = {name: [self.stand.count(name)] for name in self.shown.stages}
        self.status = self._describe("the first census") + problem
        self._seasons = self._live()

    def step(self) -> None:
        try:
            self.status = self._describe(next(self._seasons))
        except (StopIteration, InputError) as stop:
            self.status, self.running = f"{self.status} Stopped. {stop}", False

    def _live(self) -> Iterator[str]:
        seasons = [event.season for event in self.shown.events]
        for _ in range(self.shown.years):
            for place, event in enumerate(self.stand._live_a_year(), start=1):
                if place < len(seasons) and seasons[place] != event.bound.season:
                    yield f"end of the {event.bound.season} season"
            for name, totals in self.totals.items():
                totals.append(self.stand.count(name))
            yield f"census, after the {seasons[-1]} season" if seasons[-1] else "census"

    def _describe(self, when: str) -> str:
        counts = ", ".join(f"{self.stand.count(name):,} {name}" for name in self.shown.stages)
        return f"Year {self.stand.year}, {when}: {counts}."

    def draw_stand(self) -> Figure:
        """Draw each agent at a spot of its own within its patch. The spots mean nothing more."""
        agents = list(self.stand.agents)[:: 1 + len(self.stand.agents) // _MOST_DRAWN]
        across = int(np.ceil(self.shown.patches**0.5))
        ids, patches = (
            np.array([getattr(a, name) for a in agents]) for name in ("unique_id", "patch")
        )
        x = (patches - 1) % across + 0.9 * (np.sin(ids * 12.9898) * 43758.5 % 1)
        y = (patches - 1) // across + 0.9 * (np.sin(ids * 78.233) * 24634.6 % 1)
        stages = self.shown.stages
        rank = np.array(
            [(1 + stages[a.population].index(a.stage)) / len(stages[a.population]) for a in agents]
        )
        trees = np.array([isinstance(agent, Tree) for agent in agents], dtype=bool)
        size = min(90, 12000 / (len(agents) + 1))
        with house_style():
            axes = (figure := Figure(figsize=(5, 4), layout="constrained")).subplots()
            axes.scatter(
                x[trees],
                y[trees],
                2 + size * rank[trees] ** 2,
                rank[trees],
                cmap="cividis_r",
                vmin=0,
                vmax=1,
            )
            axes.scatter(x[~trees], y[~trees], 2 + size / 4, ORANGE, marker="^")
            axes.set(
                xticks=[], yticks=[], title="larger and darker: later stages; triangles: dispersers"
            )
        return figure

    def draw_curves(self) -> Figure:
        with house_style():
            figure = Figure(figsize=(5, 4), layout="constrained")
            for axes, (name, totals) in zip(
                figure.subplots(len(self.totals), squeeze=False)[:, 0],
                self.totals.items(),
                strict=True,
            ):
                axes.plot(
                    self.equations.series(name, "total")[:, 0], "--", color=INK, label="equations"
                )
                axes.plot(totals, ".-", color=BLUE, label="this stand")
                axes.set(xlabel="year", ylabel="individuals", title=name, ylim=(0, None))
                axes.legend()
        return figure
