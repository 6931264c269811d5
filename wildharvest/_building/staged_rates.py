"""Turn matrices, and the counts behind them, into named rates that have a posterior."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from aggregate.inference.posterior import staged, years
from aggregate.inference.posterior.priors import Priors
from aggregate.inference.posterior.staged import Chance, Crop, Interval, Life
from lifecycle import limits
from lifecycle.errors import InputError, at, listed
from lifecycle.formula.distributions import ParameterDraw
from lifecycle.runtime.conditions import stream
from wildharvest._building.calendar import mean_of
from wildharvest._building.estimates import Estimates, mean_over_the_kinds
from wildharvest._building.harvests import Rows, plain_rows
from wildharvest._building.matrix_data import stage_names
from wildharvest._data.matrices import grouping
from wildharvest._data.matrices.model import Array, Matrices
from wildharvest._data.matrices.splitting import as_probabilities

_GOODNESS = np.array([*years.GOODNESS.values()])
_FEW_YOUNG = 3
_WORDS = {"fecundity": "young", "clonal": "clonal young"}


def with_samples(matrices: Sequence[Matrices], sample: Any, notes: list[str]) -> list[Matrices]:
    """Give published matrices the counts that so many plants in each column would have given."""
    stages = stage_names(matrices[0])
    if any(one.seasons for one in matrices):
        raise InputError(
            "`sample`: the plants behind each season are not known, so seasons cannot have one."
            " Give the matrix of the whole year."
        )
    plants, found = _plants_in(sample, stages), []
    for one in matrices:
        with at(one.name):
            survival, repairs = as_probabilities(one.parts[0], stages)
        notes += repairs
        moves = np.vstack([survival, np.maximum(1 - survival.sum(axis=0), 0)]) * plants
        young = {part: own * plants for part, own in _births(one).items()}
        interval = Interval(one.year or one.name, {1: moves}, young, {1: plants})
        found.append(replace(one, survival=survival, intervals=[interval]))
    return found


def _plants_in(sample: Any, stages: list[str]) -> Array:
    try:
        plants = np.array(sample, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        plants = np.zeros(0)
    if len(plants) not in (1, len(stages)):
        raise InputError(
            f"`sample`: give the number of plants behind each of {listed(stages)}, joined by"
            " commas; or one number for all."
        )
    plants = plants + np.zeros(len(stages))
    for stage, count in zip(stages, plants, strict=True):
        if not 1 <= count <= 1e9 or count % 1:
            raise InputError(
                f"`sample`: {stage} has {count:g} plants behind it, and no rate can come from that."
                " Give a whole number from 1 to 1,000,000,000."
            )
    return plants


def _births(one: Matrices) -> dict[str, Array]:
    parts = {"fecundity": one.fecundity, "clonal": one.clonal}
    return {part: births for part, births in parts.items() if births is not None}


def estimated(matrices: Sequence[Matrices], priors: Priors) -> tuple[list[Matrices], Estimates]:
    """Return each treatment's mean matrix, with formulas for its entries, and their parameters."""
    means, lives = [], []
    for treatment in grouping.treatments_in(matrices):
        own = [one for one in matrices if one.treatment == treatment]
        means.append(replace(mean_of(own), name=treatment or own[0].name, year="", formulas={}))
        intervals = [interval for one in own for interval in one.intervals]
        lives.append(Life(means[-1].parts[0], _births(means[-1]), intervals, own[0].fruit_errors))
    rates = sum(int(np.count_nonzero(mean.total)) for mean in means)
    limits.enforce(rates, limits.ESTIMATED_RATES, "rates to estimate", "Use fewer stages.")
    estimates = Estimates(priors, max(len(life.intervals) for life in lives))
    drawn = staged.estimate(lives, priors, stream(0, "posterior", 0))
    for mean, own_rates in zip(means, drawn, strict=True):
        writer = _Writer(mean, mean.treatment if len(means) > 1 else "", estimates)
        mean.formulas["survival"] = writer.fates(own_rates.chances)
        for crop in own_rates.crops:
            rows = mean.formulas.setdefault(crop.part, plain_rows(getattr(mean, crop.part)))
            writer.add_young(crop, rows)
    return means, estimates


