"""Put a run into words and figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from lifecycle.numbers import number
from lifecycle.runtime.trajectories import Column
from validation.verdict import Verdict
from wildharvest._commands.run.page import causes, mapped, outcomes, seasons, sizes
from wildharvest._commands.run.page.courses import CourseReport
from wildharvest._commands.run.page.fate import FateReport
from wildharvest._commands.run.page.verdict import VerdictReport
from wildharvest._commands.run.result import Run
from wildharvest._pages import description, estimation, fates, uncertainty
from wildharvest._pages.page import Page, Section
from wildharvest._spelling import shell_word
from wildharvest._studies.decline import RiskTerms


def page(
    verdict: Verdict,
    differing_harvests: Sequence[tuple[Column, float, float]],
    versions: Mapping[str, str],
    note: str,
    terms: RiskTerms,
    own_code: Sequence[str],
    result: Run,
) -> Page:
    parts = result, verdict, terms, own_code, bool(note)
    judged, fate, courses = VerdictReport(*parts), FateReport(*parts), CourseReport(*parts)
    scenario, (headline, *judgement) = result.scenario, judged.judgement()
    outcome, *answer = (fate.outcome(population) for population in scenario.stages)
    outcome += fate.second_population()
    doubts = fate.other_falls() + fate.still_falling()
    for population in scenario.stages:
        answer += fate.with_chance_alone(population)
        if result.estimation is not None:
            answer += estimation.of_a_run(result.estimation, result.scenario, terms, population)
    answer += uncertainty.of_an_older_file(result.scenario)
    answer += fates.sentences(scenario, result.key_stages) + outcomes.sentences(result)
    for name, money in (("profit", result.profit), ("objective", result.objective)):
        if money:
            answer.append(
                f"The {name} averages {number(money['mean'])} (90% of replicates:"
                f" {number(money['q05'])} to {number(money['q95'])})."
            )
    sections = [
        courses.stand(),
        fate.last_census(),
        *causes.sections(result),
        *seasons.sections(result),
    ]
    sections += [*mapped.sections(result), *sizes.sections(result)]
    sections += [courses.harvests(), *outcomes.sections(result), courses.risk()]
    # Where individuals differ, the gap is a finding.
    sections.insert(2 if result.relaxed else len(sections), judged.gaps())
    sections += [*courses.stages(), *fate.spread()]
    if result.estimation is not None:
        sections.append(estimation.section(result.estimation, result.scenario))
    sections += [*description.sections(result.scenario), _repeat_section(result, versions)]
    warnings = [note] if note else []
    for column, seen, expected in differing_harvests:
        warnings.append(
            f"The individuals and the equations differ in '{column.series}', which the verdict does"
            f" not judge. Over all the years, the individuals average {number(seen)} and the"
            f" equations give {number(expected)}."
        )
    of_causes = causes.sentences(result)
    if result.causes is not None:
        headline += f" {of_causes.pop(0)}"
    return Page(
        result.scenario.title,
        answer,
        sections,
        warnings + fate.extinctions(),
        lead=[outcome, headline],
        doubts=doubts,
        verdict=[*judgement, *mapped.sentences(result), *of_causes, *seasons.sentences(result)],
        method=[judged.method()],
        other_panels=courses.every_series,
    )


def _repeat_section(result: Run, used: Mapping[str, str]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in used.items())
    text = (
        f"run.json holds the whole scenario, the options and the seed ({result.seed}). The same"
        f" versions give the same numbers: {versions}."
    )
    path = shell_word((result.out or Path()) / "run.json")
    return Section("How to repeat this run", text, code=f"wildharvest run {path}", folded=True)
