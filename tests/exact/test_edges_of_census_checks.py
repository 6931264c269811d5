"""Where a census's checks begin to apply, and the order in which its stages are put."""

import numpy as np
import pytest
from field_files import census, saved
from scipy.stats import spearmanr

from wildharvest import InputError


def remeasured(before, after, heading="dbh", limits=(0.1,)):
    rows = [f"{tag},{a:.4f},{b:.4f}" for tag, (a, b) in enumerate(zip(before, after, strict=True))]
    text = f"tag,{heading}_cm_2010,{heading}_cm_2011|" + "|".join(rows)
    return census(saved(text), size_limits=limits)


@pytest.mark.parametrize(
    ("median", "allowed", "refused"),
    [(20, 0.401, 0.399), (9.9, 7.99, 8.01), (10, 2.79, 2.81), (0.8, 7.99, 8.01)],
)
def test_a_median_change_that_suggests_another_unit(median, allowed, refused):
    before, others = median * np.array([0.5, 1, 1.2]), np.array([0.9, 1, 1.3])
    assert remeasured(before, before * others * allowed).start == [3]
    with pytest.raises(InputError, match=f"are {refused:.2g} times their size"):
        remeasured(before, before * others * refused)


def reordered(plants, shrunk, by=0.89, median=10.0):
    """Sizes within 1% of each other. The largest shrink, and the others grow out of order."""
    before = median * (1 + np.linspace(-0.01, 0.01, plants))
    after = median * (1.1 + 0.01 * np.sin(2.0 * np.arange(plants)))
    after[-shrunk:] = by * before[-shrunk:]
    return before, after


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        ({"plants": 40, "shrunk": 6}, "refused"),
        ({"plants": 41, "shrunk": 6}, "accepted"),
        ({"plants": 30, "shrunk": 9}, "refused"),
        ({"plants": 29, "shrunk": 9}, "accepted"),
        ({"plants": 40, "shrunk": 9, "by": 0.901}, "accepted"),
        ({"plants": 41, "shrunk": 9, "median": 9.9}, "doubted"),
        ({"plants": 41, "shrunk": 9}, "refused"),
    ],
)
def test_thirty_trunks_out_of_order_of_which_three_in_twenty_shrink_by_a_tenth(keys, outcome):
    if outcome == "refused":
        with pytest.raises(InputError, match=f"{keys['shrunk'] / keys['plants']:.0%} of the"):
            remeasured(*reordered(**keys))
    else:
        doubted = "same plant at every census" in remeasured(*reordered(**keys)).notes
        assert doubted == (outcome == "doubted")


@pytest.mark.parametrize(("moved", "doubted"), [(4, False), (5, True)])
def test_order_is_judged_by_a_rank_correlation_of_four_tenths(moved, doubted):
    before = np.geomspace(3, 90, 41)
    after = 0.8 * np.roll(before, moved)
    assert (spearmanr(before, after).statistic < 0.4) == doubted
    notes = remeasured(before, after, "diameter").notes
    assert ("same plant at every census" in notes) == doubted


def test_a_size_on_a_limit_is_in_the_class_above_and_one_below_the_first_is_lost():
    before = [10, 10.1, 29.9, 29.9, 30, 45, 9.9, 9.9]
    after = [9.9, 10, 29.9, 30, 29.9, 46, 10, 9.9]
    found = remeasured(before, after, limits=[10, 30])
    assert found.matrices[0].total.tolist() == [[0.5, 0.5 + 0.5], [0.25, 0.5]]
    assert found.start == [4, 2]


def stages_of(moves):
    lines = [f"{tag},{move.replace(' ', ',')}" for tag, move in enumerate(moves)]
    return census(saved("id,2001,2002|" + "|".join(lines))).stages


def backwards(names):
    """Plants move against the order of the names, so only the names can give that order."""
    return [f"{a} {b}" for b, a in zip(["dead", *names], names, strict=False)]


@pytest.mark.parametrize(
    "names",
    [
        ["seed", "seedling", "juvenile", "medium", "adult"],
        ["seedling", "small", "medium", "large"],
        ["sapling", "5-10", "10-30", "30+"],
        ["c2", "c9", "c10"],
        ["IV", "V", "IX"],
    ],
)
def test_names_that_say_where_they_stand_are_believed(names):
    assert stages_of(backwards(names)) == names


@pytest.mark.parametrize(
    "names", [["small", "juvenile"], ["large", "adult"], ["medium", "30+"], ["a1", "b2"]]
)
def test_names_that_leave_a_doubt_give_way_to_the_moves(names):
    assert stages_of(backwards(names)) == names[::-1]


@pytest.mark.parametrize(
    ("moves", "order"),
    [
        # Those entering, over 1 + those leaving + the new: 2 / 4 against 3 / 3.
        ({"oak elm": 3, "elm oak": 2}, ["oak", "elm"]),
        # 2 / 4 against 3 / 5; and then against 3 / 6, a tie that the new plants break.
        ({"oak elm": 3, "elm oak": 2, " elm": 2}, ["oak", "elm"]),
        ({"oak elm": 3, "elm oak": 2, " elm": 3}, ["elm", "oak"]),
        # After the first, the stage that most go on to.
        ({"oak elm": 3, "oak ash": 2, "ash elm": 4, "elm elm": 1}, ["oak", "elm", "ash"]),
    ],
)
def test_the_stage_that_fewest_enter_comes_first(moves, order):
    assert stages_of([move for move, plants in moves.items() for _ in range(plants)]) == order


def test_a_stage_that_three_others_enter_and_none_leaves_may_be_death():
    moves = ["oak ash", "elm ash", "ash ash", "oak elm", "fir oak"]
    assert stages_of(moves)[0] == "fir"
    assert len(stages_of([*moves, "fir ash", "ash elm"])) == 4
    with pytest.raises(InputError, match="none ever leaves ash"):
        stages_of([*moves, "fir ash"])
