"""Main effects and interactions, as contrasts among the cells, replicate by replicate.

An effect is a level minus the factor's first level, averaged over all the other factors. An
interaction is how much that effect changes between two levels of a second factor. Replicates are
independent of each other and share their draws among cells, so each gives one value of a contrast.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from lifecycle.variants.factors import Factors, Level, written
from wildharvest._commands.experiment.cells import CellRun
from wildharvest._studies.intervals import contrast

_COLUMNS = [
    *("effect", "factor", "level", "by", "by_level", "population", "measure"),
    *("difference", "low", "high", "cells", "widened_because"),
]

Weighted = list[tuple[float, CellRun]]


def effects(factors: Factors, runs: Sequence[CellRun]) -> pd.DataFrame:
    """Return each contrast of each measure, with its 95% interval."""
    measures = dict.fromkeys(measure for run in runs for measure in run.measures)
    rows = []
    for tested in _contrasts(factors):
        groups = _groups(factors, runs, tested)
        names = [word for name, level in tested.items() for word in (name, written(level))]
        labels = ["main", *names, "", ""] if len(tested) == 1 else ["interaction", *names]
        for measure in measures:
            whole = [g for g in groups if all(measure in run.measures for _, run in g)]
            terms = [(s / len(whole), run.measures[measure]) for own in whole for s, run in own]
            if terms:
                *interval, reason = contrast(terms)
                rows.append((*labels, *measure, *interval, len(terms), reason))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _contrasts(factors: Factors) -> Iterator[dict[str, Level]]:
    for size in (1, 2):
        for names in combinations(factors, size):
            for levels in product(*(list(factors[name])[1:] for name in names)):
                yield dict(zip(names, levels, strict=True))


def _groups(
    factors: Factors, runs: Sequence[CellRun], tested: Mapping[str, Level]
) -> list[Weighted]:
    """Return the contrast's cells with their signs, for each combination of the other factors."""
    signs = {name: {next(iter(factors[name])): -1, level: 1} for name, level in tested.items()}
    groups: dict[tuple[Level, ...], Weighted] = {}
    for run in runs:
        levels = run.cell.levels
        if all(levels[name] in signs[name] for name in tested):
            sign = float(np.prod([signs[name][levels[name]] for name in tested]))
            others = tuple(level for name, level in levels.items() if name not in tested)
            groups.setdefault(others, []).append((sign, run))
    return list(groups.values())
