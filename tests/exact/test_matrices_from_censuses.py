"""Matrices from marked plants, against shares counted by hand and likelihoods written out."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from field_files import census, saved
from pytest import approx
from scipy import optimize
from scipy.special import softmax

from wildharvest import InputError

STAGES = ["seedling", "juvenile", "adult"]
LETTERS = dict(zip("sjax", [*STAGES, "dead"], strict=True))


def table(years, histories, plot="A"):
    """A history has a word for each census: a stage's letter and any fruit, x for dead, or -."""
    rows = [
        (plot, f"{plot}{tag}", year, LETTERS[word[0]], float(word[1:] or "nan"))
        for tag, history in enumerate(histories)
        for year, word in zip(years, history.split(), strict=True)
        if word != "-"
    ]
    found = pd.DataFrame(rows, columns=["plot", "plant", "year", "stage", "fruits"])
    return found.dropna(axis=1, how="all")


def plant_years(matrices):
    """Return them by the stage at the start of each interval."""
    moves = [pair for interval in matrices.intervals for pair in interval.moves.items()]
    return list(sum(years * plants.sum(axis=0) for years, plants in moves))


def in_stage(row, values):
    return np.outer(np.eye(3)[row], values)


def test_each_year_has_its_own_shares_and_its_recruits_go_by_fruit():
    years = [2001, 2002, 2003, 2004]
    first = ["s j1 a6 a2", "s x - -", "s s x -", "j2 j a3 x", "j x - -", "a5 a4 a9 a1", "a8 - a2 a"]
    first += ["- s s a", "- s x -", "- - s j", "- - s s", "- - s x", "- - - s", "- - a4 j"]
    later = ["a7 a1", "s s", "- s"]  # a plot that was added in 2003
    data = pd.concat([table(years, first), table(years[2:], later, "B")])
    found = census(data, stages=STAGES)
    one, two, three = found.matrices

    assert one.survival == approx(np.array([[1 / 3, 0, 0], [1 / 3, 1 / 2, 0], [0, 0, 1]]))
    assert two.survival == approx(np.array([[1 / 3, 0, 0], [0, 0, 0], [0, 1, 1]]))
    # No juvenile stood in 2003, so the four of other years stand in.
    assert three.survival == approx(np.array([[8, 0, 0], [4, 5, 10 / 3], [4, 10, 40 / 3]]) / 20)
    assert [plant_years(own) for own in found.matrices] == [[3, 2, 1], [3, 2, 1], [5, 0, 6]]
    # The recruits over all the fruit, times each stage's mean fruit.
    assert one.fecundity == approx(in_stage(0, [0, 2 / 2, 13 / 2]) * 2 / 15)
    assert two.fecundity == approx(in_stage(0, [0, 1 / 2, 4]) * 3 / 5)
    assert three.fecundity == approx(in_stage(0, [0, 3 / 6, 31 / 6]) * 2 / 31)
    assert found.start == [4, 2, 5]
    assert "No plant is recorded as dying" not in found.notes
    assert "1 records were not followed up" in found.notes


def test_a_stage_that_no_plant_grows_into_takes_recruits_too():
    histories = ["s a", "s x", "j a", "j j", "j x", "a a", "a a", "a a", "a x"]
    histories += ["- s"] * 3 + ["- j"] * 2 + ["- a"]
    (found,) = census(table([2001, 2002], histories), stages=STAGES).matrices
    assert found.fecundity == approx(np.outer([3 / 4, 2 / 4, 0], [0, 0, 1]))


def test_a_stage_that_plants_grow_into_takes_no_recruits():
    histories = ["s j", "j a", "a a", "a a", "- s", "- j", "- j"]
    found = census(table([2001, 2002], histories), stages=STAGES)
    assert found.matrices[0].fecundity == approx(in_stage(0, [0, 0, 1 / 2]))
    assert "new plants in seedling are" in found.notes
    assert "(2 in juvenile) were taken as overlooked" in found.notes


