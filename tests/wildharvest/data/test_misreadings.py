"""Kinds of real file that once gave a wrong stand, made small. The values were worked by hand."""

import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from field_files import FILES, census, saved, stand, workbook
from pytest import approx

from wildharvest import InputError, LimitError, analyze, fit, load, new

CASES = FILES.parents[2] / "cases"


def rate(name, **options):
    return analyze(FILES / name, out=False, **options).lambda_


@pytest.mark.parametrize(
    ("name", "options", "start", "rows"),
    [
        ("alive-flag.csv", {}, [1, 0, 1], {"used": 2, "dead": 2}),
        ("height-in-heading.csv", {}, [3, 2, 1], {"used": 6}),
        ("millimetres.csv", {"size_unit": "mm"}, [3, 1, 1], {"used": 5}),
        ("missing-code.csv", {}, [1, 1, 0], {"used": 2, "missing": 2}),
        ("stems.csv", {}, [0, 1, 1], {"used": 2, "extra stem": 2}),
        ("stems.csv", {"stems": "each"}, [2, 1, 1], {"used": 4}),
        ("mean-row.csv", {}, [3, 2, 1], {"used": 6, "summary or remark": 1}),
        ("tally.csv", {}, [40, 20, 5], {"used": 3}),
        ("plots.csv", {"pick": {"plot": "A"}}, [1, 0, 1], {"used": 2, "not picked": 2}),
        (
            "species-name.csv",
            {"pick": {"species": "Khaya"}},
            [2, 1, 0],
            {"used": 3, "other species": 3},
        ),
        ("merged.xlsx", {"pick": {"species": "teak"}}, [3, 3, 2], {"used": 8, "other species": 3}),
    ],
)
def test_an_inventory_is_counted_and_every_row_accounted_for(name, options, start, rows):
    found = stand(FILES / name, **options)
    assert (found.start, found.rows) == (start, rows)


@pytest.mark.parametrize(
    ("name", "words"), [("missing-code.csv", "9999 was taken as a code"), ("stems.csv", "largest")]
)
def test_what_was_supposed_is_said(name, words):
    assert words in stand(FILES / name).notes


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("millimetres.csv", {}, "`size_unit='mm'`"),
        ("plots.csv", {"pick": {"plots": "A"}}, "Did you mean 'plot'"),
        ("species-name.csv", {}, "`pick={'Species name': 'Khaya'}`"),
    ],
)
def test_a_doubt_is_a_question(name, options, words):
    with pytest.raises(InputError, match=words):
        stand(FILES / name, **options)


def test_the_account_is_printed_and_kept_in_the_scenario(cli):
    said = cli("new s.toml --matrix", FILES / "classes.csv", "--inventory", FILES / "stems.csv")
    assert "4 rows: 2 used, 2 extra stem" in " ".join(said.out.split())
    note = load("s.toml").to_dict()["populations"]["plant"]["note"]
    assert "size is 'dbh' (diameter in cm; the unit is assumed)" in note
    assert "--stems each" in note


def test_a_pick_for_the_inventory_leaves_the_matrix_alone():
    matrix = saved("year,matA|2001,[0 2 0.3 0.8]")
    trees = saved("sp,dbh|a,12|a,25|b,25", "trees.csv")
    made = new(
        "s.toml",
        matrix=matrix,
        stages=["DBH: 10-20 cm", "DBH: > 20 cm"],
        inventory=trees,
        pick={"sp": "a"},
    )
    assert list(made.stages["start"]) == [1, 1]
    assert made.to_dict()["account"][1]["rows"] == {"used": 2, "other species": 1}


def test_hidden_rows_are_mentioned():
    book = openpyxl.load_workbook(workbook({"trees": [["dbh"], [12], [35]]}))
    book.active.row_dimensions[3].hidden = True
    book.save("field.xlsx")
    found = stand("field.xlsx")
    assert found.start == [1, 1, 0]
    assert "hidden or filtered rows (1)" in found.notes


def test_size_classes_rise_and_have_recruits_though_a_tree_shrank():
    found = analyze(FILES / "class-order.csv", out=False)
    by_hand = [[85 / 100, 1 / 51, 20 / 30], [10 / 100, 40 / 51, 0], [0, 8 / 51, 29 / 30]]
    assert found.stages == ["10-30", "30-50", "50+"]
    assert found.matrix == approx(np.array(by_hand))
    assert found.lambda_ == approx(1.101, abs=5e-4)


def test_signs_are_kept_in_stages_and_tags():
    signs, tags = census(FILES / "signs.csv"), census(FILES / "tags.csv")
    assert (signs.stages, tags.stages) == (["<10", ">10"], ["small", "big"])
    for found in (signs, tags):
        assert found.matrices[0].total.tolist() == [[0.5, 0.5], [0.5, 0.5]]
    with pytest.raises(InputError, match="no plant was followed from 10-30"):
        census(saved("plant,year,stage|1,1,<10|1,2,10-30"))


