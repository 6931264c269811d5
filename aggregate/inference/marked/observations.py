"""Decide which recruits a fit can use, and refuse what the scenario makes impossible."""

import numpy as np
import pandas as pd

from aggregate.inference.marked.climbing import Surface
from aggregate.inference.marked.likelihood import Likelihood
from aggregate.inference.marked.steps import ALIVE, DEAD
from lifecycle.errors import InputError, listed
from lifecycle.formula.values import Array

_NAMED = 3
_FEW = 1e-12


def choose_recruits(surface: Surface, points: Array) -> list[str]:
    """Count those that the scenario can give at one of these points. Return notes on the rest."""
    likelihood, notes = surface.likelihood, []
    steps, layout = likelihood.steps, likelihood.calendar.scenario.layout
    visits, recruits = steps.visits[steps.visits["has_recruits"]], steps.recruits
    with np.errstate(all="ignore"):
        life = likelihood.live(surface.values(points))
        can_come = {
            stage: np.asarray((likelihood.recruits(life, stage) > _FEW).any(axis=0))
            for stage in (*layout.stages_of(steps.population), ALIVE)
        }
    if visits.empty or not can_come[ALIVE].any():
        unused = (
            f"No stage reproduces in the scenario, so {recruits['count'].sum():,.0f} new plants"
        )
        return [f"{unused} were not used."] if len(recruits) else []
    unseen = [s for s, own in can_come.items() if own.any() and s not in (*steps.stages, ALIVE)]
    if unseen:
        return [
            f"The census has no {listed(map(layout.label, unseen))}, through which recruits must"
            " come. So recruitment was not fitted."
        ]
    by_size = (recruits["end"] == ALIVE).any() or likelihood.calendar.changes_size
    stages = [ALIVE] if by_size else [stage for stage in steps.stages if can_come[stage].any()]
    # A stage may be within reach of a long interval's recruits, and not of a short one's.
    pairs = [
        (visit, stage)
        for visit in visits.index
        for stage in stages
        if can_come[stage][visit] or not can_come[ALIVE][visit]
    ]
    index = pd.MultiIndex.from_tuples(pairs, names=["visit", "stage"])
    if len(overlooked := recruits[~recruits.set_index(["visit", "end"]).index.isin(index)]):
        notes.append(
            f"{overlooked['count'].sum():,.0f} new plants were in stages that no recruit can reach"
            " so soon, and were taken as overlooked before:"
            f" {listed(overlooked['plant'][:_NAMED])}{' and others' * (len(overlooked) > _NAMED)}."
        )
    seen = recruits.groupby(["visit", "end"])["count"].sum().reindex(index, fill_value=0.0)
    cells = seen.rename("seen").reset_index().assign(cell=range(len(seen)))
    is_possible = np.array([can_come[stage][visit] for visit, stage in index], dtype=bool)
    if ((cells["seen"] > 0) & ~is_possible).any() and visits["plot"].nunique() > 1:
        cells["cell"] = cells.groupby([cells["visit"].map(visits["census"]), "stage"]).ngroup()
        notes.append(
            "Some plots had recruits but no parents, so each census's recruits were added up over"
            " all the plots."
        )
    likelihood.count_recruits(cells)
    return notes


def refuse_the_impossible(surface: Surface, points: Array) -> None:
    """Say why none of these points gives the census any chance."""
    likelihood = surface.likelihood
    is_possible = np.zeros(len(likelihood.counts), dtype=bool)
    can_come, any_is_valid = likelihood.seen == 0, False
    for terms in surface.terms(points):
        is_valid = terms.is_valid
        is_possible |= np.isfinite(terms.logs[is_valid]).any(axis=0)
        can_come |= (terms.recruits[is_valid] > 0).any(axis=0)
        any_is_valid |= bool(is_valid.any())
    mend = "Correct the census, or let the scenario allow it."
    if any_is_valid and len(wrong := likelihood.observations[~is_possible]):
        more = f" ({wrong['count'].sum():,.0f} such in all)" if wrong["count"].sum() > 1 else ""
        move = _move(likelihood, wrong["kind"].iloc[0], wrong["row"].iloc[0])
        raise InputError(f"{move}, which the scenario makes impossible{more}. {mend}")
    if any_is_valid and not can_come.all():
        visit = likelihood.cells["visit"].to_numpy()[~can_come][0]
        recruits, census = likelihood.steps.recruits, likelihood.steps.visits["census"][visit]
        names = recruits.loc[recruits["visit"].map(likelihood.steps.visits["census"]) == census]
        raise InputError(
            f"plant {names['plant'].iloc[0]} is new after {census:g}, but in the scenario none of"
            f" that census's plants can be its parent. {mend}"
        )
    raise InputError(
        "no values that were tried within the bounds make every rate valid and every plant's fate"
        " possible. Give the free parameters likely values in the scenario, or narrow their bounds."
    )


def _move(likelihood: Likelihood, kind: str, place: int) -> str:
    row = (likelihood.young if kind == "recruit" else likelihood.plants).rows.iloc[place]
    census, trait = likelihood.steps.visits["census"][row["visit"]], likelihood.steps.size
    when = f"between {census:g} and {census + row['gap']:g}, plant {row['plant']}"
    if kind == "recruit":
        return f"{when} came in with a {trait} of {row['later']:g}"
    if kind == "size":
        return f"{when} went from a {trait} of {row['size']:g} to {row['later']:g}"
    label = likelihood.calendar.scenario.layout.label
    if row["end"] in (DEAD, ALIVE):
        return f"{when} {'died' if row['end'] == DEAD else 'lived on'} from {label(row['start'])}"
    return f"{when} went from {label(row['start'])} to {label(row['end'])}"
