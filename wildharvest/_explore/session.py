"""What one open page holds: its run, the run before it, and any settings that were refused."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from lifecycle import summarising
from lifecycle.compile.checks import cautions
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario
from wildharvest._explore import controls, curves, picture
from wildharvest._explore.controls import RefusedError
from wildharvest._explore.run import Run

SEED = "random seed"  # its control's name, which no parameter can have


class Session:
    """`setup()` changes only at a reset, and `frame()` at every step."""

    def __init__(self, base: Scenario, seed: int) -> None:
        self._base, self._seed = base, seed
        self._controls = controls.controls(base)
        self._controls.append(controls.Control(SEED, str(seed)))
        self._already_set = summarising.former_values(base)
        self._curves = curves.curves(base)
        self._last: dict[str, Any] | None = None
        self.run: Run | None = None
        self.reset({})

    def reset(self, typed: Mapping[str, str]) -> None:
        """Start again with what the touched controls hold. If that is refused, there is no run."""
        if self.run and self.run.series.shape[1] > 1:
            self._last = {
                "settings": self._settings,
                "curves": curves.values(self._curves, self.run.series),
            }
        self.run, self._refusal, self._typed = None, None, dict(typed)
        try:
            self.run = self._start(typed)
        except RefusedError as refusal:
            self._refusal = refusal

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
        scenario = controls.with_values(self._base, values)
        shown = {name: controls.exactly(value) for name, value in values.items()}
        set_at_the_start = {c.name: c.value for c in self._controls if c.name in self._already_set}
        changes = [f"{name} = {value}" for name, value in (set_at_the_start | shown).items()]
        self._settings: str = f"{', '.join(changes) or 'no changes'}; {SEED} {int(seed)}"
        try:
            return Run(scenario, int(seed))
        except InputError as error:
            raise RefusedError(list(values), str(error)) from None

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
