"""The last step of every command that has a folder."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from lifecycle import progress
from lifecycle.scenario import Scenario
from wildharvest._execution.job import Job
from wildharvest._pages import csv, html
from wildharvest._pages.opening import opened
from wildharvest._pages.page import Page
from wildharvest._result import Result
from wildharvest._studies.cautions.caution import Caution

_Result = TypeVar("_Result", bound=Result)


@progress.phase("Writing the report")
def finish(
    job: Job,
    result: _Result,
    report: Callable[[_Result], Page],
    cautions: Sequence[Caution | str] = (),
) -> _Result:
    """Give a result its report and its cautions, and write its tables and page to the job's folder.

    `report` is kept with the result, so it must pickle: a module's function, or a partial of one.
    """
    result.out, result.scenario = job.path, result.scenario or job.scenario
    explain(result, job.record, job.scenario or result.scenario, report, cautions)
    if job.folder:
        tables = {f"{name}.csv": csv.render(table) for name, table in result.tables.items()}
        parameters = list(result.scenario.parameters) if result.scenario else []
        job.save({**tables, **html.files(result._page, list(tables), parameters)})
    return result


def explain(
    result: _Result,
    record: Mapping[str, Any],
    asked: Scenario | None,
    report: Callable[[_Result], Page],
    cautions: Sequence[Caution | str],
) -> None:
    """Give a result a report that opens with the question put to the scenario `asked`."""
    result._explain(partial(opened, report, record["command"], record["options"], asked), cautions)