def test_the_start_is_the_last_census():
    assert census(FILES / "last-year.csv", stages=["small", "large"]).start == [2, 0]


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("plot-added.csv", 1.618034, "added later"),
        ("fertility-column.csv", 1.265805, "order"),
        ("seasons.csv", 1.951553, "in order, spring, autumn"),
        ("gap-in-a-part.csv", 1.271780, "less the rest"),
        ("authors.csv", 1.271780, "split"),
        ("parts.csv", 1.271780, "do not add up"),
        ("uncalculated.xlsx", 1.5, "split"),
    ],
)
def test_growth_rates(name, expected, words):
    found = analyze(FILES / name, out=False)
    assert found.lambda_ == approx(expected, abs=1e-6)
    assert words in " ".join(found.warnings)


def test_a_plant_that_returns_was_never_dead():
    found = census(FILES / "back-from-dead.csv")
    assert [one.total.tolist() for one in found.matrices] == [[[1]], [[1]]]
    assert "later found alive" in found.notes


def test_a_point_for_thousands_is_asked_about():
    options = {"data": FILES / "thousands.csv", "free": {"h": (0, 1)}, "starts": 1, "out": False}
    with pytest.raises(InputError, match=r"1180 \(`decimal='comma'`\)"):
        fit(CASES / "five-year-cut.toml", **options)
    found = fit(CASES / "five-year-cut.toml", decimal="comma", **options)
    assert list(found.fitted["observed"]) == [1180, 890, 700]


def test_seasons_are_events_in_order():
    made = new("s.toml", matrix=FILES / "seasons.csv")
    seasons = [event.get("season") for event in made.scenario.to_dict()["calendar"]]
    assert (seasons, made.scenario.step) == ([None, "spring", "autumn", "autumn"], "year")
    assert analyze("s.toml", out=False).lambda_ == approx(1.951553, abs=1e-6)


def test_treatments_are_kept_apart():
    found = analyze(FILES / "treatments.csv", out=False)
    assert found.lambda_ is None
    assert list(found.by_matrix["lambda"]) == approx([1.271780] * 2 + [0.869042] * 2, abs=1e-6)
    assert rate("treatments.csv", pick={"treatment": "harvested"}) == approx(0.869042, abs=1e-6)
    with pytest.raises(InputError, match=r"`treatments=\['Control', 'Harvested'\]`"):
        new("s.toml", matrix=FILES / "treatments.csv")


def test_parts_that_do_not_add_up_are_asked_about():
    with pytest.raises(InputError, match=r"`column={'ignore': 'matU,matF,matC'}`"):
        new("s.toml", matrix=FILES / "parts.csv")
    assert rate("parts.csv", column={"ignore": "matA"}) == approx(0.8)


def test_brackets_under_other_headings():
    with pytest.raises(InputError, match=r"`column={'matrix': 'Mx'}`"):
        rate("brackets.txt", pick={"YR": 2001})
    named = {"matrix": "Mx", "survival": "Tmx"}
    assert rate("brackets.txt", pick={"YR": 2001}, column=named) == approx(1.271780, abs=1e-6)


def test_rcompadres_brackets_are_not_part_of_the_names():
    assert analyze(FILES / "bracketed-names.csv", out=False).stages == ["seedling", "adult"]


def test_a_first_stage_that_breeds_does_not_look_transposed():
    assert "transposed" not in " ".join(analyze("[2.5 0.05; 20 0.2]", out=False).warnings)


def test_a_life_table_is_no_matrix():
    with pytest.raises(InputError, match=r"life table.*`read_as='matrix'`"):
        rate("life-table.csv")
    assert rate("life-table.csv", read_as="matrix") == approx(43.05, abs=0.01)


@pytest.mark.parametrize(
    ("formula", "value"), [("=50%+0.1", 0.6), ("=-2^2", 4), ("=2^3^2/8", 8), ("=(1+B2)*2", 3)]
)
def test_formulas_follow_excels_rules(formula, value):
    name = workbook({"m": [[0, formula], [0.3, 0.5]]})
    assert analyze(name, out=False).matrix[0, 1] == approx(value)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (None, "50 quarters, 12.5 years"),
        ("5 years", "50 5-year steps, 250 years"),
        ("Months", "50 months, 4.167 years"),
    ],
)
def test_steps_are_not_taken_for_years(step, words):
    assert words in new("s.toml", matrix=FILES / "quarterly.csv", years=50, step=step).answer


@pytest.mark.parametrize("labelled", [False, True])
def test_too_many_stages_are_refused_at_once(labelled):
    lines = [[f"s{i}"] * labelled + ["0.001"] * 501 for i in range(501)]
    lines = [["", *(f"s{i}" for i in range(501))]] * labelled + lines
    Path("m.csv").write_text("\n".join(map(",".join, lines)))
    began = time.process_time()
    with pytest.raises(LimitError, match="501 stages"):
        analyze("m.csv", out=False)
    assert time.process_time() - began < 8
