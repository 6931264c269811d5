"""What every report opens with: the question as it was set, and what is assumed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifecycle import describing, harvest_words, summarising
from lifecycle.errors import listed
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._pages import charts, description, labels, uncertainty
from wildharvest._pages.page import Page, Section

_MOST_SUBJECTS = 3
_MOST_PHRASES = 8
_QUESTIONS = {
    "run": "What becomes of this stand, and do its individuals and its equations agree?",
    "analyze": "How does this population grow in the long run, and what does that rest on?",
    "sweep": "Which of these settings are sustainable, and which of those yields most?",
    "sensitivity": "Which of these parameters matter most?",
    "experiment": "How do these factors, alone and together, change the stand and its harvest?",
    "validate": "Do the simulated individuals and the equations pass the strict checks?",
    "reproduce": "Do the papers' claims hold when they are worked out again?",
}


def opened(
    report: Callable[[Any], Page],
    command: str,
    options: Mapping[str, Any],
    scenario: Scenario | None,
    result: Any,
) -> Page:
    """Return a command's page, with whatever of the opening it has not written itself.

    The ranges in the options `vary` and `free`, and the levels in `factors`, are told in place of
    those parameters' own values.
    """
    page = report(result)
    varied = _varied(options)
    page = replace(page, question=page.question or _QUESTIONS.get(command, ""))
    if scenario is not None:
        page = replace(
            page,
            doubts=[*page.doubts, *([] if page.states_its_doubt else uncertainty.in_all(scenario))],
            setting=page.setting or setting(scenario, varied),
            assumptions=page.assumptions or assumptions(scenario, varied),
            sections=[_with_ranges(section, scenario, varied) for section in page.sections],
        )
    page = _with_own_code(_with_lasting_colours(page), own_code_in(options))
    return labels.in_own_words(page, scenario)


def _with_lasting_colours(page: Page) -> Page:
    panels = iter(charts.with_lasting_colours([p for s in page.sections for p in s.panels]))
    sections = [replace(s, panels=[next(panels) for _ in s.panels]) for s in page.sections]
    return replace(page, sections=sections)


def own_code_in(options: Mapping[str, Any]) -> list[str]:
    """Return the names of the user's classes that a command was given."""
    model = [options["model"]] if "model" in options else []
    return [*model, *options.get("classes", {}).values()]


def _with_own_code(page: Page, names: Sequence[str]) -> Page:
    if not names:
        return page
    said = (
        f"{listed(names)}. It may change any harvest or rate. The harvests, calendar and"
        " assumptions on this page are those of the scenario alone."
    )
    return replace(page, setting=[("Your own code", said), *page.setting])


def _varied(options: Mapping[str, Any]) -> dict[str, str]:
    found = {}
    for name, span in dict(options.get("vary") or options.get("free") or {}).items():
        found[name] = f"from {number(span[0], 6)} to {number(span[1], 6)}"
    for name, levels in options.get("factors") or ():
        shown = (level if isinstance(level, str) else number(level, 6) for level, _ in levels)
        found[name] = f"at {listed(shown)}"
    return found


def setting(scenario: Scenario, varied: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the stand, its harvests, and whatever was changed or is varied."""
    ranges = [f"{summarising.named(scenario, name)} {span}" for name, span in varied.items()]
    is_base = any(name not in scenario.parameters for name in varied)
    parts = {
        "Stand": stand(scenario),
        "Harvests, before the factors act" if is_base else "Harvests": harvests(scenario, varied),
        "Changed": joined(summarising.changes(scenario, varied)),
        "Varied": joined(ranges, most=len(ranges)),
    }
    return [(heading, said) for heading, said in parts.items() if said]


def stand(scenario: Scenario) -> str:
    about = scenario.description.strip().rstrip(".")
    return f"{about}{'. ' if about else ''}{description.extent(scenario)}."


def harvests(scenario: Scenario, varied: Collection[str] = ()) -> str:
    return joined(harvest_words.harvests(scenario, varied)) or "none."


def joined(phrases: list[str], most: int = _MOST_PHRASES) -> str:
    more = f"; and {len(phrases) - most} more" if len(phrases) > most else ""
    return f"{'; '.join(phrases[:most])}{more}." if phrases else ""


def assumptions(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Return what the scenario's form assumes, and then what it marks as assumed."""
    by_note: dict[str, list[str]] = {}
    for what, note in describing.assumptions(scenario).rows:
        subject, name = str(what), str(what).partition(" = ")[0]
        if name in scenario.parameters:
            is_a_number = summarising.fixed(scenario, name, varied) is not None
            subject = (summarising.valued if is_a_number else summarising.named)(scenario, name)
        if subject.removeprefix("population ") in scenario.stages:
            note = str(note).partition(". ")[0]  # the rest may be an account of its data
        if name not in varied:
            by_note.setdefault(str(note).rstrip("."), []).append(subject)
    found = [f"{subject}." for subject in by_note.pop("", [])]
    for note, subjects in by_note.items():
        more = f" and {len(subjects) - _MOST_SUBJECTS} more" * (len(subjects) > _MOST_SUBJECTS)
        found.append(f"{listed(subjects[:_MOST_SUBJECTS])}{more}: {note}.")
    return [_of_its_form(scenario), *found]


def _of_its_form(scenario: Scenario) -> str:
    parts = [
        "Chance draws the years or the parameters"
        if scenario.is_random
        else "No year is good or bad by chance",
    ]
    if scenario.is_linear and not scenario.reads_the_stand:
        parts.append("nothing depends on density")
    if not (scenario.heterogeneity or scenario.meshes or scenario.map):
        parts.append("individuals of one stage have the same rates")
    return f"{'; '.join(parts)}."


def _with_ranges(section: Section, scenario: Scenario, varied: Mapping[str, str]) -> Section:
    table = section.table
    if table is None or not varied:
        return section
    if section.title == description.PARAMETERS:
        is_varied = table["parameter"].isin(list(varied))
        ranges = "varied " + table["parameter"].map(lambda name: varied.get(name, ""))
        follows = table["parameter"].map(lambda name: summarising.follows(scenario, name, varied))
        values = table["value"].mask(follows, table["value"].str.rpartition(" = ")[0])
        table = table.assign(value=values.mask(is_varied, ranges))
        if "basis" in table:
            table = table.assign(basis=table["basis"].mask(is_varied, ""))
    elif section.title == description.ASSUMPTIONS:
        names = table["assumed"].str.partition(" = ")[0]
        ranges = names + ", varied " + names.map(lambda name: varied.get(name, ""))
        assumed = table["assumed"].mask(names.isin(list(varied)), ranges)
        following = [n for n in scenario.parameters if summarising.follows(scenario, n, varied)]
        formulas = assumed.str.rpartition(" = ")[0]
        table = table.assign(assumed=assumed.mask(names.isin(following), formulas))
    return replace(section, table=table)
