"""Mesa's own `SolaraViz` shows a stand, steps it and resets it."""

import ipyvuetify
import pytest
import solara
from mesa.visualization import SolaraViz, SpaceRenderer, make_plot_component
from mesa.visualization.components import AgentPortrayalStyle
from stands import ROOT

from wildharvest import Stand

SCENARIO = str(ROOT / "runs/households/scenario.toml")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_a_stand_is_drawn_stepped_and_reset():
    stands, drawn = [], set()

    class Watched(Stand):
        def __init__(self, scenario, **kwargs):
            super().__init__(scenario, **kwargs)
            stands.append(self)

    def portrayal(agent):
        drawn.add(agent.stage)
        return AgentPortrayalStyle(size=10)

    model = Watched(SCENARIO, rng=1)
    renderer = SpaceRenderer(model, backend="matplotlib").render(agent_portrayal=portrayal)
    curve, given = make_plot_component("tree.adult"), {"scenario": SCENARIO, "rng": 1}
    page = SolaraViz(model, renderer, [curve], model_params=given)
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    for button in ("Step", "Step", "Reset", "Step"):
        shown.find(ipyvuetify.Btn, children=[button]).widget.click()
    shown.close()
    assert [one.year for one in stands] == [2, 1]
    assert drawn == {"adult", "agouti"}
