"""The page that Solara serves: one widget, drawn in the browser by the files in `web`."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ipyvue
import solara
import traitlets

from lifecycle.compile.resolving import load
from wildharvest._explore import HANDOVER
from wildharvest._explore.controls import controls
from wildharvest._explore.session import Session

_GIVEN = json.loads(Path(os.environ[HANDOVER]).read_text())
_SCENARIO = load(_GIVEN["scenario"])
_CONTROLS = controls(_SCENARIO)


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
        self._session, self._answers = Session(_SCENARIO, _GIVEN["seed"], _CONTROLS), 0
        self.vue_show()

    def vue_show(self, _: object = None) -> None:
        with self._answering() as parts:
            parts.update(setup=self._session.setup(), frame=self._session.frame())

    def vue_reset(self, typed: dict[str, str]) -> None:
        with self._answering() as parts:
            self._session.reset(typed)
            parts.update(setup=self._session.setup(), frame=self._session.frame())

    def vue_step(self, _: object = None) -> None:
        with self._answering() as parts:
            self._session.step()
            parts.update(frame=self._session.frame())

    def vue_keep(self, wanted: bool = False) -> None:
        with self._answering() as parts:
            self._session.keep_as_baseline(wanted)
            parts.update(baseline=self._session.setup()["baseline"])

    def vue_choose(self, unique_id: int | None = None) -> None:
        with self._answering():
            self._session.choose(unique_id)

    @contextmanager
    def _answering(self) -> Iterator[dict[str, object]]:
        """Send what the block gathers. The number makes each answer differ from the last."""
        self._answers += 1
        parts: dict[str, object] = {"number": self._answers}
        try:
            yield parts
            parts["life"] = self._session.life()
            self.answer = json.dumps(parts, separators=(",", ":"), allow_nan=False)
        except Exception as error:
            self.answer = json.dumps({"number": self._answers, "fault": repr(error)})
            raise


@solara.component
def Page() -> None:
    solara.Title(_SCENARIO.title)
    LiveView.element()


@solara.component
def Layout(children: list[Any]) -> None:
    """Leave out Solara's own bar and margins."""
    solara.Div(children=children)
