"""Put a run's map into words and figures."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from lifecycle.formula.geometry import Rectangle
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._commands.run.map_pattern import kinds_drawn
from wildharvest._commands.run.result import Run
from wildharvest._pages.figures import BLUE, COLOURS, GREEN, GREY, INK, ORANGE
from wildharvest._pages.page import Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLANT_COLOURS = ("#9bd3bd", GREEN, INK)  # from the young to the old


def sentences(result: Run) -> list[str]:
    """Give the part of the gap that is due to space, unless every cause was measured."""
    stand, table = result.scenario.map, result.gap_from_space
    if stand is None or stand.is_mixed or result.engine == "counts" or result.causes is not None:
        return []
    if table is None:
        return [
            "How much of the gap is due to space was not measured, because these individuals cannot"
            " be run in the same way in a well-mixed stand."
        ]
    clear = table[table["due_to_space"].abs() > table["error"]]
    if clear.empty:
        return ["No part of the last year's gaps is clearly due to space."]
    tolerated = (result.tolerance * clear["equations"]).clip(lower=1)
    row = clear.loc[(clear["due_to_space"].abs() / tolerated).idxmax()]
    low, high = (number(row["due_to_space"] + side * row["error"], 3) for side in (-1, 1))
    return [
        f"Space matters most for {row['series']}: of the last year's gap of"
        f" {number(row['gap'], 3)}, {number(row['due_to_space'], 3)} is due to space (90% interval:"
        f" {low} to {high})."
    ]


def sections(result: Run) -> list[Section]:
    found = []
    if result.stand_map is not None:
        found.append(_stand(result.scenario, result.stand_map))
    if result.response is not None:
        found.append(_response(result.scenario, result.response))
    if result.distances is not None:
        found.append(_distances(result.distances))
    if result.ripleys_k is not None:
        found.append(_clumping(result.ripleys_k))
    return found


def _stand(scenario: Scenario, located: pd.DataFrame) -> Section:
    panels = [
        _map(scenario, f"{scenario.step} {year}", located[located["year"] == year])
        for year in (0, scenario.years)
    ]
    text = (
        "The first replicate, at its start and its end. Stages held as counts have no place, and"
        " at most 20,000 of a stage are drawn."
    )
    return Section("The stand on its map", text, panels)


def _map(scenario: Scenario, title: str, located: pd.DataFrame) -> Panel:
    def draw(axes: "Axes") -> None:
        assert scenario.map is not None
        drawn, names = [], []
        for name, stages, style in _styles(scenario):
            own = [scenario.layout.compartments[stage] for stage in stages]
            rows = located[located["population"] == own[0].population]
            rows = rows[rows["stage"].isin([compartment.stage for compartment in own])]
            if len(rows):
                drawn += axes.plot(rows["x"], rows["y"], linestyle="", rasterized=True, **style)
                names.append(name)
        _mark_places(axes, scenario)
        axes.set(xlim=(0, scenario.map.width), ylim=(0, scenario.map.height), aspect="equal")
        axes.spines[:].set_visible(True)
        if drawn:
            axes.legend(drawn, names, loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0)

    return Panel(title, "x (m)", "y (m)", draw)


def _styles(scenario: Scenario) -> list[tuple[str, list[int], dict[str, Any]]]:
    """Plants grow larger and darker with their stage. Animals are triangles."""
    from matplotlib.colors import LinearSegmentedColormap

    kinds, styles = list(kinds_drawn(scenario)), []
    for place, (population, table) in enumerate(scenario.layout.populations.items()):
        own = [(name, stages) for owner, name, stages in kinds if owner == population]
        colours = _PLANT_COLOURS if place == 0 else (COLOURS[place % len(COLOURS)],) * 2
        shade = LinearSegmentedColormap.from_list("", colours)
        for rank, (name, stages) in enumerate(own):
            age = max(0.0, 1 - (len(own) - 1 - rank) / 2.5)
            style = {"marker": "o", "markersize": 1.2 + 2.4 * age**2, "color": shade(age)}
            if table.kind == "disperser":
                style = {"marker": "^", "markersize": 4.5, "color": ORANGE}
            styles.append((name, stages, style | {"markeredgewidth": 0}))
    return styles


def _mark_places(axes: "Axes", scenario: Scenario) -> None:
    for name, place in scenario.places.items():
        if isinstance(place, Rectangle):
            (left, right), (bottom, top) = place.x, place.y
            x, y = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
        else:
            x, y = map(list, zip(*place.points, strict=True))
        is_point = len(set(zip(x, y, strict=True))) == 1
        axes.plot(x, y, "s" if is_point else "-", color=BLUE, linewidth=1.5, clip_on=False)
        axes.annotate(
            name,
            (x[0], y[0]),
            (4, 4),
            textcoords="offset points",
            color=BLUE,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )


def _response(scenario: Scenario, rows: pd.DataFrame) -> Section:
    is_assumed, per_area = rows["assumed"].notna().all(), f"per {scenario.area_unit}"

    def draw(axes: "Axes") -> None:
        density, recruits = rows["density"], rows["recruits"]
        low, high = recruits - rows["error"], recruits + rows["error"]
        axes.fill_between(density, low, high, color=BLUE, alpha=0.2, lw=0, label="90% interval")
        axes.plot(density, recruits, "o-", color=BLUE, markersize=4, label="emerges on the map")
        if is_assumed:
            axes.plot(density, rows["assumed"], "--", color=INK, label="assumed")
        axes.set_ylim(bottom=0)

    first = rows.iloc[0]
    panel = Panel(
        f"recruits of {first['population']}",
        f"{first['animals']} {per_area}",
        f"recruits {per_area}",
        draw,
    )
    text = (
        f"Recruits in the first {scenario.step}, had the stand begun with more or fewer animals,"
        " with the 90% interval of their mean. A recruit is newly born, and past the stages that"
        " animals carry."
    )
    if is_assumed:
        text += " The dashed line is the response that the scenario gives as assumed."
    return Section("Recruitment by the density of dispersers", text, [panel])


def _distances(table: pd.DataFrame) -> Section:
    def panel(event: str, bars: pd.DataFrame) -> Panel:
        def draw(axes: "Axes") -> None:
            edges = [*bars["from"], bars["to"].iloc[-1]]
            axes.stairs(100 * bars["share"], edges, fill=True, color=BLUE, alpha=0.7)

        title = f"{event}: mean {number(bars['mean'].iloc[0], 3)} m"
        return Panel(title, "distance (m)", "% of moves", draw)

    panels = [panel(str(event), bars) for event, bars in table.groupby("event", sort=False)]
    text = "Every move in the first replicate, but for the longest 1%, which only the mean counts."
    return Section("The distances travelled", text, panels)


def _clumping(table: pd.DataFrame) -> Section:
    def panel(population: str, rows: pd.DataFrame) -> Panel:
        def draw(axes: "Axes") -> None:
            from matplotlib.ticker import StrMethodFormatter

            drawn = axes.loglog(rows["radius"][:25], rows["at_random"][:25], "-", color=GREY)
            names = ["at random"]
            for name, own in rows.groupby("series", sort=False):
                drawn += axes.loglog(own["radius"], own["k"].where(own["k"] > 0))
                names.append(str(name))
            axes.legend(drawn, names)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(StrMethodFormatter("{x:,g}"))

        return Panel(population, "radius (m)", "Ripley's K (m\u00b2)", draw)

    panels = [panel(str(name), rows) for name, rows in table.groupby("population", sort=False)]
    text = (
        "Ripley's K in the first replicate's last census: the neighbours within a radius, divided"
        " by their density. Above the grey line they are clumped, and below it evenly spaced."
    )
    return Section("Clumping", text, panels)
