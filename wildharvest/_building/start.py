"""The population that a new scenario starts from: stated, counted, or at its stable stages."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from aggregate.matrix.asymptotic import stable_stage
from lifecycle.errors import InputError, listed
from wildharvest._data import size_classes
from wildharvest._data.matrices.model import Array, MatrixData
from wildharvest._data.tidy import Tidy

Initial: TypeAlias = Callable[[Sequence[str]], Array]  # the user's counts, checked for these stages
_DEFAULT_START = 1000
_MOST_SIZES_KEPT = 2000  # in each class


def stable(names: list[str], mean: Array) -> dict[str, Any]:
    shares = np.nan_to_num(stable_stage(mean), nan=1 / len(names))
    # Seeds can outnumber plants by thousands to one, so the size is set by the later stages.
    counts = _DEFAULT_START * shares / (shares[1:].sum() or 1)
    note = (
        "No start was given, so the stand starts at its stable stages. Risk depends on the real"
        " counts: give `initial`."
    )
    return {"initial": counts.round().tolist(), "basis": "assumed", "note": note}


def from_census(found: MatrixData, standing: Array) -> dict[str, Any]:
    note = (
        f"The start is the plants alive at the last census, {found.last_census}; `initial` changes"
        " it."
    )
    return {"initial": standing.tolist(), "basis": "derived", "note": note}


def sizes(edges: Sequence[float], measured: Array, unit: str = "cm diameter") -> dict[str, Any]:
    """Return the size classes, with sizes for individuals to start from: evenly thinned if many."""
    measured = np.sort(measured)
    classes, kept = size_classes.classes_of(measured, edges), []
    for place in range(len(edges)):
        own = measured[classes == place]
        chosen = np.linspace(0, len(own) - 1, min(len(own), _MOST_SIZES_KEPT)).round().astype(int)
        kept += own[chosen].round(2).tolist()
    return {"limits": list(edges), "unit": unit, "measured": kept}


def class_limits(names: list[str], given: Sequence[float] | None) -> list[float]:
    edges = [float(edge) for edge in given or size_classes.lower_limits(names)]
    if not 0 < len(edges) <= len(names) or sorted({*edges}) != edges:
        raise InputError(
            "`size_limits`: give the lower diameter in cm of each stage that the inventory covers,"
            f" rising and ending with that of {names[-1]}, as in `size_limits=[10, 20, 40]`."
        )
    return edges


def from_inventory(
    names: list[str], mean: Array, inventory: Tidy, edges: list[float], initial: Initial | None
) -> dict[str, Any]:
    trees, small = inventory.plants, len(names) - len(edges)
    classes = size_classes.classes_of(trees["size"].to_numpy(), edges)
    _require_nested(inventory, classes, edges)
    inside = trees[classes >= 0]
    counted = np.bincount(classes[classes >= 0], inside["count"], len(edges))
    if not counted.any():
        raise InputError(
            f"{inventory.accounts[0].source}: the inventory has no living tree of {edges[0]:g} cm"
            " or more. If its sizes are not in cm, give `size_unit`."
        )
    inventory.accounts[0].move(len(trees) - len(inside), "too small")
    exact = inside[inside["top"].isna()]
    copies = np.ceil(exact["count"] * min(1, 1e6 / counted.sum())).astype(int)
    population: dict[str, Any] = {
        "sizes": sizes(edges, np.repeat(exact["size"].to_numpy(), copies))
    }
    notes = []
    if too_small := trees["count"].sum() - counted.sum():
        notes.append(f"{too_small:,.0f} trees under {edges[0]:g} cm were left out.")
    if initial is not None:
        uncounted = initial(names[:small])
    else:
        shares = np.nan_to_num(stable_stage(mean))
        uncounted = (counted.sum() * shares[:small] / (shares[small:].sum() or np.inf)).round()
    if initial is None and small:
        population["basis"] = "assumed"
        notes.append(
            f"The inventory does not cover {listed(names[:small])}, which start in their"
            " stable proportion; `initial` sets them."
        )
    return population | {
        "initial": [*uncounted.tolist(), *counted.tolist()],
        "note": " ".join(notes),
    }


def _require_nested(inventory: Tidy, classes: Any, edges: list[float]) -> None:
    """A tally's own classes must each lie within one stage. 10-19.9 and 11-20 lie within 10-20."""
    next_limit = np.array([*edges, np.inf])[classes + 1]
    straddles = inventory.plants["top"].to_numpy() > next_limit + 1e-6
    if straddles.any():
        low, top = inventory.plants.loc[straddles, ["size", "top"]].iloc[0]
        raise InputError(
            f"{inventory.accounts[0].source}: its class from {low:g} to {top:g} cm lies across the"
            f" limit at {next_limit[straddles][0]:g} cm. Change `size_limits`, or give `initial`."
        )
