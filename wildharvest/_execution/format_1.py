"""Open a run folder of format 1 with the answer that it had.

Such a folder holds its replicates and its tables, but not the equations that each replicate was
paired with. Drawing their years again could give other years, so the equations' means and the gaps
are read from the tables, and the verdict is given by that format's own rule.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from lifecycle.formula.values import Array
from lifecycle.runtime.trajectories import Trajectories, columns, summary_columns
from lifecycle.scenario import Scenario
from validation.verdict import Answer, Verdict, largest_gap

NOTE = (
    "This folder is of format 1, and keeps the answer that it had. That verdict did not allow for"
    " outcomes too rare to have come up, and the equations of its time ignored a harvest's eligible"
    " and rank. Run its run.json again for today's answer."
)
RECOMPUTED = (
    "This folder is of format 1, and summary.csv, harvests.csv or gaps.csv is missing or changed."
    " So its equations and its verdict were worked out again, and may not be those that it had."
)
_ERROR_RATE = 0.05
_STRAY = 2.5


def read(folder: Path, scenario: Scenario, replicates: int) -> tuple[Trajectories, Verdict] | None:
    """Return the equations' mean and the verdict, or None if a table is missing or damaged."""
    judged, years = summary_columns(scenario), scenario.years + 1
    tallies = len(columns(scenario)) - len(judged)
    try:
        (expected,) = _by_series(folder / "summary.csv", len(judged), years, "aggregate")
        (taken,) = _by_series(folder / "harvests.csv", tallies, years, "aggregate")
        gap, low, high, allowed = _by_series(
            folder / "gaps.csv", len(judged), years, "gap", "low", "high", "tolerance"
        )
    except (OSError, ValueError, KeyError):
        return None
    size, margin = np.abs(gap), (high - low) / 2
    strict_rate = _ERROR_RATE / (2 * size[:, 1:].size)
    sd, outside = np.zeros_like(gap), np.zeros(gap.shape, dtype=bool)
    if replicates > 1:
        sd = margin * math.sqrt(replicates) / -stdtrit(replicates - 1, _ERROR_RATE)
        by_spread = -stdtrit(replicates - 1, strict_rate) * sd / math.sqrt(replicates)
        unseen = -math.log(strict_rate) / replicates * size
        outside = size - np.maximum(by_spread, unseen) > allowed
    answer: Answer = "cannot tell"
    needed = None
    if outside.any():
        answer = "differ"
    elif np.all(size + margin <= allowed):
        answer = "agree"
    else:
        needed = _needed(size, sd, allowed, replicates, strict_rate, scenario.is_linear)
    largest = largest_gap(gap, allowed, outside)
    verdict = Verdict(answer, judged, expected, gap, low, high, allowed, largest, needed)
    return Trajectories(scenario, np.vstack([expected, taken])[:, :, None]), verdict


def _by_series(file: Path, series: int, years: int, *names: str) -> list[Array]:
    table = pd.read_csv(file)
    if not np.array_equal(table["year"], np.arange(years).repeat(series)):
        raise ValueError("the rows are not those that were written")
    return [table[name].to_numpy(float).reshape(years, series).T for name in names]


def _needed(size: Array, sd: Array, allowed: Array, n: int, strict: float, linear: bool) -> int:
    if n == 1:
        return 100
    real = 0 * size if linear else np.maximum(size - _STRAY * sd / math.sqrt(n), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_agree = ((_STRAY - ndtri(_ERROR_RATE)) * sd / np.maximum(allowed - real, 0)) ** 2
        to_differ = ((1 - ndtri(strict)) * sd / (size - allowed)) ** 2
    needed = np.nanmax(to_agree)
    if (real > 0.8 * allowed).any() and (size > allowed).any():
        needed = min(needed, to_differ[size > allowed].min())
    return int(float(f"{np.clip(needed, max(2 * n, 20), 1e9):.2g}"))
