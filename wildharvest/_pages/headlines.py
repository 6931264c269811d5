"""What a reader must be told before a best setting or a limit is named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lifecycle.errors import listed
from lifecycle.harvest_words import other_harvests
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from lifecycle.summarising import named

_ACCEPTABLE_RISK = 0.05  # where the user has set no bound


def is_risky(risk: float) -> bool:
    return risk > _ACCEPTABLE_RISK


@dataclass(frozen=True)
class Doubts:
    """Reasons not to take a setting at its face value.

    Attributes:
        risk: That of `danger`, at the setting. It is left at zero if the user's bound holds it.
        unsustained: The populations that the setting, kept up, would not sustain.
        setting: Its values, which are judged against their `ranges`.
    """

    risk: float = 0.0
    danger: str = ""
    unsustained: Sequence[str] = ()
    setting: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def opening(self, scenario: Scenario, subject: str) -> list[str]:
        """Return the first sentence of the answer, if there is anything to say."""
        found = []
        if is_risky(self.risk):
            found.append(f"is not safe: the risk that {self.danger} is {percent(self.risk)}")
        if self.unsustained:
            found.append(f"is not sustainable for {listed(self.unsustained)} in the long run")
        if zero := [named(scenario, name) for name, value in self.setting.items() if value == 0]:
            found.append(f"has {listed(zero)} at zero")
        ends = [
            f"{named(scenario, name)} = {number(value, 6)}"
            for name, value in self.setting.items()
            if value != 0 and value in self.ranges[name]
        ]
        if ends:
            found.append(f"is at the end of the range that was tried ({listed(ends)})")
        return [f"Take care: {subject} {'; and it '.join(found)}."] if found else []


def beyond_the_range(scenario: Scenario, ranges: Mapping[str, Sequence[float]]) -> list[str]:
    """Name what else could make a harvest safe, where no setting in these ranges is."""
    found = []
    if others := other_harvests(scenario, ranges):
        found.append(f"This is with {listed(others)} still going on, which may be the cause.")
    if all(min(ends) > 0 for ends in ranges.values()):
        found.append("A lighter harvest, outside this range, may be safe.")
    return found
