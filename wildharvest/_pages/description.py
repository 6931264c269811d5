"""A scenario in tables and words, for `show` and for the end of every report."""

from dataclasses import replace

import pandas as pd

from lifecycle import describing
from lifecycle.numbers import counted, number
from lifecycle.scenario import Scenario
from wildharvest._pages.diagram import life_cycle_panels
from wildharvest._pages.page import Section

PARAMETERS, ASSUMPTIONS = "Parameters", "Assumptions"
_SPELT_OUT = ("plot", "hectare", "acre", "site")
_LOGISTIC = (
    "Growth and harvest go on all year: dx/dt = r x (1 - x/k) - h_l x, where the growth rate r"
    " moves towards r_e - alpha h_n - beta h_l with a lag of tau years. As individuals, each plant"
    " holds one of k sites, and the year is cut into {}."
)
_DIAGRAM = (
    "Each arrow is a way from one stage to another, after any harvest. A parameter that a study"
    " varies is held at one value here."
)


def horizon(scenario: Scenario) -> str:
    return counted(scenario.years, scenario.step)


def extent(scenario: Scenario) -> str:
    area, unit = scenario.area, scenario.area_unit
    ground = counted(area, unit) if unit in _SPELT_OUT else f"{number(area)} {unit}"
    if unit == "stand":  # the default, where no unit was given
        ground = "one stand" if area == 1 else f"an area of {number(area)}"
    said = f"{horizon(scenario)} on {ground}"
    if scenario.map:
        width, height = number(scenario.map.width), number(scenario.map.height)
        said += f", on a map of {width} by {height} m whose edges {scenario.map.edges}"
    return said


def logistic_text(scenario: Scenario) -> str:
    return _LOGISTIC.format(counted(scenario.steps_per_year, "step"))


def table(described: describing.Rows) -> pd.DataFrame:
    """Return rows as a table, without the columns that are empty throughout."""
    found = pd.DataFrame(described.rows, columns=described.headings)
    return found.loc[:, (found != "").any() | found.empty]


def assumptions(scenario: Scenario) -> pd.DataFrame:
    headings, rows = describing.assumptions(scenario)
    return pd.DataFrame(rows, columns=headings)


def sections(scenario: Scenario, *, brief: bool = False) -> list[Section]:
    """Return what a reader needs in order to know what was modelled."""
    # This needs scipy, which listing the catalogue does not.
    from aggregate.equations import equations_of

    about = [scenario.description, scenario.source and f"Source: {scenario.source}."]
    about += [f"{note.rstrip('.')}." for note in describing.population_notes(scenario)]
    stages = table(describing.life_cycle(scenario))
    panels = life_cycle_panels(scenario, equations_of(scenario).mean_matrices())
    text = " ".join(about).strip()
    found = [Section("Life cycle", text, panels, stages, brief=brief, caption=_DIAGRAM)]
    if scenario.is_logistic:
        found.append(Section("Calendar", logistic_text(scenario), brief=brief))
    else:
        text = "From one census to the next. Recruits join at the next census unless marked."
        events = table(describing.calendar(scenario))
        found.append(Section("Calendar", text, table=events, brief=brief))
    for title, rows in (
        ("Places", table(describing.places(scenario))),
        ("Kinds of year", table(describing.year_kinds(scenario))),
        ("Traits", table(describing.traits(scenario))),
        (PARAMETERS, table(describing.parameters(scenario))),
        ("Variables", table(describing.variables(scenario))),
        ("What the outcomes are", table(describing.outcomes(scenario))),
        ("Factors", table(describing.factors(scenario))),
        (ASSUMPTIONS, assumptions(scenario)),
    ):
        if len(rows):
            found.append(Section(title, table=rows, brief=brief))
    return [replace(section, folded=True) for section in found]
