"""The best of the sustainable settings, and those that are as good."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lifecycle.errors import listed
from lifecycle.formula.values import Array
from lifecycle.numbers import percent
from wildharvest._commands.sweep import long_run
from wildharvest._studies.cautions.caution import Caution, serious
from wildharvest._studies.intervals import Sample, is_clearly_ahead, is_notable

_NEARLY_ALL = 0.95


def best_row(
    lasting: pd.DataFrame, outcomes: Sequence[str], harvested: Sequence[str]
) -> dict[str, Any] | None:
    """Return the setting with most of the first outcome or, without one, of the first harvest.

    That is the harvest in the long run, if all of the settings level off.
    """
    if outcomes:
        measure = outcomes[0]
    elif harvested:
        levels_off = lasting[long_run.column_of(harvested[0])].notna().all()
        measure = long_run.column_of(harvested[0]) if levels_off else harvested[0]
    else:
        return None
    if not lasting[measure].any():
        return None
    row = lasting.loc[lasting[measure].idxmax()].to_dict()
    return {**row, "yield": row[measure], "yield_is": measure}


def as_good_as_the_best(
    lasting: pd.DataFrame, measure: str, by_replicate: Mapping[str, Array]
) -> list[bool]:
    """Mark the settings that are not clearly behind the best, in practice and beyond chance."""
    values = lasting[measure].to_numpy(float)
    if measure not in by_replicate or by_replicate[measure].shape[1] == 1:
        return [not is_notable(gap) for gap in (values.max() - values) / (abs(values.max()) or 1)]
    samples = [Sample(own) for own in by_replicate[measure]]
    return [not is_clearly_ahead(samples[values.argmax()], sample) for sample in samples]


def on_the_best(
    population: str, best: Mapping[str, Any] | None, harvested: Sequence[str]
) -> list[Caution | str]:
    found: list[Caution | str] = []
    if best and len(harvested) > 1:
        found.append(
            f"The best setting for {population} goes by '{harvested[0]}' alone, and leaves out"
            f" {listed(map(repr, harvested[1:]))}. To weigh them together, add them up under"
            " [outcomes], and name that as `outcome`."
        )
    if best and best.get("share_sustained", 1) < 1:
        said = (
            f"At the best setting, {population} lasts in only {percent(best['share_sustained'])} of"
            " the stands that the drawn parameters give. See the column share_sustained, or use"
            " limit to bound the risk."
        )
        found.append(serious(said) if best["share_sustained"] < _NEARLY_ALL else said)
    return found
