"""Tell each rate's mean from its variation between years, by Markov chain Monte Carlo.

On its own scale, a rate in one interval is normal. Part of its departure follows the goodness of
that interval, which all rates share. An interval of several years varies less, as their mean does.

Many chains run side by side, so arrays are by chain, rate and interval. The mean and the sd are
each moved twice: with the intervals' rates held still, which is quick where the data are many; and
with their departures held still, which is quick where they are few (Yu and Meng 2011).
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle import progress
from lifecycle.formula.values import Array

# Three kinds of year with these weights have the first five moments of a standard normal.
GOODNESS = {"bad": -(3**0.5), "usual": 0.0, "good": 3**0.5}
WEIGHTS = {"bad": 1, "usual": 4, "good": 1}

CHAINS = 40
_KEPT = 25  # draws of each chain
_SPACINGS = (6, 18)  # sweeps between them: at first, and if the chains then disagree
_AGREEMENT = 1.15  # the most that Gelman and Rubin's ratio may be
_DEGREES = 7  # of freedom, of the half-t prior on an sd
_MOST_SD = 2.0
_NO_VARIATION = 1e-6
_SD_OF_A_LINK = 0.6  # in its prior, as Fisher's z


class Evidence(ABC):
    """What the data say of each rate, in each interval.

    Attributes:
        spans: The years in each interval.
        is_chance: Each rate's scale is the probit; its mean over the years is that of the chance.
        is_log: Its scale is the log; its mean is that of the rate itself.
        scales: Of the prior on each one's sd between years; 0 if it does not vary.
        leanings: The correlation with a good year that its prior expects.
        guess: Roughly, each one's mean.
        information: Roughly, the curvature of the log likelihood, by rate and interval.
    """

    spans: Array
    is_chance: NDArray[np.bool_]
    is_log: NDArray[np.bool_]
    scales: Array
    leanings: Array
    guess: Array
    information: Array

    @abstractmethod
    def log_likelihood(self, rates: Array) -> Array:
        """Return it for each chain, rate and interval."""

    @abstractmethod
    def log_prior(self, means: Array) -> Array:
        """Return it for each chain and rate."""

    def fill_in(self, rates: Array, rng: np.random.Generator) -> bool:
        """Draw whatever happened unseen between the censuses. Return whether there is any such."""
        return False


class Sampled(NamedTuple):
    """The draws are by draw and rate. A link is a correlation with the goodness of the year."""

    means: Array
    sds: Array
    links: Array
    is_unsettled: NDArray[np.bool_]  # by rate: the chains do not agree on it


def sample(evidence: Evidence, rng: np.random.Generator) -> Sampled:
    chains = _Chains(evidence, rng)
    for spacing in _SPACINGS:
        kept = []
        for turn in progress.steps(range(-_KEPT * 2 // 3, _KEPT), "Estimating the uncertainty"):
            for sweep in range(spacing):
                chains.sweep(fills_in=sweep % 3 == 0)
            if turn >= 0:
                kept.append([chains.mean, chains.sd, np.tanh(chains.link)])
        means, sds, links = np.swapaxes(kept, 0, 1)
        is_unsettled = np.maximum(disagreement(means), disagreement(sds)) > _AGREEMENT
        if not is_unsettled.any():
            break
    sds = sds * (evidence.scales > 0)
    means, sds, links = (own.reshape(_KEPT * CHAINS, -1) for own in (means, sds, links))
    return Sampled(means, sds, links, is_unsettled)


def disagreement(draws: Array) -> Array:
    """Return Gelman and Rubin's ratio, on ranks. `draws` are by turn, chain and parameter."""
    flat = draws.reshape(-1, draws.shape[2])
    ranks = flat.argsort(axis=0).argsort(axis=0).reshape(draws.shape)
    return np.sqrt(ranks.var(axis=(0, 1)) / ranks.var(axis=0, ddof=1).mean(axis=0))


