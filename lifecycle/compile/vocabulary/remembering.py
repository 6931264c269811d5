"""What `taken()` means: the share that a harvest took, kept from the moment when it happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lifecycle.compile import harvests
from lifecycle.file.schema import EventTable
from lifecycle.formula.expressions import Count, Entry, Expression, total
from lifecycle.formula.ledger import Key
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import IndividualValue, ShareTaken, SumOver, Varying
from lifecycle.layout import Layout
from lifecycle.operations import chosen_key


@dataclass
class HarvestMemory:
    """One harvest's answers to `taken()`, and what it must write down in order to give them.

    Attributes:
        name: The harvest.
        sources: The compartments that it covers.
        chances: Under a share, the chance of being taken in each stage; otherwise empty.
        is_even: Whether everyone that it covers has one and the same chance.
        records: The ledger entries that the answers given so far will read.
        gives_chances: Whether any of those answers is the chance that was set, not a count.
    """

    name: str
    sources: tuple[int, ...]
    chances: Mapping[int, Expression]
    is_even: bool
    layout: Layout
    records: dict[Key, Expression] = field(default_factory=dict)
    gives_chances: bool = False

    def share_taken(
        self, reader: int | None, *, may_be_chosen: bool, in_an_outcome: bool
    ) -> Expression:
        """Return the share taken from the reader's stage or, failing that, from all it covers."""
        stages = sorted({self._home(source) for source in self.sources})
        if reader is not None and reader in stages:
            stages = [reader]
        sources = tuple(source for source in self.sources if self._home(source) in stages)
        covers_all = set(sources) == set(self.layout.standing(stages))  # `who` may leave some out
        if not self.chances or (self._differs and (reader is None or not covers_all)):
            return self._share_counted(stages, sources)
        self.gives_chances = True
        one_chance = covers_all and (len(stages) == 1 or (self.is_even and not self._differs))
        if one_chance:
            mean = self._chance_set(stages[0], in_an_outcome)
        else:
            mean = self._mean_chance(stages, sources)
        if may_be_chosen:  # then the share that was set is not what was taken
            counted, chosen = self._share_counted(stages, sources), Entry(chosen_key(self.name))
            mean = compose("counted if chosen else mean", counted=counted, chosen=chosen, mean=mean)
        if not self._differs:
            return mean
        return Varying(f"the share taken by {self.name}", ShareTaken(self.name, sources), mean)

    @property
    def _differs(self) -> bool:
        return any(chance.reads(IndividualValue) for chance in self.chances.values())

    def _chance_set(self, stage: int, in_an_outcome: bool) -> Expression:
        chance = self.chances[stage]
        reads_another_census = in_an_outcome and chance.reads(Count)
        if reads_another_census or any(map(_changes_within_a_year, chance.walk())):
            return self._kept((self.name, "chance", stage), chance)
        return chance

    def _mean_chance(self, stages: Sequence[int], sources: Sequence[int]) -> Expression:
        expected = [
            compose(
                "n * chance if n else 0", n=Count((s,), "now"), chance=self.chances[self._home(s)]
            )
            for s in sources
        ]
        everyone = self.layout.standing(stages)
        evenly = total([self.chances[self._home(source)] for source in sources])
        share = compose(
            "mean if standing else evenly / compartments",
            mean=_ratio(expected, everyone),
            standing=Count(everyone, "now"),
            evenly=evenly,
            compartments=len(everyone),
        )
        return self._kept((self.name, "mean chance", *stages), share)

    def _share_counted(self, stages: Sequence[int], sources: Sequence[int]) -> Expression:
        taken: list[Expression] = [Entry((self.name, source)) for source in sources]
        share = _ratio(taken, self.layout.standing(stages))
        return self._kept((self.name, "share", *stages), share)

    def _kept(self, key: Key, expression: Expression) -> Expression:
        self.records[key] = expression
        return Entry(key)

    def _home(self, source: int) -> int:
        return self.layout.compartments[source].home


def memory_of(
    event: EventTable, chances: Mapping[int, Expression], layout: Layout
) -> HarvestMemory:
    harvest = event.harvest
    assert harvest is not None
    stages = harvests.harvested_stages(harvest, harvests.population_of(event, layout), layout)
    is_even = (
        harvest.eligible is None
        and harvest.seed_trees_apart is None
        and not harvests.is_by_stage(harvest.share)
        and not any(chance.reads(Varying, Entry) for chance in chances.values())
    )
    sources = harvests.harvested_compartments(harvest, stages, layout)
    return HarvestMemory(event.name, sources, chances, is_even, layout)


def on_a_choosy_harvest(event: EventTable) -> list[str]:
    """Warn where `taken()` cannot tell those that were picked, and live on, from the others."""
    harvest = event.harvest
    if harvest is None or harvest.lethal or harvest.rule == "share":
        return []
    if not any(isinstance(choice, str) for choice in (harvest.rank, harvest.eligible)):
        return []
    return [
        f"'{event.name}' chooses among individuals, but under a {harvest.rule} taken() is the share"
        " of the whole stage, so all bear the harm alike. To put it on those picked, harvest by"
        " share with eligible, or read years_since_harvest."
    ]


def _ratio(taken: Sequence[Expression], among: tuple[int, ...]) -> Expression:
    standing = Count(among, "now")
    return compose("taken / max(standing, 1e-300)", taken=total(taken), standing=standing)


def _changes_within_a_year(node: Expression) -> bool:
    """A count may change after the harvest, and so may a variable or what others have taken."""
    return isinstance(node, Entry | SumOver) or (isinstance(node, Count) and node.when == "now")
