"""The keys of a scenario file that give the stand a map. All distances are in metres."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from lifecycle.file.fields import AnyCase, Formula, Label, Labels, Number, Table, as_list

SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6}

_Span: TypeAlias = Annotated[
    list[Number], BeforeValidator(as_list), Field(min_length=1, max_length=2)
]
_Point: TypeAlias = Annotated[
    list[Number], BeforeValidator(as_list), Field(min_length=2, max_length=2)
]
_Located: TypeAlias = Annotated[
    list[Number], BeforeValidator(as_list), Field(min_length=2, max_length=3)
]
Positions: TypeAlias = dict[Label, Annotated[list[_Located], BeforeValidator(as_list)]]


class SpaceTable(Table):
    width: Annotated[Number, Field(gt=0)]
    height: Annotated[Number, Field(gt=0)]
    edges: Annotated[Literal["wrap", "reflect", "lose"], AnyCase] = "wrap"
    mixed: bool = False


class PlaceTable(Table):
    x: _Span | None = None
    y: _Span | None = None
    path: Annotated[list[_Point], Field(min_length=2)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = [key for key in ("x", "y", "path") if getattr(self, key) is not None]
        if given not in (["x", "y"], ["path"]):
            raise ValueError(
                "give x and y, each a number or [from, to]; or a path, as [[x, y], [x, y], ...]."
            )
        return self


class Dispersal(Table):
    kernel: Annotated[Literal["gaussian", "exponential", "lognormal", "2dt", "anywhere"], AnyCase]
    mean: Formula = None
    sd: Formula = None
    shape: Formula = None

    @model_validator(mode="after")
    def _fitting_keys(self) -> Self:
        keys = {"anywhere": [], "lognormal": ["mean", "sd"], "2dt": ["mean", "shape"]}
        wanted = keys.get(self.kernel, ["mean"])
        if [key for key in ("mean", "sd", "shape") if getattr(self, key) is not None] != wanted:
            raise ValueError(
                f"the kernel {self.kernel} takes {' and '.join(wanted) or 'nothing more'}."
            )
        return self


class CarryTable(Table):
    seeds: Annotated[Labels, Field(min_length=1)]
    by: Annotated[Labels, Field(min_length=1)]
    reach: Formula
    find: Formula = 1
    capacity: Formula = "inf"
    eaten: Formula = 0
    to: Label | None = None
    assumed: Formula = None


def with_area(given: dict[str, Any], space: SpaceTable) -> dict[str, Any]:
    """Return a file's top-level keys with the area that its map sets."""
    stated_unit = given.get("area_unit", "ha")
    unit = str(stated_unit).strip().lower().replace("\u00b2", "2").replace("^", "")
    if unit not in SQUARE_METRES:
        raise ValueError(f"area_unit: with a map it must be m2, ha or km2, not {stated_unit!r}.")
    area = space.width * space.height / SQUARE_METRES[unit]
    stated = given.get("area", area)
    if not isinstance(stated, int | float) or abs(stated - area) > 1e-6 * area:
        raise ValueError(
            f"area: it is {stated!r}, but the map is {area:g} {unit}. Leave area out, or make them"
            " agree."
        )
    return given | {"area": area, "area_unit": unit}
