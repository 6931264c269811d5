"""The page that Solara serves: one widget, drawn in the browser by the files in `web`."""

import json
import os
from pathlib import Path
from typing import Any

import ipyvue
import solara
import traitlets

from lifecycle.compile.resolving import load
from wildharvest._explore import HANDOVER
from wildharvest._explore.session import Session

_GIVEN = json.loads(Path(os.environ[HANDOVER]).read_text())
_SCENARIO = load(_GIVEN["scenario"])


def _template() -> str:
    def read(name: str) -> str:
        return (Path(__file__).parent / "web" / name).read_text(encoding="utf-8")

    script = "\n".join(map(read, ("stand.js", "curves.js", "page.js")))
    return (
        f"<template>{read('page.html')}</template>"
        f"<script>{script}</script><style>{read('page.css')}</style>"
    )


class LiveView(ipyvue.VueTemplate):
    """The browser calls the `vue_` methods. Each answers once, and the browser waits for that."""

    template = traitlets.Unicode(_template()).tag(sync=True)
    answer = traitlets.Unicode().tag(sync=True)  # as JSON, so that Vue does not watch every mark

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._session, self._answers = Session(_SCENARIO, _GIVEN["seed"]), 0
        self.vue_show()

    def vue_show(self, _: object = None) -> None:
        self._answer(setup=self._session.setup(), frame=self._session.frame())

    def vue_reset(self, typed: dict[str, str]) -> None:
        self._session.reset(typed)
        self.vue_show()

    def vue_step(self, _: object = None) -> None:
        self._session.step()
        self._answer(frame=self._session.frame())

    def vue_choose(self, unique_id: int | None = None) -> None:
        self._session.choose(unique_id)
        self._answer()

    def _answer(self, **parts: object) -> None:
        self._answers += 1
        parts |= {"life": self._session.life(), "number": self._answers}
        self.answer = json.dumps(parts, separators=(",", ":"))


@solara.component
def Page() -> None:
    solara.Title(_SCENARIO.title)
    LiveView.element()


@solara.component
def Layout(children: list[Any]) -> None:
    """Leave out Solara's own bar and margins."""
    solara.Div(children=children)
