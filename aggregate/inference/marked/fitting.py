"""Fit a scenario's parameters to marked plants, by maximum likelihood, with their posterior."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference.marked import errors, observations
from aggregate.inference.marked.calendar import Calendar
from aggregate.inference.marked.climbing import (
    Scores,
    Surface,
    Top,
    across_the_jumps,
    climb,
    has_no_slope,
)
from aggregate.inference.marked.formulas import Free
from aggregate.inference.marked.likelihood import ERROR, Likelihood
from aggregate.inference.marked.steps import Steps
from aggregate.inference.posterior.walkers import Walked, paired_with_others, walk
from aggregate.quasi_random import sobol_points
from lifecycle.errors import InputError, listed
from lifecycle.formula.values import Array
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import other_draws

LOOSE = 0.25  # a standard error, as a share of the range allowed
_LIGHT = 800  # the work of one setting, below which the posterior is walked
_HEAVY = 20_000  # and above which there is one start
_SAMPLE = 4000  # plants
_WILD = 6  # standard deviations
_ROUNDS_OF_SLIPS = 5
_SHOWS = 3  # standard errors of the correlation between successive increments


@dataclass
class MarkedFit:
    """The arrays run by parameter, in the order of `surface.names`, which may end with ERROR.

    Attributes:
        draws: Of the posterior, on the unit cube.
        tangles: The sets of parameters that the data cannot tell apart.
        widened: By "years" and "plots", the parameters whose intervals allow for their variation.
        slips: The steps whose later sizes were set aside.
        persistence: The correlation of a plant's successive increments, where it is clear.
    """

    surface: Surface
    top: Top
    log_likelihood: float
    errors: Array
    on_bound: NDArray[np.bool_]
    draws: Array
    walked: Walked
    tangles: list[list[str]]
    notes: list[str]
    slips: pd.DataFrame
    persistence: float | None
    widened: dict[str, list[str]] = field(default_factory=dict)

    @property
    def estimates(self) -> dict[str, float]:
        values = self.surface.values(self.top.point[None])
        return {name: float(own[0]) for name, own in values.items()}

    @property
    def aic(self) -> float:
        return 2 * len(self.surface.names) - 2 * self.log_likelihood


def fit(
    scenario: Scenario,
    steps: Steps,
    free: Mapping[str, tuple[float, float]],
    starts: int,
    seed: int,
) -> MarkedFit:
    others = other_draws(scenario, [*free, *steps.covariates])
    calendar = Calendar(scenario, steps, [*free, *others])
    read = {node.name for node in calendar.nodes if isinstance(node, Free)}
    if idle := [name for name in free if name not in read]:
        raise InputError(
            f"nothing that the census shows depends on {listed(idle)}. Leave that out of `free`."
        )
    others = {name: draws for name, draws in others.items() if name in read}
    values = scenario.parameter_values
    likelihood = Likelihood(calendar, steps, {name: float(str(values[name])) for name in others})
    usual_change = likelihood.plants.rows.eval("later - size").std()
    with_errors = {**free, ERROR: (0.0, 2 * float(usual_change))}
    needs_errors = len(likelihood.measured) and not calendar.has_random_growth
    surface = Surface(likelihood, with_errors if needs_errors else free)
    points = _starting_points(surface, values, seed)
    notes = observations.choose_recruits(surface, points[:4])
    top = _best_top(surface, points, starts)
    slips = steps.plants.head(0)
    for _ in range(_ROUNDS_OF_SLIPS):
        if (wild := _slips(surface, top.point)).empty:
            break
        slips, likelihood = pd.concat([slips, wild]), likelihood.without_the_sizes_of(wild.index)
        surface = Surface(likelihood, with_errors if needs_errors else free)
        top = climb(surface, top.point)
    persistence = None if needs_errors else _persistence(surface, top.point)
    if persistence is not None and persistence < 0:
        surface, persistence = Surface(likelihood, with_errors), None
        top = climb(surface, np.append(top.point, 0.15))

    scores = surface.scores(top.point, with_edges=False)
    information = errors.curvature(surface, top.point, scores.information)
    spread = errors.standard_errors(information)
    rng = stream(seed, "posterior", 0)
    has_jumps = not calendar.is_smooth
    is_walked = likelihood.work < (_HEAVY if has_jumps else _LIGHT)
    walks = 30 + 15 * len(top.point) if is_walked else 0
    walked = walk(surface.heights, top.point, information, walks, rng, has_jumps=has_jumps)
    if walks and has_jumps:
        spread = np.where(has_no_slope(information), walked.draws.std(axis=0), spread)
    found = MarkedFit(
        surface,
        top,
        float(surface.heights(top.point[None])[0]),
        spread,
        _on_bound(top.point, scores),
        walked.draws,
        walked,
        [
            [surface.names[i] for i in group]
            for group in errors.tangles(information, spread > LOOSE)
        ],
        notes,
        slips,
        persistence,
    )
    _allow_for_years_and_plots(found, scores, rng)
    found.draws = _valid_with_the_others(found, others, values)
    return found


def _starting_points(surface: Surface, values: Mapping[str, object], seed: int) -> Array:
    """Return the scenario's own values, points near them, and points all over the bounds."""
    own = np.array([v if isinstance(v := values.get(n), float) else np.nan for n in surface.names])
    own = (own - surface.low) / surface.range
    own = np.where((own >= 0) & (own <= 1), own, 0.5)
    spread = sobol_points(len(own), 64, seed)
    near = [own + share * (spread[i] - own) for i in range(4) for share in (0.01, 0.1, 0.3)]
    return np.vstack([own, near[0], np.full(len(own), 0.5), *near[1:], spread])


