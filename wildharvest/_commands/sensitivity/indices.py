"""Three designs for a sensitivity analysis: where to sample, and what to make of the outputs."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import stats

from aggregate.quasi_random import latin_hypercube
from lifecycle.formula.values import Array
from validation.intervals import upper_bound

Bounds = Mapping[str, tuple[float, float]]
Indices = dict[str, Array]  # each by parameter; an index comes with its 95% interval
_FAST_REPEATS = 5
_JACKKNIFE_GROUPS = 32
_BISECTIONS = 14  # enough for four decimals


@dataclass(frozen=True)
class Design:
    points: Array  # by point and parameter
    analyse: Callable[[Array], Indices]
    leading: str  # the index to rank by


def fewest_samples(method: str, parameters: int) -> int:
    """Return the base sample below which a method's indices or intervals cannot be trusted."""
    if method == "fast":  # with fewer, two parameters share a frequency
        return 64 * max(parameters - 1, 1) + 1
    return 64 if method == "sobol" else 240 + 4 * parameters


def count_settings(method: str, parameters: int, samples: int) -> int:
    """Return the number of points in a design, without making it."""
    if method == "prcc":
        return samples
    repeats = _FAST_REPEATS * parameters * samples if method == "fast" else 0
    return repeats + (parameters + 2) * _power_of_two(samples)


def fast(bounds: Bounds, samples: int, seed: int) -> Design:
    """Extended FAST (Saltelli, Tarantola and Chan 1999, Technometrics 41:39-56).

    The index is the mean of repeats at other phases. All of them share a bias, from harmonics that
    are cut off or that overlap, so their spread says little about the error. The interval is that
    of a separate Sobol design, stretched where necessary to reach FAST's index.
    """
    from SALib.analyze import fast as analysis
    from SALib.sample import fast_sampler

    problem, check = _problem(bounds), sobol(bounds, samples, seed)
    seeds = np.random.default_rng(seed).integers(1, 2**31, _FAST_REPEATS).tolist()
    with _global_generator_restored():
        curves = np.vstack([fast_sampler.sample(problem, samples, seed=s) for s in seeds])

    def analyse(outputs: Array) -> Indices:
        checked = check.analyse(outputs[len(curves) :])
        found: Indices = {}
        with warnings.catch_warnings(action="ignore"), _global_generator_restored():
            repeats = [
                analysis.analyze(problem, y, num_resamples=2)
                for y in np.split(outputs[: len(curves)], _FAST_REPEATS)
            ]
            for name, key in (("first", "S1"), ("total", "ST")):
                # A curve along which the output is constant has no index.
                index = np.nanmean([repeat[key] for repeat in repeats], axis=0)
                index = np.where(np.isnan(index), checked[name], index)
                found |= _named(name, index, checked[f"{name}_low"], checked[f"{name}_high"])
        return found

    return Design(np.vstack([curves, check.points]), analyse, "total")


@contextmanager
def _global_generator_restored() -> Iterator[None]:
    """SALib's FAST seeds numpy's global generator and draws from it, but that is the caller's."""
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def sobol(bounds: Bounds, samples: int, seed: int) -> Design:
    """Sobol's indices, each as a ratio of two means over the rows of Saltelli's design.

    The estimators are those of Saltelli and others (2010), Computer Physics Communications
    181:259-270. The intervals treat the rows as independent, though they are spread more evenly.
    """
    from SALib.sample import sobol as sampler

    def analyse(outputs: Array) -> Indices:
        rows = ((outputs - outputs.mean()) / (np.ptp(outputs) or 1)).reshape(-1, len(bounds) + 2).T
        a, mixed, b = rows[0], rows[1:-1], rows[-1]
        centre = (a.mean() + b.mean()) / 2
        variance = ((a - centre) ** 2 + (b - centre) ** 2) / 2
        first = _share("first", b * (mixed - a), variance)
        return first | _share("total", (mixed - a) ** 2 / 2, variance)

    points = sampler.sample(
        _problem(bounds),
        _power_of_two(samples),
        calc_second_order=False,
        seed=1 + seed % (2**31 - 1),
    )
    return Design(points, analyse, "total")


