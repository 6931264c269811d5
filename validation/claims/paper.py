"""A published claim beside what the product computes, and the status that follows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

ENSEMBLES = "individuals and equations"
PRINTED_AND_COMPUTED = "printed and computed numbers"
_NUMBER = re.compile(r"-?\d+(?:\.(\d+))?(?:e(-?\d+))?")


@dataclass(frozen=True)
class Claim:
    """What was printed, what we compute, and what an independent recomputation gave.

    A mismatch with the paper is a finding. A departure from `reference` is our own failure.
    """

    claim: str
    printed: str
    computed: list[float]
    reference: str
    holds: bool | None  # None: the paper does not give what is needed to check it
    reading: str
    reason: str
    slack: float  # allowed from the reference beyond its last digit, for sampling or a grid
    labels: Sequence[str] = ()  # one for each number
    figure: str = ""  # the title of the figure that shows it
    about: float = 0  # allowed from a printed number, beyond its last digit

    @property
    def printed_numbers(self) -> list[str]:
        """The numbers as the paper has them; none for a claim made in words."""
        return [found[0] for found in _NUMBER.finditer(self.printed)]

    @property
    def matches(self) -> list[bool]:
        """Whether each printed number is the one computed."""
        pairs = zip(self.computed, self.printed_numbers, strict=False)
        return [_match([value], printed, 0.5, self.about) for value, printed in pairs]

    @property
    def reference_numbers(self) -> list[str]:
        return [found[0] for found in _NUMBER.finditer(self.reference)]

    @property
    def status(self) -> str:
        if self.holds is None:
            return "cannot be checked"
        if not self.holds:
            return "does not reproduce"
        return "reproduces under a stated reading" if self.reading else "reproduces"

    @property
    def passed(self) -> bool:
        return not self.reference or _match(self.computed, self.reference, 1.0, self.slack)


class Commands(NamedTuple):
    """The commands that some claims are worked out by, handed down from the floor above."""

    run: Callable[..., Any]
    analyze: Callable[..., Any]
    fit: Callable[..., Any]
    optimize: Callable[..., Any]
    sweep: Callable[..., Any]
    sensitivity: Callable[..., Any]


class Curves(NamedTuple):
    title: str
    x_label: str
    y_label: str
    x: ArrayLike
    curves: Mapping[str, ArrayLike]
    from_zero: bool = True
    level: float | None = None


class Overlay(NamedTuple):
    """One series of a run's summary."""

    title: str
    rows: pd.DataFrame


class FromResult(NamedTuple):
    """A command's own main panels: all, or those of some names. `title` has {} for the panel's."""

    result: Any
    title: str = "{}"
    only: tuple[str, ...] = ()


Figure: TypeAlias = Curves | Overlay | FromResult


@dataclass
class Paper:
    """One paper's claims and figures, in the order in which they are worked out."""

    title: str
    source: str
    seed: int
    commands: Commands
    claims: list[Claim] = field(default_factory=list)
    figures: dict[str, list[Figure]] = field(default_factory=dict)  # panels, by figure's title

    def number(
        self,
        claim: str,
        printed: str,
        computed: Any,
        reference: str,
        *,
        labels: str,
        figure: str = PRINTED_AND_COMPUTED,
        about: float = 0,
        reading: str = "",
        reason: str = "",
        slack: float = 0,
    ) -> None:
        """Add printed numbers. They hold if ours round to them, or lie within `about` of them.

        `labels` names each number, with semicolons between, and `figure` is where they are drawn.
        """
        values = np.ravel(computed).astype(float).tolist()
        holds = _match(values, printed, 0.5, about)
        shown = labels.split("; "), figure, about
        self.claims.append(
            Claim(claim, printed, values, reference, holds, reading, reason, slack, *shown)
        )

    def statement(
        self,
        claim: str,
        holds: Any,
        computed: Any,
        reference: str,
        *,
        labels: str,
        figure: str,
        reading: str = "",
        reason: str = "",
        slack: float = 0,
    ) -> None:
        """Add a claim made in words, with the numbers that decide it."""
        values, decided = (
            np.ravel(computed).astype(float).tolist(),
            None if holds is None else bool(holds),
        )
        shown = labels.split("; ") if labels else [], figure
        self.claims.append(
            Claim(claim, "in words", values, reference, decided, reading, reason, slack, *shown)
        )

    def draw(self, figure: str, *panels: Figure) -> None:
        """Add panels to the figure of this title."""
        self.figures.setdefault(figure, []).extend(panels)

    def overlay(
        self, title: str, scenario: Any, *series: str, engine: str = "counts", **options: Any
    ) -> None:
        """Draw the individuals' ensemble under the equations."""
        summary = self.commands.run(
            scenario, replicates=256, seed=self.seed, engine=engine, jobs=1, out=False, **options
        ).summary
        for name in series:
            rows = summary[(summary["population"] + " " + summary["series"]) == name]
            self.draw(ENSEMBLES, Overlay(f"{title}: {name}", rows))


def _stated(text: str) -> Iterator[tuple[float, float]]:
    """Yield each number in a text with the size of its last digit."""
    for found in _NUMBER.finditer(text):
        yield float(found[0]), 10.0 ** (int(found[2] or 0) - len(found[1] or ""))


def _match(values: list[float], text: str, digits: float, slack: float) -> bool:
    pairs = zip(values, _stated(text), strict=True)
    return all(
        abs(value - stated) <= max(digits * unit * 1.000001, slack)
        for value, (stated, unit) in pairs
    )
