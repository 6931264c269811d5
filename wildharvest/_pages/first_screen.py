"""What a reader sees without scrolling: the question, the answer, its doubts and one figure."""

import re
from typing import NamedTuple

from wildharvest._pages.page import Page, Panel, Section
from wildharvest._studies.cautions.caution import Severity

_MOST_WORDS = 145  # which leaves a phone room for the headings and the figure
_END_OF_A_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z`'-])")


class FirstScreen(NamedTuple):
    question: str
    lead: list[str]
    doubts: list[str]
    more_doubts: int  # that could reverse the answer, and for which there is no room
    figure: tuple[int, int] | None  # its place among the figures, and that of the panel


def first_screen(page: Page, parameters: list[str]) -> FirstScreen:
    """`parameters` are names that may follow a label, in brackets. Here the label is enough."""

    def plain(text: str) -> str:
        return re.sub(r" \((\w+)\)", lambda own: "" if own[1] in parameters else own[0], text)

    question, lead = plain(page.question), [*map(plain, page.lead or page.answer[:1])]
    serious = [caution.text for caution in page.cautions if caution.severity == Severity.SERIOUS]
    whole = [plain(text) for text in dict.fromkeys([*serious, *page.doubts])]
    room = _MOST_WORDS - _words(page.title, question, *lead)
    doubts = [_END_OF_A_SENTENCE.split(text)[0] for text in whole]
    while len(doubts) > 1 and _words(*doubts) > room:
        doubts.pop()
    for place in range(len(doubts)):
        if _words(*doubts[:place], whole[place], *doubts[place + 1 :]) <= room:
            doubts[place] = whole[place]
    return FirstScreen(question, lead, doubts, len(whole) - len(doubts), _figure(page.figures))


def _words(*texts: str) -> int:
    return sum(len(text.split()) for text in texts)


def _figure(figures: list[Section]) -> tuple[int, int] | None:
    panels: dict[tuple[int, int], Panel] = {
        (number, place): panel
        for number, figure in enumerate(figures)
        for place, panel in enumerate(figure.panels)
    }
    return max(panels, key=lambda where: panels[where].leads, default=None)
