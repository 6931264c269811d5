"""The shape of a scenario file. What its parts mean is settled in `lifecycle.compile.resolving`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lifecycle.errors import at
from lifecycle.file.fields import (
    AnyCase,
    Formula,
    Label,
    Labels,
    Levels,
    Number,
    Rates,
    Table,
    Whole,
    as_list,
    formula,
    is_sequence,
    validated,
)
from lifecycle.file.posterior import PosteriorTable, require_a_match
from lifecycle.file.space import CarryTable, Dispersal, PlaceTable, Positions, SpaceTable, with_area
from lifecycle.limits import RESAMPLES

FORMAT = 1
ACTIONS = (
    "survive",
    "grow",
    "shrink",
    "transitions",
    "reproduce",
    "logistic",
    "harvest",
    "change",
    "move",
    "update",
    "carry",
)

Positive: TypeAlias = Annotated[Number, Field(gt=0)]
NotNegative: TypeAlias = Annotated[Number, Field(ge=0)]
Counting: TypeAlias = Annotated[Whole, Field(ge=1)]


def _exactly_one(table: Table, keys: tuple[str, ...]) -> str:
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) != 1:
        found = f"has {' and '.join(given)}" if given else "has none"
        raise ValueError(f"needs exactly one of {', '.join(keys)}, but {found}.")
    return given[0]


class Sourced(Table):
    """Something whose origin a report should state."""

    basis: Annotated[Literal["published", "derived", "assumed"] | None, AnyCase] = None
    note: str = ""


class Timed(Table):
    """Something that may apply only every few years, or in spells that are on and off."""

    every: Formula = None
    on: Positive | None = None
    off: NotNegative | None = None
    first: Annotated[Number, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if self.every is not None and (self.on is not None or self.off is not None):
            raise ValueError("give either every, or on and off, not both.")
        if self.off is not None and self.on is None:
            raise ValueError("off needs on: the years that each spell lasts.")
        return self

    @property
    def is_timed(self) -> bool:
        return (self.every, self.on, self.first) != (None, None, None)


class Draw(Table):
    distribution: Annotated[
        Literal["normal", "lognormal", "gamma", "beta", "probit", "uniform"], AnyCase
    ]
    sd: Formula = None
    low: Formula = None
    high: Formula = None
    follows: Formula = None
    correlation: Formula = None

    @model_validator(mode="after")
    def _fitting_keys(self) -> Self:
        wanted = ["low", "high"] if self.distribution == "uniform" else ["sd"]
        if [key for key in ("sd", "low", "high") if getattr(self, key) is not None] != wanted:
            raise ValueError(f"a {self.distribution} draw takes {' and '.join(wanted)} only.")
        if (self.follows is None) != (self.correlation is None):
            raise ValueError("follows and correlation go together. Give both, or neither.")
        if self.follows is not None and self.distribution not in ("normal", "lognormal", "probit"):
            raise ValueError("only a normal, lognormal or probit draw can follow something.")
        return self


class ParameterTable(Sourced, Timed):
    value: Formula = None
    values: Annotated[list[Number] | None, BeforeValidator(as_list), Field(min_length=1)] = None
    each_lasts: Positive = 1
    then: Annotated[Literal["hold", "repeat"], AnyCase] = "hold"
    otherwise: Formula = 0
    each_year: Draw | None = None
    each_replicate: Draw | None = None
    within: tuple[Formula, Formula] | None = None
    whole: bool = False
    label: str = ""
    unit: str = ""
    resampled: list[Number] | None = None
    posterior: bool | None = None

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.resampled is not None and (self.value is None or len(self.resampled) != RESAMPLES):
            raise ValueError(f"resampled goes with value, and lists {RESAMPLES} other estimates.")
        if self.posterior and (self.each_replicate or self.whole):
            raise ValueError("posterior cannot go with each_replicate or with whole. Keep one.")
        if self.posterior and not isinstance(self.value, int | float):
            raise ValueError("a parameter with a posterior needs its estimate, as a plain value.")
        if self.each_replicate and self.each_replicate.follows is not None:
            raise ValueError("only an each_year draw can follow something. Remove follows.")
        first_draw = self.each_replicate or self.each_year
        if self.whole and first_draw:
            raise ValueError(
                "a draw gives fractions, so it cannot go with whole. Remove whole, and read the"
                " parameter through floor()."
            )
        if self.each_replicate and self.each_year and self.each_year.distribution == "uniform":
            raise ValueError("a uniform each_year would ignore each_replicate. Choose another.")
        if first_draw and first_draw.distribution == "uniform":
            if self.value is not None or self.values is not None:
                raise ValueError("a uniform draw is set by low and high alone. Remove the value.")
        else:
            _exactly_one(self, ("value", "values"))
        return self


def parameter_table(given: Any) -> Any:
    """Expand the short ways to write a parameter: a bare value, or a list of yearly values."""
    if isinstance(given, Mapping | ParameterTable):
        return given
    if is_sequence(given):
        return {"values": as_list(given)}
    return {"value": formula(given)}


class Sizes(Table):
    limits: list[Number]
    unit: str = ""
    measured: list[Number] = Field(default_factory=list)


class MeshTable(Table):
    low: Number
    high: Number
    points: Annotated[Whole, Field(ge=2)] | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not float("-inf") < self.low < self.high < float("inf"):
            raise ValueError("low and high must be finite numbers, with low below high.")
        return self


class TraitTable(Sourced):
    value: Rates = None
    start: Rates = None
    birth: Rates = None
    average: Rates = None
    mesh: MeshTable | None = None
    measured: list[Number] | None = None

    @model_validator(mode="after")
    def _computed_or_stored(self) -> Self:
        if self.value is not None and (self.start is not None or self.birth is not None):
            raise ValueError("a trait is either worked out (value) or stored (start and birth).")
        if self.measured is not None and not (self.mesh and self.measured):
            raise ValueError("measured needs some values, and a mesh to carry them.")
        return self


class PopulationTable(Sourced):
    kind: Annotated[Literal["tree", "disperser"], AnyCase] = "tree"
    stages: Annotated[Labels, Field(min_length=1)]
    initial: Rates
    sizes: Sizes | None = None
    positions: Positions = Field(default_factory=dict)
    traits: dict[str, TraitTable] = Field(default_factory=dict)
    groups: dict[Label, Annotated[Labels, Field(min_length=1)]] = Field(default_factory=dict)


class Logistic(Table):
    rate: Formula
    capacity: Formula
    survival: Formula = 1
    by_patch: bool = False


class Harvest(Timed):
    stages: Annotated[Labels, Field(min_length=1)] | None = None
    share: Rates = None
    threshold: Formula = None
    quota: Formula = None
    lethal: bool = True
    eligible: Rates = None
    rank: Rates = None
    amount: Rates = None
    seed_trees_apart: Formula = None
    who: Annotated[Literal["all", "newcomers", "residents"], AnyCase] = "all"

    @property
    def rule(self) -> str:
        return _exactly_one(self, ("share", "threshold", "quota"))

    @model_validator(mode="after")
    def _has_a_rule(self) -> Self:
        if self.rule == "share" and self.rank is not None:
            raise ValueError("rank chooses among a set number, so it needs a quota or threshold.")
        return self


class EventTable(Sourced):
    name: Label
    season: Label | None = None
    population: Label | None = None
    only_in: Annotated[Labels, Field(min_length=1)] | None = None
    when: Formula = 1
    sample: list[Counting] | None = None
    survive: Rates = None
    grow: Rates = None
    shrink: Rates = None
    transitions: Rates = None
    reproduce: Rates = None
    join: Annotated[Literal["census", "now"] | None, AnyCase] = None
    logistic: Logistic | None = None
    harvest: Harvest | None = None
    change: dict[str, Rates] | None = None
    move: Rates = None
    carry: CarryTable | None = None
    dispersal: Dispersal | None = None
    update: Annotated[dict[str, Formula], Field(min_length=1)] | None = None
    carried: Annotated[Number, Field(ge=0, le=1)] = 0

    @property
    def action(self) -> str:
        return _exactly_one(self, ACTIONS)

    @model_validator(mode="after")
    def _has_an_action(self) -> Self:
        if self.action not in ("reproduce", "logistic") and self.join is not None:
            raise ValueError("join says when young join, so it belongs with reproduce or logistic.")
        if self.dispersal and self.action not in ("reproduce", "logistic", "move", "carry"):
            raise ValueError("dispersal belongs with reproduce, logistic, move or carry.")
        matrix = self.transitions or self.reproduce
        if self.sample is not None and not (
            isinstance(matrix, list)
            and len(matrix) == len(self.sample)
            and all(isinstance(row, list) and str not in map(type, row) for row in matrix)
        ):
            raise ValueError("sample gives the plants behind each column of a matrix of numbers.")
        return self


class YearKind(Sourced):
    weight: Formula = 1
    observed: bool = False
    next: dict[Label, Formula] | None = None
    set: dict[str, Formula] = Field(default_factory=dict)


class OutcomeTable(Sourced):
    value: Formula
    unit: str = ""
    optional: bool = False


class VariableTable(Sourced):
    start: Formula


def _short_for(key: str) -> BeforeValidator:
    """Let a bare number or formula stand for a table with this one key."""
    return BeforeValidator(
        lambda given: given if isinstance(given, Mapping | Table) else {key: formula(given)}
    )


class Caution(Table):
    when: Formula = 1
    say: str


class RunDefaults(Table):
    replicates: Counting = 500
    agents_from: Labels | None = None


class Document(Table):
    """A whole scenario file, once anything that it extends has been folded in."""

    format: Whole = FORMAT
    title: str = ""
    description: str = ""
    source: str = ""
    measured_under_harvest: str = ""
    kind: Annotated[Literal["staged", "continuous"], AnyCase] = "staged"
    years: Counting = 50
    step: Label = "year"
    area: Positive = 1
    area_unit: str = "stand"
    scale: Positive = 1
    patches: Counting = 1
    alike: bool = False
    space: SpaceTable | None = None
    places: dict[Label, PlaceTable] = Field(default_factory=dict)
    run: RunDefaults = RunDefaults()
    parameters: dict[str, Annotated[ParameterTable, BeforeValidator(parameter_table)]] = Field(
        default_factory=dict
    )
    populations: dict[Label, PopulationTable] = Field(default_factory=dict)
    year_kinds: dict[Label, YearKind] = Field(default_factory=dict)
    calendar: list[EventTable] = Field(default_factory=list)
    cautions: dict[Label, Caution] = Field(default_factory=dict)
    variables: dict[str, Annotated[VariableTable, _short_for("start")]] = Field(
        default_factory=dict
    )
    outcomes: dict[Label, Annotated[OutcomeTable, _short_for("value")]] = Field(
        default_factory=dict
    )
    factors: dict[Label, Levels] = Field(default_factory=dict)
    uncertainty: bool = True
    posterior: PosteriorTable | None = None

    @model_validator(mode="after")
    def _posterior_matches(self) -> Self:
        stated = {name: (table.posterior, table.value) for name, table in self.parameters.items()}
        require_a_match(self.posterior, stated)
        return self

    @model_validator(mode="before")
    @classmethod
    def _area_of_the_map(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("space") is None:
            return given
        with at("space"):
            space = validated(SpaceTable, given["space"])
        return with_area(dict(given), space)

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(
                f"this wildharvest reads format {FORMAT}, not {version}. Correct the number, or"
                " upgrade wildharvest if the file comes from a later version."
            )
        return version

    @property
    def patch_count(self) -> int:
        return max(1, round(self.patches * self.scale)) if self.patches > 1 else 1

    def as_dict(self) -> dict[str, Any]:
        """Return plain data, in the order and form of a file."""
        return {"format": FORMAT} | self.model_dump(
            mode="json", exclude_defaults=True, exclude={"area"} if self.space else None
        )
