"""Make one replicate of a run from a user's subclass of `Stand`, and check that it is that one."""

import inspect
from collections.abc import Mapping
from typing import Any

from abm.stand import Stand, state_of
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario

_PASS_THEM_ON = (
    "Write it as __init__(self, scenario, **kwargs), and begin it with"
    " super().__init__(scenario, **kwargs)."
)


def require_a_model(model: Any) -> None:
    if not (isinstance(model, type) and issubclass(model, Stand)):
        raise InputError("`model`: give a subclass of wildharvest.Stand: the class, not a stand.")
    try:
        inspect.signature(model).bind("scenario", rng=0, replicate=0)
    except TypeError as error:
        raise InputError(
            f"`model`: {model.__name__}.__init__ cannot be given a scenario, rng and replicate"
            f" ({error}). {_PASS_THEM_ON} Settings of its own can be the scenario's parameters."
        ) from None


def stand_of(
    model: type[Stand] | None,
    scenario: Scenario,
    seed: int,
    replicate: int,
    options: Mapping[str, Any],
) -> Stand:
    """Only the `options` that have a value are passed, so a subclass may set the others itself."""
    given = {name: value for name, value in options.items() if value}
    stand = (model or Stand)(scenario, rng=seed, replicate=replicate, **given)
    state = state_of(stand) if hasattr(stand, "year") else None
    if state is None or state.origin != (scenario, seed, replicate):
        raise InputError(
            f"`model`: {type(stand).__name__}.__init__ must pass its scenario, rng and replicate"
            f" on to Stand, unchanged. {_PASS_THEM_ON}"
        )
    return stand


def step_a_year(stand: Stand) -> None:
    expected = stand.year + 1
    stand.step()
    if stand.year != expected:
        raise InputError(
            f"`model`: {type(stand).__name__}.step must call super().step() once in each year."
        )
