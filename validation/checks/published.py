"""Hold the catalogue's equations to the papers' own, over many drawn settings.

Both readings of a scenario come from one file, so a slip in that file would fool them both. The
equations in `validation.papers` share nothing with it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aggregate.projection import project
from lifecycle.compile.resolving import load
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check
from validation.papers import brazil_nut, logistic, mahogany, palm

_YEARS = 45
_ROUNDING = 1e-8


@dataclass(frozen=True)
class _Paper:
    equations: Callable[..., NDArray[np.float64]]
    ranges: Mapping[str, tuple[Any, Any]]  # a pair of integers draws whole numbers


def _switching(years: int, *, germination: float, survival: float, **rest: Any) -> NDArray[Any]:
    high = _ALTERNATING[:, 0] == 1
    by_year: dict[str, Any] = {
        "germination": np.where(high, germination, 1),
        "survival": np.where(high, survival, 1),
    }
    return brazil_nut.project(years, **by_year, **rest)


def _species(name: str, years: int, **setting: Any) -> NDArray[np.float64]:
    return logistic.project(years, **logistic.SPECIES[name], **setting)


_ALTERNATING = np.arange(_YEARS)[:, None] % 2
_SHARE = (0.0, 1.0)
_MAHOGANY = dict.fromkeys(("h_n", "h_j", "alpha1", "rho", "sigma_n", "gamma12"), (0.0, 0.7)) | {
    "h_l": (0.0, 0.4),
    "alpha2": (0.0, 4.0),
    "phi_max": (0.1, 2.0),
    "sigma4": (0.9999, 1.0),
    "s0": (0.0, 100.0),
}
_THRESHOLD = {"threshold": (0.0, 4.0), "period": (1, 6)}
_BRAZIL_NUT = dict.fromkeys(("germination", "survival", "delta_dp", "delta_pd"), _SHARE) | {
    "hunting": (0.0, 0.6),
    "r_max": (0.67, 1.1),
    "k_agouti": (3000.0, 7000.0),
    "k_adult": (20.0, 150.0),
    "m": (0.01, 0.1),
}
_RATES = {"h_n": (0.0, 0.8), "h_l": (0.0, 0.2), "tau": (1.0, 30.0)}
_LOGISTIC = _RATES | {
    "r_e": (0.01, 0.4),
    "alpha": (0.0, 0.5),
    "beta": (0.0, 0.8),
    "k": (100.0, 200.0),
    "x0": (1.0, 99.0),
}
_PAPERS = {
    "mahogany": _Paper(mahogany.project, _MAHOGANY | {"sigma4": (0.9701, 1.0)}),
    "mahogany-nipuni": _Paper(partial(mahogany.project, site="nipuni"), _MAHOGANY),
    "palm": _Paper(palm.project, {"harvest": _SHARE}),
    "palm-post": _Paper(partial(palm.project, timing="post"), {"harvest": _SHARE, "tau": _SHARE}),
    "palm-threshold": _Paper(palm.project, _THRESHOLD),
    "palm-threshold-post": _Paper(
        partial(palm.project, timing="post"), _THRESHOLD | {"tau": _SHARE}
    ),
    "brazil-nut": _Paper(brazil_nut.project, _BRAZIL_NUT),
    "brazil-nut-switching": _Paper(_switching, _BRAZIL_NUT),
    "logistic": _Paper(logistic.project, _LOGISTIC),
    "logistic-closures": _Paper(partial(logistic.project, on=40, off=40), _LOGISTIC),
    "optimal-harvest": _Paper(logistic.project, _LOGISTIC),
} | {
    f"logistic-{name}": _Paper(partial(_species, name), _RATES | {"x0": (0.1, 2.4)})
    for name in logistic.SPECIES
}


def paper_checks(name: str, seed: int, settings: int) -> list[Check]:
    """Compare the catalogue entry `name` with its paper; entries of our own making have none."""
    if name not in _PAPERS:
        return []
    paper, scenario, rng = _PAPERS[name], load(name, years=_YEARS), np.random.default_rng(seed)
    values = {
        parameter: (rng.integers if isinstance(low, int) else rng.uniform)(low, high, settings)
        for parameter, (low, high) in paper.ranges.items()
    }
    years = Conditions(_ALTERNATING if scenario.is_random else None)
    ours = _in_the_papers_form(scenario, project(scenario, years, values))
    theirs = np.stack(
        [paper.equations(_YEARS, **{k: v[i] for k, v in values.items()}) for i in range(settings)]
    ).T
    error = np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)
    where = f"{settings} drawn settings, {_YEARS} years"
    return [Check("the paper's own equations", "relative error", error.max(), _ROUNDING, where)]


def _in_the_papers_form(scenario: Scenario, run: Trajectories) -> NDArray[np.float64]:
    """Return densities of every stage and then each population's offtake."""
    stages = [run.count([stage]) for stage in range(scenario.layout.stage_count)]
    offtake = [run.series(population, "offtake") for population in scenario.stages]
    return np.array(stages + offtake) / scenario.area
