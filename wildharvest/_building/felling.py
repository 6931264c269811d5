"""What every scenario of trunks has: a felling diameter, a cycle, an intensity and timber."""

from typing import Any

import numpy as np

from lifecycle.formula.values import Array
from wildharvest._building.harvests import share_parameter

YEARS, CYCLE = 100, 30
VOLUME = {"value": "volume_factor * diameter^2"}


def assumed(value: float, note: str) -> dict[str, Any]:
    return {"value": value, "basis": "assumed", "note": note}


def first_diameter(standing: Array) -> float:
    return float(f"{np.quantile(standing, 0.75):.1g}")


def with_felling(standing: Array, parameters: dict[str, Any], life: list[Any]) -> dict[str, Any]:
    """Return a scenario but for its population, which needs the trait `volume`."""
    felling = {"share": "harvest", "eligible": "diameter >= felling_diameter", "amount": "volume"}
    levers = {
        "harvest": share_parameter(
            "Share of the trees over the felling diameter that each cut takes"
        ),
        "felling_diameter": {
            "value": first_diameter(standing),
            "label": "felling diameter",
            "unit": "cm",
        },
        "cycle": {
            "value": CYCLE,
            "label": "cutting cycle",
            "unit": "years",
            "note": "The first cut is in year 1",
        },
        "volume_factor": assumed(0.0008, "Cubic metres in a stem, for each square cm of diameter"),
    }
    return {
        "years": YEARS,
        "run": {"replicates": 100},
        "parameters": levers | parameters,
        "calendar": [
            {"name": "harvest", "harvest": felling | {"every": "cycle", "first": 1}},
            *life,
        ],
        "outcomes": {
            "timber": {"value": "amount(harvest)", "unit": "m3"},
            "stock": {"value": "standing(plant, volume)", "unit": "m3"},
        },
    }
