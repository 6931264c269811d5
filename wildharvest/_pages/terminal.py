"""Print a page's answer, its brief sections and its warnings."""

from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lifecycle.users_text import visible
from wildharvest._pages.page import Page, Section, cell, is_numeric
from wildharvest._studies.cautions.caution import Severity

_WIDTH_IN_A_FILE = 120


class PlainConsole(Console):
    """A console on which no text is markup, and none can send the terminal a code."""

    def __init__(self, *, stderr: bool = False) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False)

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(visible(text), **options)


def show(page: Page) -> None:
    console = PlainConsole()
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    console.print(page.title, style="bold")
    for heading, said in page.setting:
        console.print(f"{heading}: {said}", style="dim", soft_wrap=not console.is_terminal)
    for sentence in page.sentences:
        console.print(sentence, soft_wrap=not console.is_terminal)
    for section in page.sections:
        if section.brief:
            _show_section(console, section)
    if page.warnings:
        console.print("\nTake care", style="bold yellow")
    shown = [c for c in page.cautions if c.severity > Severity.NOTE or not page.folds_notes]
    for caution in shown:
        console.print(f"- {caution.text}", soft_wrap=not console.is_terminal)
    if folded := len(page.cautions) - len(shown):
        console.print(f"- Lesser notes ({folded}) are in the scenario file, and in --json.")


def _show_section(console: Console, section: Section) -> None:
    console.print(f"\n{section.title}", style="bold")
    if section.text:
        console.print(section.text)
    if section.table is not None:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for name, column in section.table.items():
            numeric = is_numeric(column)
            longest = max(
                (len(word) for value in column for word in cell(value).split()), default=0
            )
            table.add_column(
                str(name),
                justify="right" if numeric else "left",
                overflow="fold",
                min_width=min(longest, 24),
            )
        for row in section.table.itertuples(index=False):
            table.add_row(*map(cell, row))
        console.print(table)
    if section.code:
        console.print(Padding(section.code, (0, 2), expand=False))
