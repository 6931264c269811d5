"""The posterior of the curves that were fitted to measured plants.

Their coefficients are jointly normal. The levels of survival, growth and recruitment are then drawn
again, given the others, from each interval's own likelihood. That allows for the years sampled.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aggregate.inference.posterior import years
from aggregate.inference.posterior.priors import Priors
from aggregate.inference.posterior.runaways import are_runaways
from aggregate.inference.sized import curves
from aggregate.inference.sized.estimates import Estimates
from aggregate.inference.sized.model import SizeModel, as_parameter
from aggregate.inference.sized.recruits import output
from lifecycle.formula.values import Array

PRIORS = ("recruits", "years", "crops", "together")
_LOGIT = 1.6  # in a probit
_OF_AN_INCREMENT = 0.6  # the prior on the sd of a trunk's log growth, as a share of a chance's
_SHIFTS = np.linspace(-8, 8, 65)
_MOST_SIZES = 500  # that stand for all the plants


class Variation(NamedTuple):
    sds: Array
    links: Array
    is_assumed: bool
    is_unsettled: bool


def estimate(
    model: SizeModel, priors: Priors, rng: np.random.Generator
) -> tuple[dict[str, Array], dict[str, Variation], int]:
    """Return the parameters' draws, how each rate varies between years, and the intervals seen."""
    evidence = _Levels(model, priors)
    sampled = years.sample(evidence, rng)
    count = len(sampled.means)
    drawn = {name: own for part in model.parts for name, own in part.draws(rng, count).items()}
    shift = evidence.survival_shift(sampled.means[:, 0])
    drawn["survival_0"] = _given_the_others(model.survival, "survival_0", drawn) + shift
    drawn["growth_0"] = _given_the_others(model.growth, "growth_0", drawn) + sampled.means[:, 1]
    if model.recruitment.rate:
        level = model.coefficients["log_recruitment"] + sampled.means[:, 2]
        drawn["log_recruitment"] = level + _for_each_fruit(model, drawn)
    is_runaway = are_runaways(model, drawn, sampled.sds[:, 1])
    rows = np.where(is_runaway, rng.choice(np.flatnonzero(~is_runaway), count), np.arange(count))
    variation = {}
    for i, name in enumerate(("survival", "growth", "recruitment")[: len(evidence.scales)]):
        sds, links = sampled.sds[rows, i], sampled.links[rows, i]
        is_assumed = years.is_mostly_prior(sds, evidence.scales[i])
        variation[name] = Variation(sds, links, is_assumed, bool(sampled.is_unsettled[i]))
    parameters = dict(as_parameter(name, values[rows]) for name, values in drawn.items())
    return parameters, variation, len(evidence.spans)


def _given_the_others(part: Estimates, name: str, drawn: dict[str, Array]) -> Array:
    """Return a coefficient's mean, in each draw of the others."""
    precision = part.precision[list(part.values).index(name)]
    pulls = dict(zip(part.values, precision, strict=True))
    pull = sum(pulls[own] * (drawn[own] - part.values[own]) for own in pulls)
    return drawn[name] - pull / pulls[name]


def _for_each_fruit(model: SizeModel, drawn: dict[str, Array]) -> Array | float:
    """The recruits were counted, so more fruit would have meant fewer for each fruit."""
    if not (model.recruitment.fruit or model.flowering):
        return 0.0
    scale, held = model.records.scale, np.sort(model.records.plants["held"].dropna())
    groups = np.array_split(scale.state(held), min(len(held), _MOST_SIZES))
    states, plants = np.array([g.mean() for g in groups]), np.array([len(g) for g in groups])
    others = plants @ output(scale, drawn, states[:, None])
    return np.log(plants @ output(scale, model.coefficients, states) / others)


