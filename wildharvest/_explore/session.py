"""What one open page holds: its run, the run before it, a baseline, and any refused settings."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from lifecycle import summarising
from lifecycle.compile.checks import cautions
from lifecycle.scenario import Scenario
from wildharvest._explore import controls, curves, picture
from wildharvest._explore.controls import Control, RefusedError
from wildharvest._explore.run import Run

SEED = "random seed"  # its control's name, which no parameter can have


class Session:
    """`setup()` changes only at a reset, and `frame()` at every step."""

    def __init__(self, base: Scenario, seed: int, offered: list[Control] | None = None) -> None:
        """`offered` saves working out the scenario's controls again for each page."""
        self._base, self._seed = base, seed
        self._controls = [*(offered or controls.controls(base)), Control(SEED, str(seed))]
        self._already_set = summarising.former_values(base)
        self._curves = curves.curves(base)
        self._last: dict[str, Any] | None = None
        self._baseline: dict[str, Any] | None = None
        self.run: Run | None = None
        self.reset({})

    def reset(self, typed: Mapping[str, str]) -> None:
        """Start again with what the touched controls hold. If that is refused, there is no run."""
        self._last = self._so_far() or self._last
        self.run, self._refusal, self._typed = None, None, dict(typed)
        try:
            self.run = self._start(typed)
        except RefusedError as refusal:
            self._refusal = refusal

    def keep_as_baseline(self, wanted: bool) -> None:
        """Keep this run's curves through every reset, or forget those that were kept."""
        self._baseline = self._so_far() if wanted else None

    def _so_far(self) -> dict[str, Any] | None:
        if self.run is None or self.run.series.shape[1] == 1:
            return None
        return {"settings": self._settings, "curves": curves.values(self._curves, self.run.series)}

    def step(self) -> None:
        if self.run:
            self.run.step()

    def choose(self, unique_id: int | None) -> None:
        if self.run:
            self.run.lives.choose(unique_id)

    def setup(self) -> dict[str, Any]:
        base = self._base
        setup = {
            "title": base.title,
            "step": base.step,
            "years": base.years,
            "seasons": list(dict.fromkeys(event.season for event in base.events if event.season)),
            "kinds": base.year_kinds,
            "carries": any(event.carry for event in base.events),
            "controls": [asdict(control) for control in self._controls],
            "typed": self._typed,
            "curves": [curve._asdict() for curve in self._curves],
            "last": self._last,
            "baseline": self._baseline,
            "refusal": self._refusal_in_words(),
        }
        if self.run is None:
            return setup
        return setup | {
            "settings": self._settings,
            "ground": picture.ground(self.run.scenario),
            "equations": curves.values(self._curves, self.run.equations),
            "cautions": cautions(self.run.scenario),
        }

    def frame(self) -> dict[str, Any] | None:
        run = self.run
        if run is None:
            return None
        return {
            "status": f"{run.scenario.step.capitalize()} {run.stand.year}, {run.moment}",
            "season": run.season,
            "kinds": run.kinds,
            "over": run.is_over,
            "failure": run.failure,
            "suspects": self._suspects(run),
            "census": run.series.shape[1] - 1,
            "curves": curves.values(self._curves, run.series),
            **picture.picture(run),
        }

    def life(self) -> dict[str, Any] | None:
        return picture.life(self.run) if self.run else None

    def _start(self, typed: Mapping[str, str]) -> Run:
        seed = typed.get(SEED, str(self._seed)).strip()
        if not (seed.isdecimal() and len(seed) < 100):
            raise RefusedError([SEED], "Give a whole number, 0 or more.")
        values = controls.changed_values(self._controls[:-1], typed)
        run = controls.with_values(self._base, values, partial(Run, seed=int(seed)))
        shown = {name: controls.exactly(value) for name, value in values.items()}
        set_at_the_start = {c.name: c.value for c in self._controls if c.name in self._already_set}
        changes = [f"{name} = {value}" for name, value in (set_at_the_start | shown).items()]
        self._settings: str = f"{', '.join(changes) or 'no changes'}; {SEED} {int(seed)}"
        self._changed = shown
        return run

    def _suspects(self, run: Run) -> dict[str, str]:
        """Return the controls that the event which stopped the run reads: those changed, if any."""
        read = controls.read_by(run.scenario, [run.coming_event]) if run.failure else set()
        values = {c.name: self._changed.get(c.name, c.value) for c in self._controls}
        names = [name for name in self._changed if name in read] or [n for n in values if n in read]
        return {name: f"{summarising.named(self._base, name)} = {values[name]}" for name in names}

    def _refusal_in_words(self) -> dict[str, Any] | None:
        if self._refusal is None:
            return None
        names = self._refusal.names
        settings = " with ".join(
            f"{summarising.named(self._base, name)} = {self._typed[name] or '(empty)'}"
            for name in names
        )
        return {
            "names": names,
            "heading": f"Refused: {settings or 'this scenario'}. Nothing runs.",
            "reason": str(self._refusal),
        }