def _best_top(surface: Surface, points: Array, starts: int) -> Top:
    likelihood, work = surface.likelihood, surface.likelihood.work
    if (
        work > _HEAVY
        and len(likelihood.plants.rows) > 2 * _SAMPLE
        and not likelihood.stand.neighbourhoods
    ):
        # The top for a sample of the plants is a good start.
        with suppress(InputError):
            sample = Surface(likelihood.of_a_sample(_SAMPLE), surface.bounds)
            points = np.vstack([_best_top(sample, points, 1).point, points])
    heights = surface.heights(points[:3] if work > _HEAVY else points)
    if not np.isfinite(heights).any():
        heights = surface.heights(points)
    if not np.isfinite(heights).any():
        observations.refuse_the_impossible(surface, points)
    ranked = np.argsort(-heights)[: min(starts, np.isfinite(heights).sum())]
    tops: list[Top] = []
    for start in points[ranked]:
        top = climb(surface, start)
        tops.append(top if likelihood.calendar.is_smooth else across_the_jumps(surface, top))
        tops.sort(key=lambda top: -top.height)
        is_confirmed = len(tops) > 1 and tops[0].height - tops[1].height < 0.01
        if tops[0].has_converged and (is_confirmed or work > _HEAVY):
            break
    return tops[0]


def _slips(surface: Surface, point: Array) -> pd.DataFrame:
    """Return the steps that lie very far out, and that no long tail of the formula explains."""
    likelihood = surface.likelihood
    if not len(likelihood.measured):
        return likelihood.plants.rows.head(0)
    misses, sds = (own[likelihood.measured] for own in _misses(surface, point))
    logs = next(surface.terms(point[None])).logs[0, likelihood.observations["kind"] == "size"]
    with np.errstate(all="ignore"):
        is_wild = (abs(misses) > _WILD * sds) & (logs + np.log(sds) < -(_WILD**2) / 2)
    return likelihood.plants.rows.iloc[likelihood.measured[is_wild]]