class _Levels(years.Evidence):
    """The rates are shifts from the fit: in log mortality, in growth, and in log recruitment."""

    def __init__(self, model: SizeModel, priors: Priors) -> None:
        records, self._model, self._recruits = model.records, model, priors.recruits
        by_census = records.fates.groupby("census")["years"].mean()
        self._censuses, self.spans = by_census.index.to_numpy(), by_census.clip(lower=1).to_numpy()
        self._terms: list[Callable[[Array], Array]] = []
        information = [self._add_deaths(), self._add_growth()]
        scale, typical = records.scale, records.scale.state(np.array(records.scale.typical))
        of_growth = (
            _OF_AN_INCREMENT
            if scale.is_of_trunks
            else curves.spread(scale, model.coefficients, typical)
        )
        scales = [_LOGIT * priors.years, float(of_growth) * priors.years]
        if model.recruitment.rate:
            information.append(self._add_recruits())
            scales.append(priors.crop_scale)
        count = len(scales)
        self.scales, self.information = np.array(scales), np.array(information)
        self.is_chance, self.guess = np.zeros(count, dtype=bool), np.zeros(count)
        self.is_log = np.array([True, scale.is_of_trunks, True])[:count]
        self.leanings = priors.together * np.array([-1.0, 1, 1])[:count] * (self.scales > 0)

    def _by_interval(self, censuses: Array, values: Array) -> Array:
        places = np.searchsorted(self._censuses, censuses).clip(max=len(self._censuses) - 1)
        return np.bincount(places, values, len(self._censuses)).astype(float)

    def _add_deaths(self) -> Array:
        steps, fitted = self._model.records.fates, self._model.coefficients
        hazard = curves.hazards(self._model.records, fitted)(fitted)
        lived, censuses = steps["lived"].to_numpy(), steps["census"].to_numpy()
        of_the_living = self._by_interval(censuses, hazard * lived)
        grid = np.linspace(_SHIFTS[0], _SHIFTS[-1], 801)
        of_the_dead = np.array(
            [
                self._by_interval(censuses[~lived], np.log(-np.expm1(-hazard[~lived] * factor)))
                for factor in np.exp(grid)
            ]
        )

        def log_likelihood(shifts: Array) -> Array:
            place = np.clip((shifts - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.001)
            below, intervals = place.astype(np.intp), np.arange(len(self.spans))
            first, last = of_the_dead[below, intervals], of_the_dead[below + 1, intervals]
            dying = first + (place - below) * (last - first)
            return np.where(abs(shifts) < grid[-1], dying - of_the_living * np.exp(shifts), -1e12)

        self._terms.append(log_likelihood)
        return self._by_interval(censuses, 1.0 * ~lived) + 0.5

    def survival_shift(self, shifts: Array) -> Array:
        """Return the change in the logit of survival that changes log mortality by so much."""
        records, fitted = self._model.records, self._model.coefficients
        sizes = np.quantile(records.fates["size"], (np.arange(_MOST_SIZES) + 0.5) / _MOST_SIZES)
        states = records.scale.state(sizes)
        logits = curves.polynomial(fitted, "survival", records.scale.relative(states))
        hazards = np.logaddexp(0, -logits - _SHIFTS[:, None]).mean(axis=1)
        changes = np.log(hazards / np.logaddexp(0, -logits).mean())
        return np.interp(shifts, changes[::-1], _SHIFTS[::-1])

    def _add_growth(self) -> Array:
        records, part, fitted = self._model.records, self._model.growth, self._model.coefficients
        scale, steps = records.scale, records.growth
        state, later = (scale.state(steps[name].to_numpy()) for name in ("size", "later"))
        lengths, censuses = steps["years"].to_numpy(), steps["census"].to_numpy()
        mean, per_vigour, variance, _ = curves.expected(scale, fitted, state, lengths)
        weights = per_vigour / variance  # vigour moves a step as a shift in its level does
        information = self._by_interval(censuses, per_vigour * weights)
        seen = self._by_interval(censuses, (later - mean) * weights) / np.maximum(
            information, 1e-300
        )
        seen -= np.average(seen, weights=information)
        # Together they tell as much as the fit does, which allows for a plant's lasting vigour.
        place = list(part.values).index("growth_0")
        information *= part.precision[place, place] / information.sum()
        if scale.is_of_trunks:
            seen = np.log(np.maximum(1 + seen, 0.05))
        self._terms.append(lambda shifts: -information * (shifts - seen) ** 2 / 2)
        return information

    def _add_recruits(self) -> Array:
        counts = self._model.recruitment.by_census
        found, expected = (
            self._by_interval(counts.index.to_numpy(), counts[name]) for name in counts
        )
        found *= expected > 0
        self._terms.append(
            lambda shifts: found * shifts - expected * np.exp(np.minimum(shifts, 100))
        )
        return np.minimum(found + 0.5, 4 * expected)

    def log_likelihood(self, rates: Array) -> Array:
        return np.stack([term(rates[:, i]) for i, term in enumerate(self._terms)], axis=1)

    def log_prior(self, means: Array) -> Array:
        """Jeffreys's, for the deaths; and flat for growth."""
        return means * np.array([0.5, 0, self._recruits])[: means.shape[1]]