def test_a_stage_that_was_seen_once_has_that_plants_fruit():
    data = table([2001, 2003], ["s x", "s s", "j3 a", "a4 a6", "a2 x", "- s"])
    (found,) = census(data, stages=STAGES).matrices
    assert found.fecundity[0, 1] == approx(found.fecundity[0, 2] * 3 / (12 / 4))


def test_without_tags_recruits_are_those_that_the_fates_do_not_explain():
    tally = "2001,seedling,seedling,2|2001,seedling,adult,3|2001,seedling,dead,4|2001,adult,adult,6"
    tally += "|2001,adult,dead,1|2002,seedling,adult,5|2002,seedling,dead,8|2002,adult,adult,7"
    found = census(saved("year,stage,fate,count|" + tally))
    expected = np.array([[0, (13 - 2) / 7], [0, 0]])
    assert [one.fecundity for one in found.matrices] == [approx(expected)] * 2
    assert "overlooked" not in found.notes


def test_young_that_were_counted_by_parent_are_averaged_by_stage_and_year():
    lines = "2001,seedling,adult,,|2001,adult,adult,3,1|2001,adult,dead,6,0|2001,adult,adult,,"
    lines += "|2002,seedling,dead,,|2002,adult,adult,,4"
    found = census(saved("year,stage,fate,seedling,adult|" + lines))
    assert found.matrices[0].fecundity == approx(np.array([[0, 4.5], [0, 0.5]]))
    assert found.matrices[1].fecundity == approx(np.array([[0, 4.5], [0, 4]]))


def over(matrix, years):
    """An interval of 4.3 years is 4 years with chance 0.7, and 5 with 0.3."""
    whole, part = divmod(years, 1)
    powers = [np.linalg.matrix_power(matrix, int(whole) + more) for more in (0, 1)]
    return (1 - part) * powers[0] + part * powers[1]


def likeliest(allowed, moves):
    """Return the yearly chain, with death last. `moves` has years, stage left, end and plants."""

    def chain(point):
        logits = np.full((4, 4), -np.inf)
        logits[3], logits[:3, :3][np.array(allowed, dtype=bool)] = 0, point
        return softmax(logits, axis=0)

    def cost(point):
        powers = {years: over(chain(point), years) for years, *_ in moves}
        return -sum(n * np.log(powers[years][end, left]) for years, left, end, n in moves if n)

    staying = 3 * np.eye(3)[np.array(allowed, dtype=bool)]
    return chain(optimize.minimize(cost, staying, jac="3-point", tol=1e-6).x)


def rate_that_leaves(recruits, survival, shape, standing):
    def left(rate):
        return sum(
            (over(survival + rate * shape, years) - over(survival, years)).sum(axis=0) @ plants
            for years, plants in standing
        )

    return optimize.brentq(lambda rate: left(rate) - recruits, 0, 10)


def test_plots_with_their_own_intervals_share_one_yearly_matrix():
    """Rows are the class left, and columns the class entered and death; then the new trees."""
    plots = {
        "2014-05-01": [[14, 6, 1, 9], [2, 15, 5, 4], [0, 0, 17, 3], [7, 2, 1, 0]],
        "2013-09-13": [[11, 4, 0, 5], [1, 9, 2, 3], [0, 0, 8, 1], [4, 0, 0, 0]],
    }
    rows, moves, standing, sizes = [], [], [], [15, 35, 55, "dead"]
    for plot, (years, (date, counts)) in enumerate(zip((4.3, 3.7), plots.items(), strict=True)):
        standing.append((years, np.sum(counts[:3], axis=1)))
        for (left, end), plants in np.ndenumerate(counts):
            moves += [(years, left, end, plants)] * (left < 3)
            for tag in range(len(rows), len(rows) + plants):
                rows += [(plot, tag, 1, "2010-01-12", sizes[left])] * (left < 3)
                rows.append((plot, tag, 2, date, sizes[end]))
    data = pd.DataFrame(rows, columns=["plot", "tag", "census", "date", "dbh"])
    read = census(data, size_limits=[10, 30, 50])
    (found,) = read.matrices

    chain = likeliest([[1, 1, 0], [1, 1, 0], [0, 1, 1]], moves)
    assert found.survival == approx(chain[:3, :3], abs=1e-6)
    assert plant_years(found) == approx(sum(years * plants for years, plants in standing))
    # New trees of the second class came through the first. One of the last was overlooked.
    shape = in_stage(0, [0, 0, 1])
    rate = rate_that_leaves(7 + 2 + 4, found.survival, shape, standing)
    assert found.fecundity == approx(rate * shape)
    assert read.start == [39, 36, 34]


