"""Collect the parts of an analysis as they are found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wildharvest._rendering.page import Page, Section


@dataclass
class Findings:
    answer: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def page(self, title: str) -> Page:
        return Page(title, self.answer, self.sections, list(dict.fromkeys(self.warnings)))
