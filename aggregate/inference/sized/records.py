"""From a tidy table of measured plants to the steps that each one took.

The table has a row for each plant at each census that found it, with the columns `plant`, `plot`,
`census`, `time` (in years), `size` (NaN if it is dead or unmeasured), `alive` and perhaps `fruit`,
`recruit` (a mark on true recruits), `measured_at` (the height of measurement) and `flowered`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.formula.values import Array

_FEWEST_STEPS = 20
_NEIGHBOURS = 101  # in size, among whom an increment is judged
_WILD = 6  # robust standard deviations
_VOLATILE = 0.15  # the spread of a year's change in log size, above which growth is fitted in logs
_MOVED = 0.1  # a change in the height of measurement, as a share of it
_BREAST_HEIGHT = 1.3  # m


@dataclass(frozen=True)
class Scale:
    """What is modelled: the size itself, as for trunks, or its log, as for herbs.

    Rates are functions of `relative`, and are held level outside the sizes that were seen.
    """

    on_logs: bool
    smallest: float
    typical: float
    largest: float
    shrinks: bool = False  # on the whole, at some sizes

    @property
    def is_of_trunks(self) -> bool:
        return not self.on_logs and not self.shrinks

    def state(self, size: Array) -> Array:
        return np.log(size) if self.on_logs else size

    def size(self, state: Array) -> Array:
        return np.exp(state) if self.on_logs else state

    def relative(self, state: Array) -> Array:
        return np.log(np.clip(self.size(state), self.smallest, self.largest) / self.typical)


@dataclass(frozen=True)
class Records:
    """Each table of steps has `plant`, `census`, `time`, `years` and the `size` at its start.

    Attributes:
        plants: The tidy table, with `is_new` where a plant first appears in a plot that was visited
            before; and `held`: a living plant's size, or else its last known one.
        fates: Steps with `lived`.
        growth: Steps with the `later` size, and their `turn` among the plant's steps.
        impossible: The steps that were left out of `growth` as slips.
        moved: The number that were left out because the point of measurement moved.
        after_flowering: If the table says who flowered, their steps, which `fates` then lacks.
    """

    scale: Scale
    plants: pd.DataFrame
    fates: pd.DataFrame
    growth: pd.DataFrame
    impossible: pd.DataFrame
    moved: int = 0
    after_flowering: pd.DataFrame | None = None

    @property
    def has_unseen_swings(self) -> bool:
        """Whether sizes that nobody saw, between distant censuses, decided who survived."""
        return not self.scale.is_of_trunks and self.fates["years"].median() >= 1.5


def records_of(table: pd.DataFrame, on_logs: bool | None = None) -> Records:
    """Unless `on_logs` says, plants that swing widely in size, or that shrink, are put on logs."""
    plants = table.sort_values(["plant", "census"], ignore_index=True)
    plants["size"] = plants["size"].where(plants["alive"] & (plants["size"] > 0))
    plants["is_new"] = _are_new(plants)
    if "recruit" in plants:
        plants["recruit"] = plants["recruit"].eq(True)
    plants["held"] = _with_recruits_guessed(plants).groupby(plants["plant"]).ffill()
    plants["held"] = plants["held"].where(plants["alive"])
    following = plants.groupby("plant")["alive"].shift(-1)
    fates = _steps(plants).assign(size=plants["held"], lived=following).dropna()
    measured = plants[plants["size"].notna()]
    growth = _steps(measured).assign(later=measured.groupby("plant")["size"].shift(-1)).dropna()
    is_moved = has_moved(measured)[growth.index]
    growth = growth[~is_moved]
    if len(growth) < _FEWEST_STEPS:
        raise InputError(
            f"only {len(growth)} plants were measured twice, and a curve needs {_FEWEST_STEPS}."
            " Check that the tags match, or use size classes, with `size_limits`."
        )
    change = np.log(growth["later"] / growth["size"]) / np.sqrt(growth["years"])
    swings = _robust_sd(change - change.median()) > _VOLATILE and (change < 0).mean() > 0.1
    shrinks = bool(swings or _some_sizes_shrink(growth))
    on_logs = shrinks if on_logs is None else on_logs
    is_wild = _is_wild(growth, on_logs, are_trunks=not on_logs and not shrinks)
    kept = growth[~is_wild]
    # A slip must not stretch the range of sizes, unless the plant stands at that size at the end.
    last = measured.loc[measured["census"] == measured["census"].max(), "size"]
    sizes = np.concatenate([kept["size"], kept["later"], last])
    typical = float(f"{kept['size'].median():.2g}")
    scale = Scale(on_logs, float(sizes.min()), typical, float(sizes.max()), shrinks)
    kept = kept.assign(turn=kept.groupby("plant").cumcount())
    fates, after_flowering = fates.astype({"lived": bool}), None
    if "flowered" in plants:
        flowered = plants["flowered"][fates.index]
        fates, after_flowering = fates[flowered == 0], fates[flowered == 1]
    moved = int(is_moved.sum())
    return Records(scale, plants, fates, kept, growth[is_wild], moved, after_flowering)


def has_moved(measured: pd.DataFrame) -> pd.Series:
    """Mark the records after which the point of measurement moved."""
    if "measured_at" not in measured:
        return pd.Series(False, measured.index)
    # A height that is left blank is the usual one.
    heights = measured["measured_at"]
    usual = _BREAST_HEIGHT if heights.count() < len(heights) / 2 else heights.median()
    heights = heights.fillna(usual * (100 if usual < 10 < heights.median() else 1))
    return (heights.groupby(measured["plant"]).shift(-1) / heights - 1).abs() > _MOVED


def _some_sizes_shrink(growth: pd.DataFrame) -> bool:
    """Whether many plants, or many of some sizes, lose more than a tape's error explains."""
    steps = growth.sort_values("size")
    loses = steps["later"] - steps["size"] < -2 * (0.09 + 0.0062 * steps["size"])
    loses &= steps["later"] < 0.98 * steps["size"]
    is_small = steps["size"].median() < 2  # too small for that error to apply
    loses |= is_small & (steps["later"] < 0.95 * steps["size"])
    quarters = np.array_split(loses.to_numpy(), 4)
    return max(quarter.mean() for quarter in quarters) > 0.4 or loses.mean() > 0.25


