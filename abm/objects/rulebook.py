"""Say which rules an event comes down to."""

from collections.abc import Iterator

from abm.objects.carrying import CarryRule
from abm.objects.decisions import Decisions
from abm.objects.quotas import QuotaRule
from abm.objects.rules import (
    BirthRule,
    ChangeRule,
    FateRule,
    FillingRule,
    GrowthRule,
    Rule,
    ShareRule,
    SurvivalRule,
)
from lifecycle.operations import Birth, Fate, Take
from lifecycle.runtime.rates import RecordValue, is_idle


def rules_of(decisions: Decisions, *, has_own_rates: bool) -> Iterator[Rule]:
    """Yield an event's rules in order, and write down the numbers that it gives the stand.

    A rule whose rates do nothing is passed over, unless a subclass has rates of its own.
    """
    state, event = decisions.state, decisions.event
    keep_idle = has_own_rates or event.name in state.plan.chances_read
    all_rates = event.bound.rates_by_operation(state.context)
    for operation, rates in zip(event.bound.operations, all_rates, strict=True):
        if isinstance(rates, RecordValue):
            state.context.ledger[rates.record.name] = rates.value
        elif rates is not None and is_idle(rates) and not keep_idle:
            continue
        elif isinstance(operation, Fate) and operation.exits:
            yield _kind_of_rule(operation, has_own_rates)(decisions, operation, rates)
        elif isinstance(operation, Birth):
            yield BirthRule(decisions, operation, rates)
        elif isinstance(operation, Take):
            size = event.bound.take_size(operation, state.context)
            if operation.wants_any(size):
                yield QuotaRule(decisions, operation, size)
    if event.carry:
        yield CarryRule(decisions, event.carry)
    for change in event.changes:
        yield ChangeRule(decisions, change)


def _kind_of_rule(fate: Fate, has_own_rates: bool) -> type[FateRule]:
    if fate.exits[0].harvest:
        return ShareRule
    if fate.exits[0].reason == "recruitment" and has_own_rates:
        return FillingRule
    return SurvivalRule if fate.exits[-1].reason == "death" else GrowthRule
