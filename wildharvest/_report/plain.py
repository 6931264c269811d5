"""The report of a result that needs no more than a sentence and its tables."""

from wildharvest._rendering.page import Page, Section
from wildharvest._report.describing import description
from wildharvest._results.base import Result


def page(answer: str, result: Result) -> Page:
    sections = [Section(name, table=table, brief=True) for name, table in result.tables.items()]
    if result.scenario is None:
        return Page("wildharvest", [answer], sections)
    return Page(result.scenario.title, [answer], sections + description.sections(result.scenario))
