"""The checks of the code that the twins share must fail when it is broken on purpose."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from stands import stand

from abm import draws, founding, pools
from abm.founding import by_patch
from abm.pools import PoolStreams, binomial, leavers, share_out, young
from lifecycle.runtime.conditions import stream
from validation.checks.evidence import share_false_alarms
from validation.checks.pools.founders import founder_checks
from validation.checks.pools.leavers import leaver_checks
from validation.checks.pools.moments import without_replacement
from validation.checks.pools.streams import stream_checks
from validation.checks.pools.takes import take_checks
from validation.checks.pools.young import young_checks
from validation.checks.suite import QUICK, SHARED, pool_checks
from wildharvest import validate
from wildharvest._commands.validate import command

TINY = stand([20], {"survive": 0.5})


def failures(checks_of):
    checks = share_false_alarms(checks_of(np.random.default_rng(1), QUICK.draws))
    return {check.name for check in checks if not check.passed}


def later_exits_not_conditioned(streams, counts, chances):
    drawn = []
    for chance in chances:
        drawn.append(binomial(streams, counts - sum(drawn), chance))
    return drawn


def exits_drawn_independently(streams, counts, chances):
    return [binomial(streams, counts, chance) for chance in chances]


def mean_in_place_of_leavers(streams, counts, chances):
    return [draws.rounded(counts * p, streams[0].random(counts.shape)) for p in chances]


def first_stands_chances_for_all(streams, counts, chances):
    return leavers(streams, counts, [chance[:1] for chance in chances])


def chances_1_percent_low(streams, counts, chances):
    return leavers(streams, counts, [0.99 * chance for chance in chances])


def one_always_stays(streams, counts, chances):
    return leavers(streams, np.maximum(counts - 1, 0), chances)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (later_exits_not_conditioned, "multinomial leavers"),
        (exits_drawn_independently, "multinomial leavers"),
        (mean_in_place_of_leavers, "multinomial leavers"),
        (first_stands_chances_for_all, "multinomial leavers"),
        (chances_1_percent_low, "multinomial leavers"),
        (one_always_stays, "totals of leavers"),
    ],
)
def test_a_fault_in_the_leavers_is_caught(monkeypatch, fault, check):
    monkeypatch.setattr(pools, "leavers", fault)
    assert check in failures(leaver_checks)


def mean_in_place_of_young(streams, means, carried):
    landing = (1 - carried) * means + carried * means.mean(axis=1, keepdims=True)
    return draws.rounded(landing, streams[0].random(means.shape))


def carried_young_also_stay(streams, means, carried):
    if means.shape[1] > 1:
        means = means + carried * means.mean(axis=1, keepdims=True)
    return young(streams, means, 0)


def none_carried(streams, means, carried):
    return young(streams, means, 0)


def carried_to_other_stands(streams, means, carried):
    if means.shape[1] > 1:
        means = (1 - carried) * means + carried * means.mean()
    return young(streams, means, 0)


def young_1_percent_high(streams, means, carried):
    return young(streams, 1.01 * means, carried)


@pytest.mark.parametrize(
    "fault",
    [
        mean_in_place_of_young,
        carried_young_also_stay,
        none_carried,
        carried_to_other_stands,
        young_1_percent_high,
    ],
)
def test_a_fault_in_the_young_is_caught(monkeypatch, fault):
    monkeypatch.setattr(pools, "young", fault)
    assert "Poisson young" in failures(young_checks)


def lots_by(draw):
    return SimpleNamespace(multivariate_hypergeometric=draw)


def ties_with_replacement(rng, *given):
    return share_out(lots_by(lambda tied, n: rng.multinomial(n, tied / tied.sum())), *given)


def ties_to_the_first_count(rng, *given):
    lots = lots_by(lambda tied, n: np.diff(np.minimum(tied.cumsum(), n), prepend=0))
    return share_out(lots, *given)


def rivals_ignored(rng, number, counts, ranks, agents):
    return share_out(rng, number, counts, ranks, agents[:0])


def rivals_lose_every_tie(rng, number, counts, ranks, agents):
    return share_out(rng, number, counts, ranks, agents - 1e-9)


def lowest_rank_first(rng, number, counts, ranks, agents):
    return share_out(rng, number, counts, -ranks, -agents)


def one_too_many(rng, number, *given):
    return share_out(rng, number + 1, *given)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (ties_with_replacement, "takes by rank and lot"),
        (ties_to_the_first_count, "takes by rank and lot"),
        (rivals_ignored, "totals of takes"),
        (rivals_lose_every_tie, "takes by rank and lot"),
        (lowest_rank_first, "takes by rank and lot"),
        (one_too_many, "totals of takes"),
    ],
)
def test_a_fault_in_a_take_is_caught(monkeypatch, fault, check):
    monkeypatch.setattr(pools, "share_out", fault)
    assert check in failures(take_checks)


def left_over_to_the_last_patches(*given):
    return np.sort(by_patch(*given), axis=1)


def left_over_lost(scenario, occasion, stands, counts):
    return by_patch(scenario, occasion, stands, counts - counts % scenario.patches)


def left_over_side_by_side(scenario, occasion, stands, counts):
    spread = np.sort(by_patch(scenario, occasion, stands, counts), axis=1)
    shifts = (scenario.patches * draws.uniforms(stands, occasion.salt("shift"))).astype(int)
    return np.array([*map(np.roll, spread, shifts)])


def same_patches_for_every_stage(scenario, occasion, stands, counts):
    return by_patch(scenario, founding.occasion_for(scenario, 0), stands, counts)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (left_over_to_the_last_patches, "founders by patch"),
        (left_over_lost, "totals of founders"),
        (left_over_side_by_side, "founders by patch"),
        (same_patches_for_every_stage, "founders by patch"),
    ],
)
def test_a_fault_in_the_founders_is_caught(monkeypatch, fault, check):
    monkeypatch.setattr(founding, "by_patch", fault)
    assert check in failures(founder_checks)


class SameForAllReplicates(PoolStreams):
    def __init__(self, seed, replicates):
        super().__init__(seed, [replicates[0]] * len(replicates))


class EveryBatchCountsFromZero(PoolStreams):
    def __init__(self, seed, replicates):
        super().__init__(seed, range(len(replicates)))


class SeedIgnored(PoolStreams):
    def __init__(self, seed, replicates):
        super().__init__(0, replicates)


class SameForAllEvents(PoolStreams):
    def of(self, event):
        return self._by_event.setdefault(event, PoolStreams(self._seed, self._replicates).of(""))


class RestartedEveryYear(PoolStreams):
    def of(self, event):
        self._by_event.clear()
        return super().of(event)


class OneStreamForAllReplicates(PoolStreams):
    def of(self, event):
        shared = stream(self._seed, event, self._replicates[0])
        return self._by_event.setdefault(event, [shared] * len(self._replicates))


class OneStreamForAllEvents(PoolStreams):
    def of(self, event):
        return super().of("")


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (SameForAllReplicates, "independent streams"),
        (EveryBatchCountsFromZero, "independent streams"),
        (SeedIgnored, "independent streams"),
        (SameForAllEvents, "independent streams"),
        (RestartedEveryYear, "independent streams"),
        (OneStreamForAllReplicates, "same draws alone as in a batch"),
        (OneStreamForAllEvents, "same draws alone as in a batch"),
    ],
)
def test_a_fault_in_the_streams_is_caught(monkeypatch, fault, check):
    monkeypatch.setattr(pools, "PoolStreams", fault)
    assert check in failures(stream_checks)


def test_nothing_fails_without_a_fault():
    assert [check for check in share_false_alarms(pool_checks(1, QUICK)) if not check.passed] == []


def test_the_moments_without_replacement_are_scipys():
    mean, covariance = without_replacement(np.array([6, 0, 3]), among=14, number=9)
    law = stats.multivariate_hypergeom([6, 0, 3, 5], 9)
    assert mean == approx(law.mean()[:3])
    assert covariance == approx(law.cov()[:3, :3])


def test_a_fault_fails_a_scenario_that_never_meets_it(monkeypatch):
    monkeypatch.setattr(pools, "share_out", lowest_rank_first)
    result = validate(TINY, quick=True, seed=1, jobs=1, out=False)
    assert not result.passed
    assert set(result.checks.query("not passed")["scenario"]) == {SHARED}
    assert "takes by rank and lot fails at" in result.answer


@pytest.mark.slow
def test_a_call_makes_the_checks_once_and_shares_its_false_alarms_with_them(monkeypatch):
    monkeypatch.setattr(command, "catalogue_names", lambda: ["mahogany", "logistic"])
    checks = validate(years=1, quick=True, seed=1, jobs=1, out=False).checks
    shared = checks[checks["scenario"] == SHARED]
    assert checks["scenario"].nunique() == 3
    assert list(shared["value"]) == [check.value for check in pool_checks(1, QUICK)]
    assert checks.query("measure == 'largest z'")["limit"].nunique() == 1