def prcc(bounds: Bounds, samples: int, seed: int) -> Design:
    """Partial rank correlation on a Latin hypercube.

    Marino, Hogue, Ray and Kirschner (2008), Journal of Theoretical Biology 254:178-196. The
    interval is on Fisher's scale. Its standard error is the larger of Bonett and Wright's for ranks
    (2000, Psychometrika 65:23-28) and the jackknife's, which allows for ties and interactions.
    """
    unit = latin_hypercube(len(bounds), samples, seed)
    groups = np.arange(samples) % _JACKKNIFE_GROUPS

    def analyse(outputs: Array) -> Indices:
        found = _partial_rank_correlations(unit, outputs)
        left_out = [
            _fisher(_partial_rank_correlations(unit[groups != g], outputs[groups != g]))
            for g in range(_JACKKNIFE_GROUPS)
        ]
        variance = np.maximum(
            (_JACKKNIFE_GROUPS - 1) * np.var(left_out, axis=0),
            (1 + found**2 / 2) / (samples - len(bounds) - 2),
        )
        margin = stats.t.ppf(0.975, _JACKKNIFE_GROUPS - 1) * np.sqrt(variance)
        centre = _fisher(found)
        return _named("prcc", found, np.tanh(centre - margin), np.tanh(centre + margin))

    return Design(stats.qmc.scale(unit, *np.array(list(bounds.values())).T), analyse, "prcc")


METHODS = {"fast": fast, "sobol": sobol, "prcc": prcc}


def contenders(low: Array, high: Array) -> list[int]:
    """Return the parameters whose index could be the largest in size, given their intervals."""
    least = np.maximum(np.maximum(low, -high), 0)
    most = np.maximum(high, -low)
    return [int(i) for i in np.flatnonzero(most >= least.max())]


def _share(name: str, parts: Array, whole: Array) -> Indices:
    """Return each row's mean as a share of the mean of `whole`, with a 95% interval."""
    if whole.max() < 1e-24:  # the output varies only where the design's base points missed it
        none = np.zeros(len(parts))
        return _named(name, none, none, none + 1)
    low, high = 1 - _largest_share(whole - parts, whole), _largest_share(parts, whole)
    return _named(name, parts.mean(axis=1) / whole.mean(), low, high)


def _largest_share(parts: Array, whole: Array) -> Array:
    """Return the largest share for which the mean of parts - share x whole could still be zero.

    This allows for one more row, as variable as any seen, that belongs wholly to the part.
    """
    low, high = np.zeros(len(parts)), np.ones(len(parts))
    for _ in range(_BISECTIONS):
        share = (low + high) / 2
        excess = upper_bound(parts - share[:, None] * whole, (1 - share) * whole.max(), 0.025)
        low, high = np.where(excess >= 0, share, low), np.where(excess >= 0, high, share)
    return high


def _partial_rank_correlations(points: Array, outputs: Array) -> Array:
    middle = (len(outputs) + 1) / 2
    x, y = stats.rankdata(points, axis=0) - middle, stats.rankdata(outputs) - middle
    inverse = np.linalg.inv(x.T @ x)
    slopes = inverse @ (x.T @ y)
    own = slopes / np.sqrt(np.diag(inverse))  # squared, what each explains beyond the others
    left = own**2 + np.sum((y - x @ slopes) ** 2)
    return own / np.sqrt(np.where(left > 1e-6, left, np.inf))


def _fisher(correlations: Array) -> Array:
    return np.arctanh(np.clip(correlations, -1 + 1e-12, 1 - 1e-12))


def _power_of_two(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


def _problem(bounds: Bounds) -> dict[str, object]:
    return {
        "num_vars": len(bounds),
        "names": list(bounds),
        "bounds": [list(b) for b in bounds.values()],
    }


def _named(name: str, index: Array, low: Array, high: Array) -> Indices:
    return {
        name: index,
        f"{name}_low": np.minimum(low, index),
        f"{name}_high": np.maximum(high, index),
    }
