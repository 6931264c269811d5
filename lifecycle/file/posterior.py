"""The table `posterior` of a scenario file: values that its estimates might have, drawn jointly."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AllowInfNan, BeforeValidator, Field, Strict, model_validator

from lifecycle.errors import listed, unknown
from lifecycle.file.fields import Number, Table, as_list

_Column = Annotated[list[Annotated[float, Strict(), AllowInfNan(False)]], BeforeValidator(as_list)]


class PosteriorTable(Table):
    """The nth number of each list in `draws` belongs to the nth draw.

    `estimates` has the values that the parameters had when the draws were made.
    """

    note: str = ""
    estimates: dict[str, Number] = Field(default_factory=dict)
    draws: dict[str, _Column]

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        most = max(map(len, self.draws.values()), default=0)
        if most < 2:
            raise ValueError("it needs at least two draws of a parameter. Add them under draws.")
        for name, values in self.draws.items():
            if len(values) < most:
                raise ValueError(
                    f"draws.{name} has {len(values):,} numbers and others have {most:,}. Give each"
                    " parameter one number for every draw."
                )
        return self


def require_a_match(
    posterior: PosteriorTable | None, parameters: Mapping[str, tuple[bool | None, Any]]
) -> None:
    """`parameters` has each one's keys `posterior` and `value`."""
    draws, estimates = (posterior.draws, posterior.estimates) if posterior else ({}, {})
    for name in draws:
        if name not in parameters:
            raise ValueError(f"posterior.draws: {unknown('parameter', name, parameters)}")
        if parameters[name][0] is None:
            raise ValueError(
                f"parameters.{name}: it has draws under [posterior]. Add posterior = true to use"
                " them, or posterior = false to hold it at its value."
            )
    drawn = {name: value for name, (is_drawn, value) in parameters.items() if is_drawn}
    if lacking := [name for name in drawn if name not in draws]:
        raise ValueError(
            f"posterior: it has no draws for {listed(lacking)}. Put them back, or make the scenario"
            " again from its data. To hold a parameter at its value, write posterior = false."
        )
    for name, value in drawn.items():
        if not math.isclose(value, estimates.get(name, value), rel_tol=1e-6, abs_tol=1e-12):
            raise ValueError(
                f"parameters.{name}: its value is {value:.10g}, but its posterior was made for"
                f" {estimates[name]:.10g}, and would be used in place of it. To hold it at the new"
                " value, write posterior = false."
            )