@pytest.mark.slow
def test_unequal_intervals_with_fruit_and_two_ways_in():
    years = [2001, 2003, 2006]
    histories = ["s s a4", "s a3 a7", "s x -", "s s x", "s s s", "j1 j j2", "j a2 x", "j x -"]
    histories += ["j3 j1 a", "a6 a9 a5", "a2 a1 x", "a8 x -", "a4 a a3", "- s a1", "- s x", "- j j"]
    histories += ["- - s", "- - s", "- - s", "- - j"]
    (found,) = census(table(years, histories), stages=STAGES).matrices

    moves, standing = [], []
    for place, (before, after) in enumerate(pairwise(years)):
        steps = [[word[0] for word in one.split()[place : place + 2]] for one in histories]
        own = [["sjax".index(word) for word in step] for step in steps if step[0] in "sja"]
        moves += [(after - before, left, end, 1) for left, end in own]
        standing.append((after - before, np.bincount([left for left, _ in own])))
    chain = likeliest([[1, 0, 0], [0, 1, 0], [1, 1, 1]], moves)
    assert found.survival == approx(chain[:3, :3], abs=1e-6)
    shape = np.outer([5, 2, 0], [0, 7 / 10, 55 / 15])  # recruits, by each stage's mean fruit
    assert found.fecundity == approx(shape * rate_that_leaves(7, found.survival, shape, standing))


@pytest.mark.parametrize(("years", "is_annual"), [(0.75, True), (1.25, True), (1.3, False)])
def test_an_interval_within_a_quarter_of_a_year_is_a_year(years, is_annual):
    data = table([1, 2], ["a a"] * 3 + ["a x"])
    (found,) = census(data, census_years=[2020, 2020 + years]).matrices
    lived = found.survival if is_annual else over(found.survival, years)
    assert lived == approx(0.75)


def test_a_shorter_interval_is_refused():
    with pytest.raises(InputError, match="about 9 months apart"):
        census(table([1, 2], ["a a", "a x"]), census_years=[2020, 2020.74])


@pytest.mark.parametrize(
    ("measure", "annual", "longer", "by_year"),
    [
        ("stage", 20, 10, True),
        ("stage", 19, 10, False),
        ("dbh", 712, 11, True),
        ("dbh", 711, 11, False),
    ],
)
def test_years_are_kept_apart_unless_that_loses_much(measure, annual, longer, by_year):
    record, options = ("adult", {}) if measure == "stage" else (20, {"size_limits": [10]})
    lines = [f"A,{tag},{year},{record}" for tag in range(annual) for year in (2002, 2003)]
    lines += [f"B,b{tag},{year},{record}" for tag in range(longer) for year in (2001, 2003)]
    (found,) = census(saved(f"plot,tag,year,{measure}|" + "|".join(lines)), **options).matrices
    assert plant_years(found) == [annual if by_year else annual + 2 * longer]


@pytest.mark.parametrize(("last", "start"), [(2013, 3), (2014, 5)])
def test_the_start_has_the_plots_seen_within_seven_tenths_of_an_interval(last, start):
    lines = [f"A,{tag},{year},adult" for tag in range(3) for year in (2000, 2010, 2020)]
    lines += [f"B,b{tag},{year},adult" for tag in range(2) for year in (2000, last)]
    found = census(saved("plot,tag,year,stage|" + "|".join(lines)))
    assert (found.start, "not in the start: b" in found.notes.lower()) == ([start], start == 3)


