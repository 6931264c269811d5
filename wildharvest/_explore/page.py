"""The page that Solara serves."""

import json
import math
import os
from pathlib import Path
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from lifecycle.compile.resolving import load
from lifecycle.describing import plain_numbers
from wildharvest._explore import HANDOVER
from wildharvest._explore.view import View

_GIVEN = json.loads(Path(os.environ[HANDOVER]).read_text())
_SCENARIO = load(_GIVEN["scenario"])


def _sliders() -> dict[str, dict[str, Any]]:
    """Return a slider for each parameter that is a plain number."""
    sliders = {}
    for name, (value, low, high) in plain_numbers(_SCENARIO).items():
        if math.isfinite(value):
            low = min(0, 2 * value) if low is None else low
            high = max(2 * value, low + 1) if high is None else high
            step = 10.0 ** math.floor(math.log10((high - low) / 100 or 1))
            sliders[name] = {
                "type": "SliderFloat",
                "label": name,
                "value": value,
                "min": low,
                "max": high,
                "step": step,
            }
    return sliders


_SLIDERS = _sliders()


class _Model(View):
    def __init__(self, **kwargs: Any) -> None:
        moved = {k: v for k, v in kwargs.items() if k in _SLIDERS and v != _SLIDERS[k]["value"]}
        super().__init__(_SCENARIO, _GIVEN["seed"], moved)


@solara.component
def _stand(model: View) -> None:
    update_counter.get()
    solara.Text(model.status, classes=["status"])
    solara.FigureMatplotlib(model.draw_stand(), format="png")


@solara.component
def _curves(model: View) -> None:
    update_counter.get()
    solara.Text("To try other values, move the sliders and press Reset.")
    solara.FigureMatplotlib(model.draw_curves(), format="png")


@solara.component
def Page() -> None:
    model = solara.use_memo(_Model, [])
    SolaraViz(model, components=[_stand, _curves], model_params=_SLIDERS, name=_SCENARIO.title)
