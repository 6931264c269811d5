"""The search for a limit, given made-up risks, against scipy's exact binomial tests."""

import numpy as np
import pytest
from exact.private_parts import Risk, Search, within_reach
from pytest import approx
from scipy import stats
from stands import stand

from lifecycle.runtime import conditions
from wildharvest import limit, load

BOUND, REPLICATES = 0.2, 100_000
ERROR = np.sqrt(BOUND * (1 - BOUND) / REPLICATES)
# Each attempt's error rate, and the standard errors by which its setting is expected to pass.
SAFE = [(0.025, 0.3), (0.01, 0.8), (0.003, 1.5), (0.001, 3), (0.001, None)]
UNSAFE = [(0.007, 1), (0.002, 2), (0.001, 4)]
# A test looks first at a sixteenth of four times the replicates, with a tenth of its error rate.
LOOKS = [(REPLICATES // 4, 0.1), (4 * REPLICATES, 0.9)]


@pytest.mark.parametrize(("fell", "replicates"), [(0, 7), (1, 7), (6, 7), (7, 7), (13, 256)])
def test_a_risks_interval_is_clopper_and_pearsons(fell, replicates):
    exact = stats.binomtest(fell, replicates).proportion_ci(0.95, "exact")
    assert Risk(fell, replicates).interval == approx(exact)


@pytest.mark.parametrize(
    ("asked", "bound", "replicates"),
    [
        ((0.05, 59), 0.05, 59),
        ((0.05, 58), 0.05, 59),
        ((0.3, 2), 0.3, 9),
        ((0, 100), 1 - 0.05 ** (1 / 2995), 2995),
        ((0, 5000), 1 - 0.05 ** (1 / 5000), 5000),
        ((1e-6, 100), 1 - 0.05 ** (1 / 30_000), 30_000),
    ],
)
def test_the_fewest_replicates_in_which_no_fall_shows_the_bound(asked, bound, replicates):
    assert within_reach(*asked) == (approx(bound, rel=1e-9), replicates)


def searched(seen, fresh, *, first_look=REPLICATES, step=0.05):
    """`seen` gives a position's risk; `fresh` the falls among a test's first so many replicates."""
    tested = {}

    def measure(positions, numbers, test):
        if not test:
            return [Risk(round(seen(p) * len(numbers)), len(numbers)) for p in positions]
        tested[test] = positions[0]
        before = fresh(test, numbers.start) if numbers.start else 0
        return [Risk(fresh(test, numbers.stop) - before, len(numbers))]

    def snap(positions):
        return np.round(np.round(positions / step) * step, 12)

    search = Search(measure, snap, BOUND, REPLICATES, first_look)
    return search, search.run(), list(tested.values())


def falls_at(look, fell):
    """A test is left open by any other look."""
    return lambda replicates: fell if replicates == look else round(BOUND * replicates)


def test_the_attempts_share_five_percent_and_the_last_takes_the_safest_setting():
    _, found, tested = searched(lambda p: 0.1 * (abs(p - 0.4) > 0.01), lambda _, n: n)
    assert (found, tested) == (None, [1, 0.95, 0.9, 0.85, 0.4])
    _, found, tested = searched(lambda p: p > 0.2, lambda *_: 0)
    assert (found.unsafe, tested) == (None, [0.2, 0.25, 0.3, 0.35])
    assert sum(rate for rate, _ in SAFE + UNSAFE) == approx(0.05)


@pytest.mark.parametrize(("look", "share"), LOOKS)
@pytest.mark.parametrize("attempt", range(5))
def test_a_setting_is_safe_by_an_exact_test_at_its_attempts_rate(attempt, look, share):
    aim = BOUND if look == 4 * REPLICATES else BOUND / 2  # only a clear case stops early
    fewest_that_fail = int(stats.binom.ppf(share * SAFE[attempt][0], look, aim))

    def risk_found(fell):
        own = falls_at(look, fell)
        found = searched(lambda _: 0, lambda test, n: own(n) if test == attempt + 1 else n)[1]
        return found and found.risk

    assert risk_found(fewest_that_fail) is None
    assert risk_found(fewest_that_fail - 1) == (fewest_that_fail - 1, look)


@pytest.mark.parametrize(("look", "share"), LOOKS)
@pytest.mark.parametrize("attempt", range(3))
def test_a_setting_is_unsafe_by_an_exact_test_at_its_attempts_rate(attempt, look, share):
    most_that_fail = int(stats.binom.isf(share * UNSAFE[attempt][0], look, BOUND))

    def unsafe(fell):
        own = falls_at(look, fell)
        return searched(lambda p: p > 0.2, lambda test, n: own(n) * (test == attempt + 2))[1].unsafe

    assert unsafe(most_that_fail) is None
    assert unsafe(most_that_fail + 1) == approx(0.25 + 0.05 * attempt)


def margin(rate, caution):
    """The test has four times the replicates, and so half the standard error."""
    return stats.norm.isf(rate) * ERROR / 2 + caution * ERROR


@pytest.mark.parametrize("nudge", [-1, 1])
@pytest.mark.parametrize("attempt", range(4))
def test_a_setting_is_tested_as_safe_only_with_room_to_pass(attempt, nudge):
    place, risk = 1 - 0.05 * attempt, BOUND - margin(*SAFE[attempt]) + nudge / REPLICATES
    tested = searched(lambda p: risk * (p == approx(place)), lambda _, n: n)[2]
    assert tested[attempt] == approx(place if nudge < 0 else place - 0.05)


@pytest.mark.parametrize("nudge", [-1, 1])
@pytest.mark.parametrize("attempt", range(3))
def test_a_setting_is_tested_as_unsafe_only_with_room_to_pass(attempt, nudge):
    place, risk = 0.25 + 0.05 * attempt, BOUND + margin(*UNSAFE[attempt]) + nudge / REPLICATES
    tested = searched(lambda p: risk if p == approx(place) else p > 0.2, lambda *_: 0)[2]
    assert tested[attempt + 1] == approx(place if nudge > 0 else place + 0.05)


def test_replicates_are_quadrupled_while_a_setting_is_in_doubt_at_one_percent():
    def looks(fell):
        """Count the looks at the middle setting that come before any test."""
        events = []

        def seen(position):
            events.append(position)
            return fell / 1000 if position == 0.5 else position > 0.5

        searched(seen, lambda *_: events.append("test") or 0, first_look=1000)
        return events[: events.index("test")].count(0.5)

    clearly_over = stats.binom.isf(0.01, 1000, BOUND) + 1
    clearly_under = stats.binom.ppf(0.01, 1000, BOUND - margin(*SAFE[0])) - 1
    edges = [clearly_under, clearly_under + 1, clearly_over - 1, clearly_over]
    assert [looks(fell) for fell in edges] == [1, 2, 2, 1]
    assert looks(200) == 1 + np.ceil(np.log2(REPLICATES / 1000) / 2)


@pytest.mark.parametrize(("rise", "finest"), [(0.49, 0.05), (0.51, 0.05 / 2**8)])
def test_a_gap_is_halved_while_risk_rises_by_half_an_error_across_it(rise, finest):
    lower = BOUND - margin(*SAFE[0]) - ERROR / 4
    found = searched(lambda p: lower + rise * ERROR * (p > 0.549999), lambda *_: 0, step=1e-12)[1]
    assert found.position == approx(0.55 - finest, abs=1e-9)


@pytest.mark.parametrize("more", [0, 1])
def test_settings_that_are_clearly_unsafe(more):
    """Among lighter settings, 5% is shared. Where all are unsafe, each interval shows it."""
    risk = (stats.binom.isf(0.05 / 12, REPLICATES, BOUND) + more) / REPLICATES
    search = searched(lambda p: risk * (p == 0.3), lambda *_: 0)[0]
    assert search.unsafe_below(0.6) == [0.3] * more

    risk = (stats.binom.isf(0.025, REPLICATES, BOUND) + more) / REPLICATES
    search, _, tested = searched(lambda p: risk if p == 0.3 else 1, lambda _, n: round(BOUND * n))
    assert (tested, search.all_unsafe()) == ([] if more else [0.3], bool(more))


def test_the_equations_limit_is_the_last_safe_one_of_three_nested_grids():
    scenario = stand([400], {"harvest": {"share": "h"}}, parameters={"h": 0}, years=3)
    options = {"floor": 0.3, "replicates": 64, "seed": 1, "out": False}
    found = limit(scenario, vary={"h": (0.1, 0.9)}, **options).equations_limit
    exact, finest = 1 - 0.3 ** (1 / 3), 0.8 / 40**3
    assert found == approx(0.1 + (exact - 0.1) // finest * finest, rel=1e-12)


def test_the_limits_from_other_data_are_where_their_own_risk_passes_the_bound():
    """A stand is lost if its luck is under k h^2, and other censuses gave other values of k."""
    luck = {"each_replicate": {"distribution": "uniform", "low": 0, "high": 1}}
    others = np.geomspace(0.005, 9, 20).tolist()
    parameters = {"h": 0, "k": {"value": 0.15, "resampled": others}, "luck": luck}
    scenario = stand([5], {"harvest": {"share": "luck < k * h^2"}}, parameters=parameters)
    found = limit(scenario, vary={"h": (0, 5)}, risk=0.2, replicates=64, seed=3, out=False)

    (lucks,) = conditions.draw(load(scenario), 3, range(128)).uniforms.values()
    for row, k in zip(found.estimation.itertuples(), others, strict=True):
        # The 26th fall of 128 passes the bound. A rough limit is good to a twentieth of the range.
        exact = np.sqrt(np.sort(lucks, axis=None)[25] / k)
        assert row.limit == approx(min(exact, 5), abs=0.25)
        assert row.risk == approx(np.mean(lucks < k * found.limit**2))
