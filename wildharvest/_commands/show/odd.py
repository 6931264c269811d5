"""Describe a scenario's agent model in the ODD form (Grimm and others 2020, JASSS 23(2):7)."""

import re

import pandas as pd

from abm.plan import pooled_stages
from lifecycle import describing
from lifecycle.errors import listed
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from wildharvest._pages import description
from wildharvest._pages.page import cell
from wildharvest._version import __version__


def odd(scenario: Scenario) -> str:
    """Return the description as Markdown."""
    pooled = [scenario.layout.label(stage) for stage in pooled_stages(scenario)]
    differences = listed(scenario.heterogeneity)
    interaction = (
        "Individuals do not interact."
        if scenario.is_linear and not scenario.reads_the_stand
        else "Individuals interact only through densities, and through any threshold or quota."
    )
    ground = f"The stand is {counted(scenario.patches, 'patch')}, with no distances."
    start = "Every replicate starts from these counts."
    if scenario.map:
        ground = "Each individual has a place, x and y in metres, on a continuous map."
        start += " Individuals stand where an inventory has them, and otherwise at random."
        interaction = interaction if scenario.map.is_mixed else _interaction_on_a_map(scenario)
    environment = ""
    if scenario.is_random:
        environment = (
            " Years, parameters or updates vary among replicates, from streams of their own."
        )
    adaptation = "None."
    if scenario.variables:
        adaptation = (
            f"None in the individuals. The stand remembers {_plain(listed(scenario.variables))},"
            " which update events set and rates may read. A draw in an update is the stand's own."
        )
    sections = {
        "Purpose and patterns": [
            "The model asks how much can be harvested, when, and at what risk. It is judged by"
            " whether the mean of its replicates follows the same scenario solved as equations;"
            " that does not show that it fits a real population.",
            _plain(scenario.description),
        ],
        "Entities, state variables and scales": [
            f"The entities are individuals of {_plain(listed(scenario.stages))}. Each has a stage"
            + (
                f", and they also differ in {differences}."
                if differences
                else ", and those of one stage are alike."
            )
            + (f" {_plain(listed(pooled))} are held as counts." if pooled else ""),
            f"{ground} It runs for {description.extent(scenario)}.",
            _table(description.table(describing.places(scenario))),
        ],
        "Process overview and scheduling": [
            description.logistic_text(scenario)
            if scenario.is_logistic
            else "Each step runs these events in order. Within an event every individual draws from"
            " the same snapshot, so their order cannot matter. Recruits join at the next census"
            " unless marked.",
            _table(description.table(describing.calendar(scenario))),
        ],
        "Design concepts": [
            "*Basic principles.* Individual fates and births, with the rates of the"
            " equations as their means.",
            "*Emergence.* Stage structure, yield and risk emerge. The vital rates are imposed.",
            f"*Adaptation, objectives, learning, prediction and collectives.* {adaptation}",
            f"*Sensing and interaction.* {interaction}",
            "*Stochasticity.* Each individual draws its fate in each event. Births are Poisson,"
            f" and an exact take is rounded at random.{environment}",
            "*Observation.* At each census: the count of each stage, and what each harvest took.",
            _table(description.table(describing.outcomes(scenario))),
        ],
        "Initialization": [
            start,
            _table(description.table(describing.life_cycle(scenario))),
            _table(description.table(describing.variables(scenario))),
        ],
        "Input data": [
            "None, beyond any schedules among the parameters.",
            _table(description.table(describing.year_kinds(scenario))),
        ],
        "Submodels": [
            "The events above, with these parameters. census() and now() are densities at the last"
            " census and at the event.",
            _table(description.table(describing.parameters(scenario))),
            _table(description.table(describing.traits(scenario))),
            _table(description.assumptions(scenario)),
        ],
    }
    source = f" Source: {_plain(scenario.source)}." if scenario.source else ""
    blocks = [
        f"# {_plain(scenario.title)}",
        "This follows the ODD protocol (Grimm and others 2020), for wildharvest"
        f" {__version__}.{source}",
    ]
    for place, (title, parts) in enumerate(sections.items(), start=1):
        blocks += [f"## {place}. {title}", *filter(None, parts)]
    return "\n\n".join(blocks) + "\n"


def _interaction_on_a_map(scenario: Scenario) -> str:
    said = (
        "Rates may read the whole stand's densities and, as each event begins, an individual's"
        " neighbours and its distance from places and from its parent. A move has a random"
        " direction, and a distance drawn from the event's kernel."
    )
    if any(event.carry for event in scenario.events):
        said += (
            " In a carry event each animal finds each seed within its reach by chance, and one of a"
            " seed's finders gets it. The animal handles a random choice of its finds, up to its"
            " capacity. It eats some, and caches the rest."
        )
    return said


def _plain(text: str) -> str:
    return re.sub(r"([\\`*|<\[])", r"\\\1", " ".join(text.split()))


def _table(table: pd.DataFrame) -> str:
    rows = [
        list(table),
        ["---"] * table.shape[1],
        *([_plain(cell(v)) for v in row] for row in table.itertuples(index=False)),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows) if len(table) else ""
