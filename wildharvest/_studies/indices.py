"""Three designs for a sensitivity analysis: where to sample, and what to make of the outputs."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]
Indices = dict[str, Array]  # each by parameter; an index comes with its 95% interval
_FAST_REPEATS = 5
_Z = 1.959964


@dataclass(frozen=True)
class Design:
    points: Array  # by point and parameter
    analyse: Callable[[Array], Indices]
    leading: str  # the index to rank by


def fast(bounds: Mapping[str, tuple[float, float]], samples: int, seed: int) -> Design:
    """Extended FAST (Saltelli, Tarantola and Chan 1999, Technometrics 41:39-56).

    SALib warns against its own bootstrap, so the intervals come from repeats at other phases.
    """
    from SALib.analyze import fast as analysis
    from SALib.sample import fast_sampler

    problem, samples = _problem(bounds), max(samples, 65)
    seeds = np.random.default_rng(seed).integers(1, 2**31, _FAST_REPEATS).tolist()

    def analyse(outputs: Array) -> Indices:
        with warnings.catch_warnings(action="ignore"):
            repeats = [
                analysis.analyze(problem, y, num_resamples=2)
                for y in np.split(outputs, _FAST_REPEATS)
            ]
        found: Indices = {}
        for name, key in (("first", "S1"), ("total", "ST")):
            values = np.array([repeat[key] for repeat in repeats])
            margin = (
                stats.t.ppf(0.975, _FAST_REPEATS - 1)
                * values.std(axis=0, ddof=1)
                / _FAST_REPEATS**0.5
            )
            found |= _with_interval(name, values.mean(axis=0), margin)
        return found

    return Design(
        np.vstack([fast_sampler.sample(problem, samples, seed=s) for s in seeds]), analyse, "total"
    )


def sobol(bounds: Mapping[str, tuple[float, float]], samples: int, seed: int) -> Design:
    """Sobol's indices on Saltelli's design, with bootstrap intervals."""
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampler

    problem, seed = _problem(bounds), 1 + seed % (2**31 - 1)

    def analyse(outputs: Array) -> Indices:
        found = analysis.analyze(problem, outputs, calc_second_order=False, seed=seed)
        return _with_interval("first", found["S1"], found["S1_conf"]) | _with_interval(
            "total", found["ST"], found["ST_conf"]
        )

    power_of_two = 1 << (samples - 1).bit_length()
    return Design(
        sampler.sample(problem, power_of_two, calc_second_order=False, seed=seed), analyse, "total"
    )


def prcc(bounds: Mapping[str, tuple[float, float]], samples: int, seed: int) -> Design:
    """Partial rank correlation on a Latin hypercube, with Fisher's interval.

    Marino, Hogue, Ray and Kirschner (2008), Journal of Theoretical Biology 254:178-196.
    """
    samples = max(samples, len(bounds) + 8)
    unit = stats.qmc.LatinHypercube(len(bounds), seed=seed).random(samples)
    ranks = stats.rankdata(unit, axis=0)

    def analyse(outputs: Array) -> Indices:
        found = np.zeros(len(bounds))
        for i in range(len(bounds)):
            others = np.column_stack([np.ones(samples), np.delete(ranks, i, axis=1)])
            both = np.column_stack([ranks[:, i], stats.rankdata(outputs)])
            x, y = (both - others @ np.linalg.lstsq(others, both)[0]).T
            found[i] = x @ y / np.sqrt((x @ x) * (y @ y)) if y @ y > 1e-6 else 0.0
        centre = np.arctanh(np.clip(found, -1 + 1e-12, 1 - 1e-12))
        margin = _Z / np.sqrt(samples - len(bounds) - 2)
        return {
            "prcc": found,
            "prcc_low": np.tanh(centre - margin),
            "prcc_high": np.tanh(centre + margin),
        }

    return Design(stats.qmc.scale(unit, *np.array(list(bounds.values())).T), analyse, "prcc")


METHODS = {"fast": fast, "sobol": sobol, "prcc": prcc}


def _problem(bounds: Mapping[str, tuple[float, float]]) -> dict[str, object]:
    return {
        "num_vars": len(bounds),
        "names": list(bounds),
        "bounds": [list(b) for b in bounds.values()],
    }


def _with_interval(name: str, index: Array, margin: Array) -> Indices:
    return {name: index, f"{name}_low": index - margin, f"{name}_high": index + margin}
