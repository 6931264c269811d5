"""The result of `run`."""

from typing import Any

import pandas as pd

from abm.ensemble import Engine
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.verdict import Answer
from wildharvest._execution import storage
from wildharvest._execution.followed_files import FollowedFiles
from wildharvest._result import Result


class Run(Result):
    """An ensemble, its equations and the verdict on the two.

    Attributes:
        verdict: "agree", "differ" or "cannot tell".
        seed: The seed, whether given or drawn.
        replicates: The number of replicates.
        engine: How they were simulated.
        tolerance: The gap that matters, as a share of the equations' value.
        years: The steps that were run.
        held_as_counts: The stages whose members were not agents.
        relaxed: What tells individuals apart, which the equations average.
        largest_gap: The population, series, year, gap and tolerance of the worst gap.
        replayed: The individual-years that were lived both as arrays and as Mesa agents, and
            found identical.
        replicates_needed: After "cannot tell", about how many would settle it.
        profit: With prices, the mean, q05 and q95 of the discounted profit.
        objective: The same, with the stand's own value added.
        spread: For each population, the shares of the final variance that are due to chance,
            years and parameters.
        summary: Each stage, total and offtake by year: the equations, and the individuals' mean,
            sd and quantiles.
        harvests: The same for what each harvest took.
        outcomes: The same for each outcome, and each group of stages.
        gaps: The gap between the two readings, with its 90% interval and its tolerance.
        risk: The chance, by year, of having fallen below half the start, and of having died out.
            With a `floor`, the column below_floor is for that.
        key_stages: The fate of the stages that breed and of those harvested.
        sizes: For a trait with a mesh, the numbers in each bin of size, in both readings.
        estimation: For rates from data, the outcome under each of 20 draws of their posterior,
            or had the data been a little different.
        chance: If the scenario states uncertainty, the band that would hold 90% of stands without
            it: `chance_q05` and `chance_q95`, by year and series.
        stand_map: On a map, where the first replicate's individuals are at its start and end.
        distances: The distances that its seeds and animals travelled, as bars for each event.
        ripleys_k: How clumped it ends.
        gap_from_space: The last year's gaps, and the part of each that is due to space.
        response: With `carry`, the first year's recruits at other densities of the animals.
        causes: With `explain`, the part of each of the last year's gaps that is due to each cause.
            The 95% intervals hold all together. A part that could not be measured is empty.
        seasons: With `by_season`, the summary at the end of each season.
        corrected: The equations corrected for small numbers, for as long as they can be trusted.
    """

    scenario: Scenario
    verdict: Answer
    seed: int
    replicates: int
    engine: Engine
    tolerance: float
    years: int
    held_as_counts: list[str]
    relaxed: list[str]
    largest_gap: dict[str, Any]
    replayed: int
    replicates_needed: int | None
    profit: dict[str, float] | None = None
    objective: dict[str, float] | None = None
    spread: dict[str, dict[str, float]]
    summary: pd.DataFrame
    harvests: pd.DataFrame
    outcomes: pd.DataFrame
    gaps: pd.DataFrame
    risk: pd.DataFrame
    key_stages: pd.DataFrame
    sizes: pd.DataFrame | None = None
    estimation: pd.DataFrame | None = None
    chance: pd.DataFrame | None = None
    stand_map: pd.DataFrame | None = None
    distances: pd.DataFrame | None = None
    ripleys_k: pd.DataFrame | None = None
    gap_from_space: pd.DataFrame | None = None
    response: pd.DataFrame | None = None
    causes: pd.DataFrame | None = None
    seasons: pd.DataFrame | None = None
    corrected: pd.DataFrame | None = None
    _individuals: Trajectories
    _followed: FollowedFiles | None = None

    _tables_in_json = ("causes",)

    @property
    def individuals(self) -> pd.DataFrame | None:
        """With `follow`, a row for each individual at each census, with its age and traits.

        It is read from the run's folder when first asked for, as `deaths` is.
        """
        return self._followed.table("individuals") if self._followed else None

    @property
    def deaths(self) -> pd.DataFrame | None:
        """With `follow`, a row for each death. Its `cause` is the event's name."""
        return self._followed.table("deaths") if self._followed else None

    def __getitem__(self, name: str) -> Any:
        if name in ("individuals", "deaths", "trajectories", "outcome_trajectories"):
            return getattr(self, name)
        return super().__getitem__(name)

    @property
    def trajectories(self) -> pd.DataFrame:
        """Every replicate, in the columns replicate, year, population, series and value."""
        values = self._individuals.values
        return storage.to_table(self.scenario, values, range(self.replicates)).to_pandas()

    @property
    def outcome_trajectories(self) -> pd.DataFrame:
        """The scenario's own outcomes, in the columns replicate, year, outcome and value."""
        values = self._individuals.values
        return storage.outcome_table(self.scenario, values, range(self.replicates)).to_pandas()
