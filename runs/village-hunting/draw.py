"""Draw one stand's young seedlings in the last year, with and without the refuge."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.patches import Rectangle

import wildharvest

HERE = Path(__file__).parent
MARKS = {  # the stages, and how each is drawn
    "young seedlings": ("seedling1", {"s": 2, "color": "#56b48a", "linewidths": 0}),
    "adult trees": ("adult", {"s": 14, "color": "#14452f", "linewidths": 0}),
    "agoutis": ("agouti", {"s": 22, "color": "#d55e00", "marker": "^", "linewidths": 0}),
}

figure, panels = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
for closed, panel in enumerate(panels):
    result = wildharvest.run(
        HERE / "scenario.toml", set={"closed": closed}, replicates=2, seed=1, jobs=1, out=False
    )
    last = result.stand_map[result.stand_map["year"] == result.years]
    for label, (stage, style) in MARKS.items():
        drawn = last[last["stage"].str.startswith(stage)]
        panel.scatter(drawn["x"], drawn["y"], label=label, **style)
    panel.scatter(400, 400, s=70, color="black", marker="s", label="village")
    if closed:
        panel.add_patch(Rectangle((500, 200), 300, 400, fill=False, linestyle="--"))
    title = "With a refuge" if closed else f"After {result.years} years of hunting"
    panel.set(title=title, xlim=(0, 1600), ylim=(0, 800), aspect="equal", xlabel="metres")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.savefig(HERE / "stand.png", dpi=110, bbox_inches="tight")
