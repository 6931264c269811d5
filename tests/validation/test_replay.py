"""The replay as Mesa agents is short whatever the scenario, and counts only what it compared."""

from itertools import count

import faults
import pytest
from stands import stand

from abm.ensemble import Ensemble
from abm.objects.surroundings import Surroundings
from lifecycle import limits
from lifecycle.errors import TwinMismatchError
from validation import twins
from wildharvest import load

NESTED = "1 / (1 + 1e-9 * neighbours(s1, 20, neighbours(s1, 20, neighbours(s1, 20, {}))))"
TRAIL = {"places": {"trail": {"path": [[x / 40, 50 + x % 2] for x in range(4000)]}}}


def mapped(trees, survive, years=2, **more):
    given = stand([trees], {"survive": survive}, stages=["s1"], years=years)
    return Ensemble(load(given | {"space": {"width": 100, "height": 100}} | more), 1)


def replayed(ensemble, replicates=1):
    return twins.replay(ensemble, ensemble.run(replicates)).replayed


@pytest.fixture
def a_second_at_each_look(monkeypatch):
    monkeypatch.setattr(twins, "thread_time", count().__next__)
    monkeypatch.setattr(twins, "monotonic", count(step=10**6).__next__)


@pytest.mark.parametrize(
    ("trees", "survive", "more"),
    [
        (1000, "1 - 1e-9 * neighbours(s1, 50, 1 / (1 + apart))", {}),
        (400, NESTED.format("apart"), {}),
        (20_000, "1 - 1e-9 * distance(trail)", TRAIL),
        (10_000, "1" + " - 1e-9 * exp(-exp(-x) - exp(-y))" * 55, {}),
    ],
)
def test_a_year_of_slow_formulas_is_not_begun(trees, survive, more):
    plain, slow = mapped(trees, 1), mapped(trees, survive, **more)
    run = plain.run(1)
    assert twins.affordable(plain, run, 400_000) == (1, 2)
    assert twins.affordable(slow, run, 400_000) == (1, 0)


def test_nested_neighbours_are_searched_once_for_each_tree(monkeypatch):
    searches, within = count(), Surroundings.within
    monkeypatch.setattr(Surroundings, "within", lambda *a: (next(searches), within(*a))[1])
    assert replayed(mapped(60, NESTED.format(1), years=1)) == 60
    assert next(searches) <= 3 * 60


def test_the_clock_ends_a_replay_and_whole_years_count(monkeypatch, a_second_at_each_look):
    monkeypatch.setattr(twins, "_MOST_SECONDS", 380)  # 100 are made, and live 2 years and a part
    ensemble = Ensemble(load(stand([100], {"survive": 1 - 1e-12}, years=9)), 1)
    assert replayed(ensemble) == 200


def test_the_years_before_the_end_are_compared(monkeypatch, a_second_at_each_look):
    monkeypatch.setattr(twins, "_MOST_SECONDS", 380)
    faults.survival_off(monkeypatch, "agents", stage=0, by=0.2)
    with pytest.raises(TwinMismatchError, match="year 1, replicate 0"):
        replayed(
            Ensemble(
                load(stand([100], {"name": "dry season survival", "survive": 0.7}, years=9)), 1
            )
        )


def test_a_year_with_more_seeds_than_mesa_may_hold_does_not_stop_the_run(monkeypatch):
    monkeypatch.setattr(limits, "MESA_AGENTS", 500)
    events = {"reproduce": {"s2": {"s1": "1000 * (year == 3)"}}}, {"survive": {"s1": 0}}
    assert replayed(Ensemble(load(stand([0, 5], *events, stages=["s1", "s2"], years=4)), 1)) == 10