class _Writer:
    """Names the rates of one treatment."""

    def __init__(self, mean: Matrices, treatment: str, estimates: Estimates) -> None:
        self._mean, self._stages, self._estimates = mean, stage_names(mean), estimates
        self._ending = f" ({treatment})" if treatment else ""

    def fates(self, chances: Sequence[Chance]) -> Rows:
        count = len(self._stages)
        factors: list[list[list[str]]] = [[[] for _ in range(count)] for _ in range(count + 1)]
        reaching = np.ones((count + 1, count, len(_GOODNESS)))  # by fate, stage and kind of year
        for chance in chances:
            kind, stage, yes, no, past = chance.question
            label = f"{kind} of {self._stages[stage]}"
            label += ("" if past is None else f" past {self._stages[past]}") + self._ending
            name, by_kind = self._add_chance(label, chance, reaching[yes[0], stage])
            reaching[yes, stage] *= by_kind
            reaching[no, stage] *= 1 - by_kind
            for fate in yes:
                factors[fate][stage].append(name)
            for fate in no:
                factors[fate][stage].append(f"(1 - {name})")
        return [[" * ".join(entry) or 0 for entry in row] for row in factors[:-1]]

    def _add_chance(self, label: str, chance: Chance, asked: Array) -> tuple[str, Array]:
        """Return its name, and its mean in each kind of year. `asked` is who meets it in those."""
        estimates, wanted = self._estimates, label.replace(" of ", " ", 1)
        name = estimates.add(wanted, label, chance.estimate, chance.draws, within=[0, 1])
        estimates.unsettled += [label] * chance.is_unsettled
        estimates.mostly_prior += [label] * (
            chance.is_mostly_prior and chance.question.past is None
        )
        if chance.sds is None or chance.links is None:
            return name, np.full(len(_GOODNESS), chance.estimate)
        is_assumed = years.is_mostly_prior(chance.sds, estimates.priors.years)
        sd = estimates.add_sd(name, label, chance.sds, is_assumed=is_assumed, unit="probits")
        draw = estimates.following("probit", sd, label, chance.links)
        spread, link = (estimates.parameters[draw[key]]["value"] for key in ("sd", "correlation"))
        # More live to grow in the years that are good for growth. Allow for that, so that the mean
        # matrix is the one that was observed.
        value = chance.estimate
        for _ in range(20):
            by_kind = np.asarray(ParameterDraw("probit")(np.nan, value, spread, _GOODNESS, link))
            if 0 < value < 1 and asked.any():
                met = mean_over_the_kinds(asked * by_kind) / mean_over_the_kinds(asked)
                value = float(ndtr(ndtri(value) + ndtri(chance.estimate) - ndtri(met)))
        estimates.parameters[name] |= {"value": float(f"{value:.7g}"), "each_year": draw}
        return name, by_kind

    def add_young(self, crop: Crop, rows: Rows) -> None:
        estimates, births, young = (
            self._estimates,
            getattr(self._mean, crop.part),
            _WORDS[crop.part],
        )
        whose = f" of {self._stages[crop.parents[0]]}" if len(crop.parents) == 1 else ""
        label = f"{young}{whose}{self._ending}"
        estimates.unsettled += [label] * crop.is_unsettled
        estimates.mostly_prior += [label] * (crop.seen < _FEW_YOUNG)
        factor, usual, each = self._add_crop(label, crop)
        for place, parent in enumerate(crop.parents):
            entered = np.flatnonzero(births[:, parent])
            for stage in entered:
                where = f" in {self._stages[stage]}" if len(entered) > 1 else ""
                words = f"{young} of {self._stages[parent]}{where}{self._ending}"
                value, draws = births[stage, parent] / usual, crop.draws[:, stage, place] / each
                name = estimates.add(words.replace(" of ", " ", 1), words, value, draws)
                estimates.parameters[name]["note"] = "For each plant, in a year"
                rows[stage][parent] = f"{name} * {factor}" if factor else name

    def _add_crop(self, label: str, crop: Crop) -> tuple[str, float, Array | float]:
        """Return the year's factor on the young; and its mean at the estimates and in each draw.

        That mean is nearly 1, but three kinds of year leave out the rarest bumper crops.
        """
        if crop.sds is None or crop.links is None:
            return "", 1.0, 1.0
        estimates = self._estimates
        name = estimates.free_name(f"crop {label.replace(' of ', ' ', 1)}")
        is_assumed = years.is_mostly_prior(crop.sds, estimates.priors.crops)
        sds = np.sqrt(np.expm1(crop.sds**2))
        sd = estimates.add_sd(name, label, sds, is_assumed=is_assumed, unit="share of the mean")
        draw = estimates.following("lognormal", sd, label, crop.links)
        estimates.parameters[name] = {
            "value": 1,
            "each_year": draw,
            "label": f"year's crop of {label}",
        }
        spread, link = (estimates.parameters[draw[key]]["value"] for key in ("sd", "correlation"))
        by_kind = ParameterDraw("lognormal")
        usual = mean_over_the_kinds(np.asarray(by_kind(np.nan, 1.0, spread, _GOODNESS, link)))
        each = by_kind(np.nan, 1.0, sds[:, None], _GOODNESS, crop.links[:, None])
        return name, float(usual), mean_over_the_kinds(np.asarray(each))
