"""Lay out a few variants side by side, as tables. `heading` says what a variant is."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from lifecycle.runtime.trajectories import OFFTAKE
from wildharvest._studies import intervals, runner
from wildharvest._studies.key_stages import final_of
from wildharvest._studies.measures import Measure
from wildharvest._studies.paired import VariantRun

Variants = Mapping[str, VariantRun]

_OF_A_POPULATION = ("final", OFFTAKE, "risk")
_INTERVAL = ["low", "high", "widened_because"]


def outcomes(variants: Variants, heading: str, names: Sequence[str]) -> pd.DataFrame:
    """Return a row for each variant and population: the equations, then the individuals."""
    rows = []
    for name, variant in variants.items():
        own = {outcome: variant.samples[Measure("", outcome)] for outcome in names}
        for population, rate in variant.growth_rates.items():
            final, offtake, risk = (
                variant.samples[Measure(population, measure)] for measure in _OF_A_POPULATION
            )
            start, *_, end = variant.equations.series(population, "total")[:, 0]
            rows.append(
                {heading: name, "population": population, "lambda": rate}
                | {"growth": float(runner.growth(start, end, variant.scenario.years))}
                | {"final": final.expected.mean(), "offtake": offtake.expected.mean()}
                | {"mean_final": final.mean, "mean_offtake": offtake.mean, "risk": risk.mean}
                | {outcome: sample.expected.mean() for outcome, sample in own.items()}
                | {f"mean_{outcome}": sample.mean for outcome, sample in own.items()}
            )
    return pd.DataFrame(rows)


def key_stages(variants: Variants, heading: str) -> pd.DataFrame:
    """Return their fates, and how far their final number is from that in the first variant."""
    first, tables = next(iter(variants.values())), {}
    for name, variant in variants.items():
        fates, changes = variant.key_stages, {}
        for row in fates.itertuples():
            measure = final_of(row.population, row.stages)
            if measure in first.samples:
                samples = variant.samples[measure], first.samples[measure]
                changes[row.Index] = intervals.difference(*samples)
        columns = ["difference", *_INTERVAL]
        tables[name] = fates.join(pd.DataFrame.from_dict(changes, "index", columns=columns))
    return pd.concat(tables, names=[heading]).reset_index(heading).reset_index(drop=True)


def means(variants: Variants, heading: str, names: Sequence[str]) -> pd.DataFrame:
    """Return the individuals' mean of each measure, with its 95% interval."""
    rows = [
        (name, *measure, *intervals.mean_of(variant.samples[measure]))
        for name, variant in variants.items()
        for measure in _measures(list(variant.scenario.stages), names)
    ]
    return pd.DataFrame(rows, columns=[heading, "population", "measure", "mean", *_INTERVAL])


def differences(variants: Variants, heading: str, names: Sequence[str]) -> pd.DataFrame:
    """Return each variant minus the first, replicate by replicate, with its 95% interval.

    Populations are matched by name or, failing that, the first with the first.
    """
    (_, base), *others = variants.items()
    rows, ours = [], list(base.scenario.stages)
    for name, variant in others:
        theirs = list(variant.scenario.stages)
        matched = {own: own for own in theirs if own in ours} or {theirs[0]: ours[0]}
        for measure in _measures(list(matched), names):
            in_the_base = measure._replace(population=matched.get(measure.population, ""))
            found = intervals.difference(variant.samples[measure], base.samples[in_the_base])
            rows.append((name, *measure, *found))
    return pd.DataFrame(rows, columns=[heading, "population", "measure", "difference", *_INTERVAL])


def _measures(populations: Sequence[str], outcomes: Sequence[str]) -> Iterator[Measure]:
    for population in populations:
        yield from (Measure(population, name) for name in _OF_A_POPULATION)
    yield from (Measure("", name) for name in outcomes)
