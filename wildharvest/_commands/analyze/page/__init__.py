"""The report of `analyze`, put together from the parts that apply."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._pages import description
from wildharvest._pages.page import Draft, Page

Part: TypeAlias = Callable[[Draft, AnalyzeResult], None]


def page(title: str, parts: Sequence[Part], result: AnalyzeResult) -> Page:
    draft = Draft()
    for part in parts:
        part(draft, result)
    if result.scenario:
        draft.sections += description.sections(result.scenario)
    return draft.page(f"Analysis of {title}", states_its_doubt=result.lambda_interval is not None)


def add_to_the_doubts(sentences: list[str], draft: Draft, result: AnalyzeResult) -> None:
    draft.doubts += sentences
