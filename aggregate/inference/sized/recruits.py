"""Fit the number and the size of the plants that appear between censuses."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate.inference.missed import chances_of_being_recruits, missed_in
from aggregate.inference.sized import curves, flowering
from aggregate.inference.sized.estimates import Estimates, Named, maximise
from aggregate.inference.sized.records import Records, Scale
from lifecycle.formula.values import Array

_BEARERS_FOR_A_BEND = 50
_FEW_RECRUITS = 5


@dataclass(frozen=True)
class Recruitment:
    """A plant leaves exp(log_recruitment) recruits a year for each unit of its `output`.

    Attributes:
        fruit: The log of the fruit that a plant bears, if fruit was counted.
        rate: `log_recruitment`; None if nobody was recruited.
        size: `recruit_mean` and `recruit_variance`, of the log size in their first year.
        sizes: Those sizes, as worked back from when each was found.
        count: The recruits, measured or not.
        overlooked: New plants that are not marked as recruits or, without marks, too large.
        untraced: The number of new plants that came after a census with nobody alive.
        by_census: The recruits `found` after each census, and those `expected` at the fitted rate.
    """

    fruit: Estimates | None
    rate: Estimates | None
    size: Estimates | None
    sizes: Array
    count: int
    overlooked: pd.DataFrame
    untraced: int
    by_census: pd.DataFrame
    on_the_missed: str = ""


def output(scale: Scale, coefficients: Named, state: Array) -> Array:
    """Return the mean of `crop`, over the plants that flower and those that do not."""
    if "flowering_0" in coefficients:
        return crop(scale, coefficients, state) * flowering.chance(scale, coefficients, state)
    return crop(scale, coefficients, state)


def crop(scale: Scale, coefficients: Named, state: Array) -> Array:
    """Return a plant's fruit or, if none was counted, its bulk relative to a typical plant's."""
    if "fruit_0" in coefficients:
        return np.exp(curves.polynomial(coefficients, "fruit", scale.relative(state)))
    return np.exp(assumed_power(scale) * scale.relative(state))


def assumed_power(scale: Scale) -> int:
    """Without counts of fruit, a tree breeds as its basal area, and any other plant as its size."""
    return 2 if scale.is_of_trunks else 1


def fit_recruitment(records: Records, coefficients: Named) -> Recruitment:
    """`coefficients` are those of growth and survival, by which recruits have aged when found."""
    scale, plants, fruit = records.scale, records.plants, _fit_fruit(records)
    of_output = {**coefficients, **(fruit.values if fruit else {})}
    bearing = output(scale, of_output, scale.state(plants["held"].to_numpy()))
    by_visit = plants.assign(output=bearing).groupby(["plot", "census"], as_index=False)
    visits = by_visit.agg(time=("time", "median"), each=("output", "mean"), alive=("alive", "sum"))
    # Those alive but never yet measured are taken to be like the others.
    visits["output"] = visits["each"].fillna(pd.Series(bearing).mean()) * visits["alive"]
    before = visits.groupby("plot")[["census", "time", "output"]].shift()
    visits = visits.assign(
        start=before["census"], years=visits["time"] - before["time"], earlier=before["output"]
    )
    # After a census that found nobody alive, new plants cannot be traced to parents.
    has_parents = visits.groupby("census")["earlier"].transform("sum") > 0
    untraced = len(plants[plants["is_new"]].merge(visits.loc[~has_parents, ["plot", "census"]]))
    visits = visits[(visits["years"] > 0) & has_parents]

    missed = missed_in(plants, plants["alive"])
    seen = plants.assign(size=plants["held"], is_measured=plants["size"].notna())
    seen = seen.assign(stands_for=0 if "recruit" in plants else missed.stand_ins)
    seen = seen[seen["is_new"] | (seen["stands_for"] > 0)].dropna(subset="size")
    seen = seen.merge(visits[["plot", "census", "years", "start"]])
    is_old = _were_overlooked(records, seen)
    overlooked, seen = seen[is_old & seen["is_new"]], seen[~is_old]
    new, stand_ins = seen[seen["is_new"]], seen[~seen["is_new"]]
    if not new["is_measured"].any() or not visits["earlier"].any():
        return Recruitment(fruit, None, None, np.zeros(0), 0, overlooked, untraced, pd.DataFrame())

    measured = new[new["is_measured"]]
    found = scale.state(measured["size"].to_numpy())
    first, blur = _worked_back(scale, coefficients, found, measured["years"].to_numpy())
    # Of a steady flow of recruits, some die before a census finds them.
    lives, years = curves.survival(scale, coefficients, found).mean(), visits["years"].to_numpy()
    onward = np.maximum(years - 1, 0) / (2 * years)
    parents = (1 - onward) * visits["earlier"] + onward * visits["output"]
    exposures = (parents * (1 - lives**years) / (1 - lives)).groupby(visits["start"]).sum()
    counts = (seen["is_new"] - seen["stands_for"]).groupby(seen["start"]).sum().clip(lower=0)
    count, exposure = max(counts.sum(), 1), exposures.sum()
    worth = missed.worth(len(new), stand_ins["stands_for"].sum())
    by_census = {"found": worth * counts, "expected": worth * exposures * count / exposure}
    level, variance = float(np.log(count / exposure)), 1 / (worth * count)
    others = stand_ins["size"][stand_ins["is_measured"]].to_numpy()
    chances = chances_of_being_recruits(measured["size"].to_numpy(), others, missed.odds)
    return Recruitment(
        fruit,
        Estimates({"log_recruitment": level}, np.array([[variance]])),
        _fit_size(scale, first, blur, chances),
        scale.size(first[chances >= chances.max() / 2]),
        round(count),
        overlooked,
        untraced,
        pd.DataFrame(by_census).fillna(0),
        missed.note if len(stand_ins) else "",
    )


def _worked_back(
    scale: Scale, coefficients: Named, found: Array, years: Array
) -> tuple[Array, Array]:
    """Return each recruit's likely first size, and the variance that its unknown past adds.

    It may have come in any year since the census before, but fewer of the early ones have lived.
    """
    ages = np.arange(max(round(years.max()), 1))[:, None]
    chances = curves.survival(scale, coefficients, found) ** ages * (
        ages < np.maximum(years - 0.5, 1)
    )
    age = np.average(ages + 0 * found, axis=0, weights=chances)
    age_variance = np.average((ages - age) ** 2, axis=0, weights=chances)
    halfway = found - age / 2 * curves.increment(scale, coefficients, found)
    step = curves.increment(scale, coefficients, halfway)
    by_vigour = coefficients.get("vigour_variance", 0.0) * (step**2 if scale.is_of_trunks else 1)
    blur = age_variance * step**2 + (age**2 + age_variance) * by_vigour
    return found - age * step, blur + age * curves.spread(scale, coefficients, found) ** 2


def _fit_size(scale: Scale, first: Array, blur: Array, chances: Array) -> Estimates:
    """Fit a lognormal size by its moments, less the variance that only the blur accounts for.

    Each plant counts by its chance of being a recruit.
    """
    count, mean = max(chances.sum(), 1), float(np.average(first, weights=chances))
    spare = max(count - 1, 1)
    squares = (first - mean) ** 2 * count / spare - blur
    variance = float(np.average(squares, weights=chances))
    covariance = np.cov([first, squares], ddof=0, aweights=chances) / spare
    if not scale.on_logs:
        mean = max(mean, scale.smallest)
        slopes = np.array([1 / mean, 1 / (mean**2 + max(variance, 0))])
        covariance = covariance * np.outer(slopes, slopes)
        variance = math.log1p(max(variance / mean**2, -0.5))
        mean = math.log(mean) - max(variance, 0) / 2
    if count < _FEW_RECRUITS:
        # So few show little of their own scatter, which may be as wide as that of all the plants.
        widest = (math.log(scale.largest / scale.smallest) / 4) ** 2
        covariance = covariance + np.diag([widest, widest**2 / 4]) / count**2
    return Estimates({"recruit_mean": mean, "recruit_variance": variance}, covariance)


def _were_overlooked(records: Records, seen: pd.DataFrame) -> pd.Series:
    """Without marks: a trunk larger than the fastest could have grown from the smallest."""
    if "recruit" in seen:
        return ~seen["recruit"]
    if not records.scale.is_of_trunks:
        return pd.Series(False, index=seen.index)
    steps = records.growth
    fastest = ((steps["later"] - steps["size"]) / steps["years"]).max()
    entry = max(
        records.plants["size"].quantile(0.01),
        min(seen["size"][seen["is_new"]].median(), steps["size"].quantile(0.1)),
    )
    return seen["size"] > entry + fastest * np.maximum(seen["years"], 2)


def fruit_counts(records: Records) -> pd.DataFrame | None:
    """Return the plants whose fruit was counted. A blank is none, unless some are written as 0."""
    plants = records.plants
    if "fruit" not in plants or not (plants["fruit"] > 0).any():
        return None
    counted = plants[plants["size"].notna()]
    counted = counted[counted.groupby("census")["fruit"].transform("count") > 0]
    if "flowered" in plants:  # a column of 0 and 1 says only who flowered
        counted = counted[counted["flowered"] > 0].dropna(subset="fruit")
        return counted if counted["fruit"].max() > 1 else None
    if (counted["fruit"] == 0).any():
        return counted.dropna(subset="fruit")
    return counted.fillna({"fruit": 0})


def _fit_fruit(records: Records) -> Estimates | None:
    counted = fruit_counts(records)
    if counted is None:
        return None
    relative = records.scale.relative(records.scale.state(counted["size"].to_numpy()))
    counts, plants = counted["fruit"].to_numpy(), pd.factorize(counted["plant"])[0]

    def by_plant(coefficients: Named) -> Array:
        line = curves.polynomial(coefficients, "fruit", relative)
        weights = (counts * line - np.exp(line)) / counts.mean()
        return np.bincount(plants, weights).astype(np.float64)

    start = {"fruit_0": float(np.log(counts.mean())), "fruit_1": 0.0}
    if (counts > 0).sum() >= _BEARERS_FOR_A_BEND:
        start["fruit_2"] = 0.0
    return maximise("fruit", by_plant, start)