def is_mostly_prior(sds: Array, scale: float) -> bool:
    """Whether the draws of an sd hardly differ from its prior, in their quartiles."""
    of_the_prior = scale * np.array([0.3315, 0.7111, 1.2543])
    return bool(np.allclose(np.quantile(sds, [0.25, 0.5, 0.75]), of_the_prior, rtol=0.2))


class _Chains:
    """`departure` is each interval's, in sds. `link` is a correlation, as Fisher's z."""

    def __init__(self, evidence: Evidence, rng: np.random.Generator) -> None:
        self._evidence, self._rng = evidence, rng
        self._scales = np.maximum(evidence.scales, _NO_VARIATION)
        self._leanings = np.arctanh(evidence.leanings)
        self._shrinking = evidence.spans**-0.5
        self._is_chance, self._is_log = evidence.is_chance[:, None], evidence.is_log[:, None]
        self._mean_step = (evidence.information.sum(axis=1) + 0.5) ** -0.5
        self._sd_step = (evidence.information @ (1 / evidence.spans) + self._scales**-2) ** -0.5
        shape = CHAINS, len(self._scales)
        self.mean = evidence.guess + 2 * self._mean_step * rng.normal(size=shape)
        self.sd = np.minimum(self._scales * rng.uniform(0.1, 1.5, shape), _MOST_SD)
        self.link = self._leanings + _SD_OF_A_LINK * rng.normal(size=shape)
        self.goodness = np.zeros((CHAINS, 1, len(evidence.spans)))
        self.departure = np.zeros((*shape, len(evidence.spans)))
        self._prior_of_the_mean = evidence.log_prior(self.mean)
        self._fit = evidence.log_likelihood(self._rates(self.mean, self.sd, self.departure))

    def sweep(self, *, fills_in: bool) -> None:
        if fills_in:
            rates = self._rates(self.mean, self.sd, self.departure)
            if self._evidence.fill_in(rates, self._rng):
                self._fit = self._evidence.log_likelihood(rates)
        correlation = np.tanh(self.link)[..., None]
        expected, variance = correlation * self.goodness, 1 - correlation**2
        self._move_the_departures(expected, variance)
        self._move_with_the_departures(self.mean + self._steps(self._mean_step), self.sd)
        self._move_with_the_departures(self.mean, abs(self.sd + self._steps(self._sd_step)))
        self._move_the_mean_alone(expected, variance)
        self._move_the_sd_alone(expected, variance)
        self._move_the_links(correlation, variance)

    def _rates(self, mean: Array, sd: Array, departure: Array) -> Array:
        spread = sd[..., None] * self._shrinking
        squared = spread * spread
        middle = mean[..., None] * np.sqrt(1 + self._is_chance * squared)
        return middle - 0.5 * self._is_log * squared + spread * departure

    def _steps(self, size: Array | float) -> Array:
        """Steps of many sizes suit a posterior of any shape."""
        stretch, direction = self._rng.standard_normal((2, *self.mean.shape))
        return 2.4 * size * np.exp(0.5 * stretch) * direction

    def _accepts(self, log_ratio: Array) -> NDArray[np.bool_]:
        return -self._rng.standard_exponential(log_ratio.shape) < log_ratio

    def _gain_in_the_prior(self, sd: Array) -> Array:
        new, old = (np.log1p((own / self._scales) ** 2 / _DEGREES) for own in (sd, self.sd))
        return np.where(sd <= _MOST_SD, (_DEGREES + 1) / 2 * (old - new), -np.inf)

    def _move_the_departures(self, expected: Array, variance: Array) -> None:
        curvature = self._evidence.information * (self.sd[..., None] * self._shrinking) ** 2
        step = 2.4 * self._rng.standard_normal(self.departure.shape)
        tried = self.departure + step / np.sqrt(curvature + 1 / variance)
        fit = self._evidence.log_likelihood(self._rates(self.mean, self.sd, tried))
        further = ((tried - expected) ** 2 - (self.departure - expected) ** 2) / (2 * variance)
        moves = self._accepts(fit - self._fit - further)
        self.departure = np.where(moves, tried, self.departure)
        self._fit = np.where(moves, fit, self._fit)

    def _move_with_the_departures(self, mean: Array, sd: Array) -> None:
        fit = self._evidence.log_likelihood(self._rates(mean, sd, self.departure))
        prior = self._prior_of_the_mean if mean is self.mean else self._evidence.log_prior(mean)
        likelier = prior - self._prior_of_the_mean + self._gain_in_the_prior(sd)
        moves = self._accepts((fit - self._fit).sum(axis=2) + likelier)
        self._prior_of_the_mean = np.where(moves, prior, self._prior_of_the_mean)
        self.mean, self.sd = np.where(moves, mean, self.mean), np.where(moves, sd, self.sd)
        self._fit = np.where(moves[..., None], fit, self._fit)

    def _move_the_mean_alone(self, expected: Array, variance: Array) -> None:
        """Given the intervals' rates, the mean would be normal but for its prior."""
        spread = self.sd[..., None] * self._shrinking
        slope = np.sqrt(1 + self._is_chance * spread**2) / spread
        precision = (slope**2 / variance).sum(axis=2)
        pull = (slope * (self.departure - expected) / variance).sum(axis=2)
        shift = pull / precision + self._rng.standard_normal(pull.shape) / np.sqrt(precision)
        prior = self._evidence.log_prior(self.mean + shift)
        moves = self._accepts(prior - self._prior_of_the_mean)
        shift, self._prior_of_the_mean = (
            shift * moves,
            np.where(moves, prior, self._prior_of_the_mean),
        )
        self.mean, self.departure = self.mean + shift, self.departure - slope * shift[..., None]

    def _move_the_sd_alone(self, expected: Array, variance: Array) -> None:
        intervals = len(self._shrinking)
        step = self._steps((2 * intervals) ** -0.5)
        sd = self.sd * np.exp(step)
        rates = self._rates(self.mean, self.sd, self.departure)
        middle = self._rates(self.mean, sd, np.zeros(1))
        departure = (rates - middle) / (sd[..., None] * self._shrinking)
        further = ((departure - expected) ** 2 - (self.departure - expected) ** 2) / (2 * variance)
        likelier = self._gain_in_the_prior(sd)
        moves = self._accepts(likelier - further.sum(axis=2) - (intervals - 1) * step)
        self.sd = np.where(moves, sd, self.sd)
        self.departure = np.where(moves[..., None], departure, self.departure)

    def _move_the_links(self, correlation: Array, variance: Array) -> None:
        precision = 1 + (correlation**2 / variance).sum(axis=1, keepdims=True)
        pull = (correlation * self.departure / variance).sum(axis=1, keepdims=True)
        luck = self._rng.standard_normal(pull.shape)
        self.goodness = pull / precision + luck / np.sqrt(precision)

        def log_density(link: Array) -> Array:
            own = np.tanh(link)
            misses = ((self.departure - own[..., None] * self.goodness) ** 2).sum(axis=2)
            fit = len(self._shrinking) * np.log(np.cosh(link)) - misses * np.cosh(link) ** 2 / 2
            return fit - (link - self._leanings) ** 2 / (2 * _SD_OF_A_LINK**2)

        tried = self.link + self._steps((len(self._shrinking) + 3) ** -0.5)
        self.link = np.where(
            self._accepts(log_density(tried) - log_density(self.link)), tried, self.link
        )
        # Only the prior tells good years from bad, so the two may change places.
        turned = np.where(self._accepts(-2 * self.link @ self._leanings / _SD_OF_A_LINK**2), -1, 1)
        self.link, self.goodness = (
            self.link * turned[:, None],
            self.goodness * turned[:, None, None],
        )