def _misses(surface: Surface, point: Array) -> tuple[Array, Array]:
    """Return how far each row's later size is from what is expected, and the sd of that."""
    likelihood, values = surface.likelihood, surface.values(point[None])
    with np.errstate(all="ignore"):
        outcomes = likelihood.outcomes(likelihood.live(values))
        variance = outcomes.variance_of_size()[0] + 2 * values.get(ERROR, 0) ** 2
        return likelihood.plants.later - outcomes.mean_size()[0], np.sqrt(variance)


def _persistence(surface: Surface, point: Array) -> float | None:
    """Errors of measurement make it negative, and lasting vigour positive."""
    rows, previous = surface.likelihood.successive()
    if len(rows) < 20:
        return None
    with np.errstate(all="ignore"):
        misses = np.divide(*_misses(surface, point))
    pairs = pd.DataFrame({"later": misses[rows], "earlier": misses[previous]}).dropna()
    correlation = float(pairs.corr("spearman").iloc[0, 1])
    return correlation if abs(correlation) * np.sqrt(len(pairs)) > _SHOWS else None


def _on_bound(point: Array, scores: Scores) -> NDArray[np.bool_]:
    """The climb stops just short of a bound that is also a chance's limit."""
    wanted = point + scores.gradient / (np.diag(scores.information) + 1e-9)
    is_near = abs(point - 0.5) > 0.5 - 1e-4
    return np.asarray(is_near | ((abs(wanted - 0.5) > 0.5) & (abs(point - 0.5) > 0.49)))


def _allow_for_years_and_plots(found: MarkedFit, scores: Scores, rng: np.random.Generator) -> None:
    """Plants of one year, or of one plot, may share a luck that the formulas do not explain."""
    likelihood = found.surface.likelihood
    visits = np.concatenate([likelihood.observations["visit"], likelihood.cells["visit"]])
    if not np.isfinite(found.errors).all():
        return
    for name, column in (("years", "census"), ("plots", "plot")):
        labels = pd.Series(pd.factorize(likelihood.steps.visits[column])[0][visits.astype(int)])
        if excess := errors.excess(scores, labels, ~found.on_bound):
            found.widened[name] = [found.surface.names[place] for place in excess.places]
            found.errors = np.sqrt(found.errors**2 + (excess.moves**2).sum(axis=0))
            found.draws = np.clip(found.draws + excess.draws(len(found.draws), rng), 0, 1)


def _valid_with_the_others(
    found: MarkedFit, others: Mapping[str, Array], values: Mapping[str, object]
) -> Array:
    """Pair the draws with any older ones, and bring in those that make some rate invalid."""
    surface, draws, mode = found.surface, found.draws.copy(), found.top.point
    old = np.empty((len(draws), 0))
    if others:
        ends = dict(surface.bounds)
        estimates = {name: float(str(values[name])) for name in others}
        for name, own in others.items():
            ends[name] = (min(own.min(), estimates[name]), max(own.max(), estimates[name]))
        surface, count = Surface(surface.likelihood, ends), len(mode)
        low, width = surface.low[count:], surface.range[count:]
        old = (np.column_stack(list(others.values())) - low) / width
        held = (np.array(list(estimates.values())) - low) / width
        information = surface.scores(np.append(mode, held), with_edges=False).information
        draws = paired_with_others(draws, information, old - held)
        found.errors = np.hypot(found.errors, (draws - found.draws).std(axis=0))
    work = surface.likelihood.work
    if work > _HEAVY:
        return draws
    doubtful = np.arange(len(draws))
    extremes = np.concatenate([draws.argmin(axis=0), draws.argmax(axis=0), doubtful[:20]])
    if work > _LIGHT and surface.is_valid(np.hstack([draws, old])[extremes]).all():
        return draws
    for _ in range(12):
        doubtful = doubtful[~surface.is_valid(np.hstack([draws, old])[doubtful])]
        if not len(doubtful):
            break
        draws[doubtful] = mode + 0.6 * (draws[doubtful] - mode)
    return draws
