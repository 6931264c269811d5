"""Offer a harvest to the user's `Stand.choose`, and check what it returns."""

from collections.abc import Iterable
from typing import Any

from abm import draws
from abm.objects.counted import Pool
from abm.objects.decisions import Decisions, Leaving
from abm.objects.individual import Individual, group_of, is_alive, key_of
from lifecycle.errors import InputError, listed
from lifecycle.operations import Choice, chosen_key


class Offer:
    def __init__(self, decisions: Decisions, choice: Choice) -> None:
        self._decisions, self._state, self._choice = decisions, decisions.state, choice
        self._harvest, reader = decisions.event.name, decisions.state.reader
        salt = reader.occasion.salt("eligible")
        self.eligible: list[Any] = []
        for source, formula in choice.eligible.items():
            chance = reader.number(formula)
            for one in self._state.holders[source].members:
                if draws.uniform(key_of(one), salt) < chance(one, key_of(one)):
                    self.eligible.append(one)

    def take(self, chosen: Any) -> None:
        """Record the take like any other."""
        taken, state = self._checked(chosen), self._state
        state.context.ledger[chosen_key(self._harvest)] = 1.0
        for source, way_out in self._choice.exits.items():
            members = state.holders[source].members
            own = [one for one in members if one in taken]
            self._decisions.moves.append(Leaving(source, way_out, own))
            for one in members if self._harvest in state.plan.chances_read else ():
                state.reader.year_so_far.note_chance(self._harvest, source, one, one in taken, 1)

    def _checked(self, chosen: Any) -> set[Individual]:
        holders, label = self._state.holders, self._state.scenario.layout.label
        if pooled := [s for s in self._choice.eligible if isinstance(holders[s], Pool)]:
            raise self._error(
                f"cannot pick from {listed(map(label, pooled))}, held as counts. Use"
                " `agents_from='all'`, or leave that out of the harvest's stages."
            )
        if isinstance(chosen, str) or not isinstance(chosen, Iterable):
            raise self._error(f"returned one {type(chosen).__name__}. Return a list, or None.")
        eligible, taken = set(self.eligible), set[Individual]()
        for one in chosen:
            if not isinstance(one, Individual):
                raise self._error(
                    f"returned a list with one {type(one).__name__} in it. Return only trees"
                    " or dispersers."
                )
            said = f"returned {one.stage} no. {one.unique_id}"
            if not is_alive(one):
                raise self._error(f"{said}, which is dead. Leave the killing to the harvest.")
            if one not in eligible or group_of(one).index not in self._choice.exits:
                raise self._error(f"{said}, which is not eligible. Pick only from `eligible`.")
            if one in taken:
                raise self._error(f"{said} twice. Return each one once.")
            taken.add(one)
        return taken

    def _error(self, complaint: str) -> InputError:
        place = f"harvest '{self._harvest}', year {self._state.year}"
        return InputError(f"{place}: {type(self._state.model).__name__}.choose {complaint}")
