"""Write estimates as a scenario's parameters, with their posterior and their good and bad years."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from aggregate.inference.posterior import years
from aggregate.inference.posterior.priors import OF_STAGES, Priors, written
from lifecycle.errors import listed
from lifecycle.formula.values import Array
from lifecycle.variants.uncertainty import with_a_posterior
from wildharvest._data.account import Aside, Doubt

GOOD_YEAR = "good_year"


@dataclass
class Estimates:
    """The parameters of one fit, as they are added. Each list holds labels."""

    priors: Priors
    intervals: int  # of data
    prior_names: Collection[str] = OF_STAGES  # of those that bear on it
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    draws: dict[str, Array] = field(default_factory=dict)
    unsettled: list[str] = field(default_factory=list)
    mostly_prior: list[str] = field(default_factory=list)
    _assumed_to_vary: list[str] = field(default_factory=list)
    _of_variation: set[str] = field(default_factory=set)

    @property
    def priors_used(self) -> dict[str, float]:
        return {name: getattr(self.priors, name) for name in self.prior_names}

    def add(self, wanted: str, label: str, value: float, draws: Array, **keys: Any) -> str:
        """Return the name that the parameter was given."""
        name = self.free_name(wanted)
        self.parameters[name] = {"value": float(f"{value:.7g}"), "label": label, "basis": "derived"}
        self.parameters[name] |= keys
        self.draws[name] = draws
        return name

    def free_name(self, wanted: str) -> str:
        text = unicodedata.normalize("NFKC", wanted).replace("+", " plus")
        name = "_".join(re.findall(r"[^\W_]+", text))[:80]
        name = "".join(letter for letter in name if f"a{letter}".isidentifier())
        while name in self.parameters:
            name += "_again"
        return name

    def add_variation(
        self, wanted: str, label: str, draws: Array, *, is_assumed: bool, **keys: Any
    ) -> str:
        """Add a parameter that says how a rate varies between years."""
        name = self.add(wanted, label, float(f"{np.median(draws):.3g}"), draws, **keys)
        self._of_variation.add(name)
        if is_assumed or self.intervals < 2:
            self.parameters[name] |= {
                "basis": "assumed",
                "note": "It is little more than its prior",
            }
        return name

    def add_sd(self, name: str, label: str, draws: Array, *, is_assumed: bool, unit: str) -> str:
        if is_assumed:
            self._assumed_to_vary.append(label)
        words = f"variation between years in {label}"
        return self.add_variation(f"{name}_sd", words, draws, is_assumed=is_assumed, unit=unit)

    def following(self, distribution: str, sd: str, label: str, links: Array) -> dict[str, str]:
        """Return the draw of a rate whose sd has been added."""
        words = f"correlation of {label} with a good year"
        name = f"{sd.removesuffix('_sd')}_link"
        link = self.add_variation(name, words, links, is_assumed=False, within=[-1, 1])
        if self.intervals < 2:  # to say that the sd is assumed is enough
            del self.parameters[link]["basis"], self.parameters[link]["note"]
        return {"distribution": distribution, "sd": sd, "follows": GOOD_YEAR, "correlation": link}

    def written_into(self, scenario: dict[str, Any]) -> dict[str, Any]:
        parameters = scenario["parameters"] | self.parameters
        if self._of_variation:
            note = "How good this year is, in standard deviations. Each kind of year sets it"
            parameters[GOOD_YEAR] = {"value": 0, "label": "goodness of the year", "note": note}
            scenario = scenario | {"year_kinds": _kinds_of_year()}
        note = f"Priors: {written(self.priors_used)}"
        return with_a_posterior(scenario | {"parameters": parameters}, self.draws, note)

    def table(self) -> pd.DataFrame:
        """Return each rate with its 95% interval."""
        rows = [
            (name, self.parameters[name]["value"], *np.quantile(draws, [0.025, 0.975]))
            for name, draws in self.draws.items()
            if name not in self._of_variation
        ]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def notes(self) -> list[str]:
        found: list[str] = []
        if self.unsettled:
            found.append(
                Doubt(
                    f"The fit did not converge for {listed(self.unsettled)}, so its uncertainty may"
                    " be wrong. Use fewer stages, or censuses that are closer together."
                )
            )
        if self.mostly_prior:
            found.append(
                f"The data say very little of {listed(self.mostly_prior)}: the posterior is little"
                " more than its prior. Follow more plants there, or use fewer stages."
            )
        if self.intervals < 2 and self._of_variation:
            found.append(
                "One interval says nothing of how years differ, so that variation is assumed."
                f" `prior={ {'years': self.priors.years}!r}` sets it, and 0 makes all years alike."
            )
        elif self._assumed_to_vary:
            found.append(
                Aside(
                    f"The variation between years in {listed(self._assumed_to_vary)} is little more"
                    " than its prior, and is marked as assumed."
                )
            )
        return found


def mean_over_the_kinds(by_kind: Array) -> Array:
    """The last axis is the kind of year."""
    return np.average(by_kind, axis=-1, weights=[*years.WEIGHTS.values()])


def _kinds_of_year() -> dict[str, Any]:
    return {
        kind: {"weight": years.WEIGHTS[kind], "set": {GOOD_YEAR: round(goodness, 9)}}
        for kind, goodness in years.GOODNESS.items()
    }
