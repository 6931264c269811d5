"""The tidy table that `new` saves gives the same scenario again, with no flag."""

from pathlib import Path

import pandas as pd
import pytest
from field_files import FILES, census, saved

from wildharvest import InputError, new

CLASSES = {"size_limits": [10, 30]}
SIZED = {"continuous_size": True}
MATRIX = {"matrix": FILES / "classes.csv"}
LOST = "tag,g2020,g2021|007,400,420|7,500,|1-11,1200,1300|=1+1,1100,|É,600,610"
CASES = {
    "the lost died": (
        "census",
        LOST,
        {"column": {"size": "g"}, "size_is": "girth", "size_unit": "mm", "lost": "dead"},
        CLASSES,
    ),
    "the lost are unknown": (
        "census",
        LOST,
        {"column": {"size": "g"}, "size_unit": "mm", "lost": "unknown"},
        {"size_limits": [10, 100]},
    ),
    "a tally of fates": (
        "census",
        "stage,fate,n|10-30,30+,3|10-30,X,2|30+,30+,5",
        {"dead": ["X"], "column": {"count": "n"}},
        {},
    ),
    "offspring": (
        "census",
        "stage,fate,seedlings|seedling,adult,0|adult,dead,3|adult,adult,1",
        {},
        {},
    ),
    "pairs": ("census", FILES / "stacked-pairs.csv", {}, SIZED),
    "marked recruits": ("census", FILES / "overlooked.csv", {}, SIZED),
    "dates": ("census", FILES / "measured-year.csv", {"column": {"date": "measyear"}}, SIZED),
    "an empty plot": ("census", FILES / "empty-plot.csv", {}, CLASSES),
    "nested plots": (
        "census",
        FILES / "nested-census.csv",
        {"column": {"count": "trees_per_ha"}},
        CLASSES,
    ),
    "a map": ("inventory", FILES / "stray.csv", {}, MATRIX | {"area": 1}),
    "a tally": ("inventory", "dbh,n|10-20,40|30-50,2", {"column": {"count": "n"}}, MATRIX),
    "giants": ("inventory", "dbh|999|700|650|12", {"size_unit": "cm"}, MATRIX),
}


def numbers(made):
    def without_words(part):
        if isinstance(part, dict):
            return {k: without_words(v) for k, v in part.items() if k not in ("note", "title")}
        if isinstance(part, list):
            return [without_words(item) for item in part]
        return pytest.approx(part, rel=1e-9) if isinstance(part, float) else part

    return without_words(made.scenario.to_dict())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_it_gives_the_same_scenario(case):
    kind, data, flags, shape = CASES[case]
    data = saved(data) if isinstance(data, str) else data
    first = new("s.toml", **{kind: data}, **flags, **shape)
    assert first.to_dict()["tidy"] == "s-tidy.csv"
    assert numbers(new("t.toml", **{kind: first.tidy}, **shape)) == numbers(first)


def test_text_stays_text_in_a_spreadsheet():
    _, text, flags, shape = CASES["the lost died"]
    made = new("s.toml", census=saved(text), **flags, **shape)
    table = pd.read_csv(made.tidy, dtype=str)
    assert {*table["plant"]} == {"'007", "7", "'1-11", "'=1+1", "É"}
    assert list(table.query("plant == '7'")["found_as"]) == ["alive", "dead"]


def test_a_file_of_that_name_is_left_alone():
    Path("s-tidy.csv").write_text("mine")
    made = new("s.toml", census=FILES / "empty-plot.csv", **CLASSES)
    assert (made.tidy.name, Path("s-tidy.csv").read_text()) == ("s-tidy-2.csv", "mine")
    assert "tidy" not in new("t.toml", **MATRIX).to_dict()


def test_one_made_by_hand_may_number_its_plants_anew_in_each_plot():
    rows = "2020,a,1,alive,12|2020,b,1,alive,15|2021,a,1,dead,NA|2021,b,1,alive,16"
    found = census(saved(f"census_year,plot,plant,found_as,diameter_cm|{rows}"), size_limits=[10])
    assert found.matrices[0].total.tolist() == [[0.5]]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2021,1,felled,", r"line 3, column found_as: unknown value 'felled'.*alive, dead"),
        ("2020,1,alive,13", "line 3, column plant: this plant has two rows"),
        ("2021,1,alive,-9", "line 3, column diameter_cm: it is negative"),
        (",1,alive,13", "line 3, column census_year: it is blank"),
    ],
)
def test_nothing_in_it_is_guessed(row, words):
    with pytest.raises(InputError, match=words):
        census(saved(f"census_year,plant,found_as,diameter_cm|2020,1,alive,12|{row}"), **CLASSES)
