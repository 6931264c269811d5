"""Which steps a table of measured plants gives, on what scale, and which are set aside."""

import numpy as np
import pandas as pd
import pytest
from exact.measured_plants import two_visits
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

from aggregate.inference.sized.records import records_of
from wildharvest import InputError

NAN = np.nan
PER_MEDIAN = 1 / norm.ppf(0.75)  # standard deviations, for each median absolute departure


def test_the_steps_of_plants_that_were_missed_unmeasured_or_new():
    old = 20 + 1.3 * np.arange(20)
    histories = {
        "unmeasured": [(1, 0.1, 30), (2, 1.2, NAN), (4, 3.7, 32)],
        "missed": [(1, 0.2, 41), (4, 3.5, 43), (5, 4.9, "dead")],
        "same day": [(2, 1.0, 25), (4, 1.0, 26)],
        "new 1": [(2, 1.1, 10), (5, 4.6, 12)],
        "new 2": [(4, 3.6, 14)],
        "new 3": [(4, 3.5, 0), (5, 4.7, NAN)],
        "new 4": [(5, 4.8, NAN)],
        "new 5": [(5, 4.8, 11)],
        "found dead": [(5, 4.8, "dead")],
    }
    rows = [
        (plant, "a", census, time, 99 if size == "dead" else size, size != "dead")
        for plant, history in histories.items()
        for census, time, size in history
    ]
    rows.append(("of a later plot", "b", 4, 3.3, 70, True))
    table = two_visits(old, old + 0.6 + 0.3 * np.sin(old))
    records = records_of(pd.concat([table, pd.DataFrame(rows, columns=table.columns)]))

    def steps(found, *columns):
        return found[found["plant"].isin(histories)][list(columns)].to_numpy(dtype=float)

    new = records.plants[records.plants["is_new"]].set_index("plant")["held"].to_dict()
    # The two without a size stand at the quartiles of 10, 11, 14 and 25.
    guessed = {"new 3": 10.75, "new 4": 16.75}
    assert new == approx({"new 1": 10, "new 2": 14, "new 5": 11, "same day": 25} | guessed)
    growth = [[41, 43, 3.3], [10, 12, 3.5], [25, 26, 2], [30, 32, 3.6]]
    assert steps(records.growth, "size", "later", "years") == approx(np.array(growth))
    fates = [[41, 3.3, 1], [43, 1.4, 0], [10, 3.5, 1], [10.75, 1.2, 1], [25, 2, 1]]
    fates += [[30, 1.1, 1], [30, 2.5, 1]]
    assert steps(records.fates, "size", "years", "lived") == approx(np.array(fates))
    scale = records.scale
    assert (scale.smallest, scale.typical) == (10, 31)  # the median is 31.05
    assert scale.largest == approx(old[-1] + 0.6 + 0.3 * np.sin(old[-1]))


def test_twenty_steps_are_the_fewest():
    sizes = np.arange(10.0, 30)
    assert len(records_of(two_visits(sizes, sizes + 1)).growth) == 20
    with pytest.raises(InputError, match="only 19 plants"):
        records_of(two_visits(sizes[1:], sizes[1:] + 1))


@pytest.mark.parametrize(
    ("sd", "plants", "on_logs"), [(0.1499, 49, False), (0.1501, 49, True), (0.2, 50, False)]
)
def test_sizes_are_on_logs_if_they_swing_and_over_a_tenth_shrink(sd, plants, on_logs):
    departures = np.linspace(-1, 1, plants)
    departures *= sd / (PER_MEDIAN * np.median(abs(departures)))
    change = departures - departures[4:6].mean()  # five shrink
    sizes = np.linspace(2, 9, plants)
    table = two_visits(sizes, sizes * np.exp(change * np.sqrt(2.5)), 2.5)
    assert records_of(table).scale.on_logs == on_logs


SIZES = np.linspace(10, 60, 160)
YEARS = np.tile([2.0, 3.5, 2.7, 4.1], 40)
NOISE = np.random.default_rng(5).uniform(-1, 1, 160)
YEARLY = {
    "even": 1.5 + 0.004 * SIZES + 0.2 * NOISE * (1 + (SIZES > 30) / 4),
    "wider with size": 2.5 + 0.3 * NOISE * (SIZES / 40) ** 2,
    "slow": 0.02 + 0.02 * NOISE,
    "slow and unsure": 0.02 + 0.1 * NOISE * np.where(SIZES > 38, 3, 0.4),
    "herbs": 0.2 * NOISE,
}


def past_the_limit(yearly, plant, on_logs):
    """Return a number that is above zero if the manual sets this plant's step aside."""

    def of_the_101_nearest(values):
        return np.array([np.median(values[max(i - 50, 0) : i + 51]) for i in range(160)])

    departures = yearly - of_the_101_nearest(yearly)
    apart = abs(departures)
    local = PER_MEDIAN * of_the_101_nearest(apart)[plant]
    sd = max(local, PER_MEDIAN * np.median(apart), np.quantile(apart, 0.9) / norm.ppf(0.95))
    error = 0.09 + 0.0062 * SIZES[plant]  # of measurement, in cm: Condit and others (2004)
    shrinks = min(-yearly[plant] * YEARS[plant] - 4 * error, -departures[plant] - 4 * local)
    return max(apart[plant] - 6 * sd, -np.inf if on_logs else shrinks)


@pytest.mark.parametrize(
    ("kind", "plant", "towards"),
    [
        ("even", 5, 4),
        ("even", 150, 4),
        ("even", 90, -4),
        ("wider with size", 21, 9),
        ("wider with size", 157, 9),
        ("slow", 70, -1),
        ("slow and unsure", 23, -2),
        ("slow and unsure", 145, -3),
        ("herbs", 83, -2),
        ("herbs", 10, 2),
    ],
)
def test_a_step_is_set_aside_just_past_its_limit(kind, plant, towards):
    def with_rate(rate):
        return np.where(np.arange(160) == plant, rate, YEARLY[kind])

    on_logs, own = kind == "herbs", YEARLY[kind][plant]
    edge = brentq(lambda x: past_the_limit(with_rate(x), plant, on_logs), own, own + towards)
    for nudge, aside in ((-1e-3, []), (1e-3, [f"{plant:03}"])):
        change = YEARS * with_rate(edge + nudge * (edge - own))
        later = SIZES * np.exp(change) if on_logs else SIZES + change
        records = records_of(two_visits(SIZES, later, YEARS))
        assert list(records.impossible["plant"]) == aside
        assert (len(records.growth), len(records.fates)) == (160 - len(aside), 160)
        assert records.scale.largest == max(60, later.max())  # it stands at that size at the end