def likeliest_survival(followed):
    """`followed` has the years, the plants and the survivors of each kind of record."""

    def cost(s):
        return -sum(k * t * np.log(s) + (n - k) * np.log(1 - s**t) for t, n, k in followed)

    return optimize.minimize_scalar(cost, bounds=(0.01, 0.99), options={"xatol": 1e-9}).x


def test_longer_intervals_count_among_yearly_ones():
    histories = ["a x - -"] * 3 + ["a a x -"] * 2 + ["a a a x"] * 14 + ["a a a a"] * 11
    data = table([2001, 2002, 2003, 2006], histories)
    (found,) = census(data, stages=["adult"]).matrices
    expected = likeliest_survival([(1, 30 + 27, 27 + 25), (3, 25, 11)])
    assert found.survival[0, 0] == approx(expected, abs=1e-6)


def test_plants_that_were_missed_and_found_alive_count_as_survivors():
    histories = ["a x -"] * 20 + ["a - a"] * 12 + ["a a x"] * 15 + ["a a a"] * 33
    (found,) = census(table([2001, 2002, 2003], histories), stages=["adult"]).matrices
    assert found.survival[0, 0] == approx((48 + 33 + 2 * 12) / (68 + 48 + 2 * 12), abs=1e-6)


def test_older_plants_that_were_overlooked_are_no_recruits():
    """Of 250 plants that never die, each census finds four in five. Nothing is ever born."""
    histories = []
    for found in product([True, False], repeat=3):
        history = " ".join("a" if is_found else "-" for is_found in found)
        histories += [history] * 2 * 4 ** sum(found)
    born = ["- a a"] * 16 + ["- a -"] * 4 + ["- - a"] * (4 + 20)  # 25 in each year
    years = [2001, 2002, 2003]
    (barren,) = census(table(years, histories), stages=["adult"], lost="unknown").matrices
    assert barren.fecundity[0, 0] == approx(0, abs=1e-9)
    (found,) = census(table(years, histories + born), stages=["adult"], lost="unknown").matrices
    assert found.fecundity[0, 0] == approx(2 * 25 / (250 + 275))


BOTH = {"stages": ["seedling", "adult"], "treatments": ["tapped", "rested"]}


def test_recruits_in_a_plot_of_two_treatments_go_by_their_parents_fruit():
    tapped = table([2001, 2002], ["a2 a2"] * 10 + ["s s"] + ["- s"] * 15).assign(treatment="tapped")
    rested = table([2001, 2002], ["a6 a6"] * 5 + ["s s"] + ["- s"] * 5).assign(treatment="rested")
    rested["plant"] += "r"
    found = census(pd.concat([tapped, rested]), **BOTH)
    young = {one.treatment: one.fecundity[0, 1] for one in found.matrices}
    assert young == approx({"tapped": 20 / 50 * 2, "rested": 20 / 50 * 6})
    apart = census(pd.concat([tapped, rested.assign(plot="B")]), **BOTH)
    assert [one.fecundity[0, 1] for one in apart.matrices] == approx([15 / 10, 5 / 5])


def test_a_treatment_of_adults_alone_takes_the_other_stages_from_the_rest():
    tapped = table([2001, 2002], ["a a", "a x"]).assign(treatment="tapped")
    others = ["a a"] * 2 + ["s a", "s x", "s x", "s s"] + ["- s"] * 6
    rested = table([2001, 2002], others).assign(
        treatment="rested", plant=lambda t: t["plant"] + "r"
    )
    found = census(pd.concat([tapped, rested]).drop(columns="plot"), **BOTH)
    assert found.matrices[0].total == approx(np.array([[1 / 4, 6 / 4], [1 / 4, 1 / 2]]))