def _are_new(plants: pd.DataFrame) -> pd.Series:
    is_a_later_visit = plants["census"] > plants.groupby("plot")["census"].transform("min")
    return ~plants["plant"].duplicated() & plants["alive"] & is_a_later_visit


def _with_recruits_guessed(plants: pd.DataFrame) -> pd.Series:
    """Return the sizes, with new plants that were not measured spread like those that were."""
    sizes = plants["size"].copy()
    is_recruit = plants["is_new"] & plants.get("recruit", True)
    known, unknown = sizes[is_recruit].dropna(), is_recruit & sizes.isna()
    if len(known) and (count := int(unknown.sum())):
        sizes[unknown] = np.quantile(known, (np.arange(count) + 0.5) / count)
    return sizes


def _steps(rows: pd.DataFrame) -> pd.DataFrame:
    by_plant = rows.groupby("plant")
    years = by_plant["time"].shift(-1) - rows["time"]
    years = years.where(years > 0, by_plant["census"].shift(-1) - rows["census"])
    return rows[["plant", "census", "time", "size"]].assign(years=years)


def _is_wild(growth: pd.DataFrame, on_logs: bool, *, are_trunks: bool) -> pd.Series:
    """Mark increments far outside those of plants of much the same size, and of all plants.

    A trunk that shrinks by more than four errors of measurement is marked too (Condit and others
    2004, Journal of Tropical Ecology 20:51-72), if that is unusual for its size.
    """
    steps = growth.sort_values("size")
    change = np.log(steps["later"] / steps["size"]) if on_logs else steps["later"] - steps["size"]
    yearly = change / steps["years"]

    def among_neighbours(values: pd.Series) -> pd.Series:
        return values.rolling(_NEIGHBOURS, center=True, min_periods=1).median()

    departure = yearly - among_neighbours(yearly)
    local = 1.4826 * among_neighbours(departure.abs())
    spread = np.maximum(local, max(_robust_sd(departure), departure.abs().quantile(0.9) / 1.645))
    wild = departure.abs() > _WILD * spread
    if are_trunks:
        wild |= (change < -4 * (0.09 + 0.0062 * steps["size"])) & (departure < -4 * local)
    return wild.reindex(growth.index)


def _robust_sd(departures: pd.Series) -> float:
    return float(1.4826 * departures.abs().median())
