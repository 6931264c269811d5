"""Seasons, treatments and harvests that `new` writes, against sums done by hand."""

import numpy as np
import pytest
from field_files import Read, saved, workbook
from pytest import approx

from aggregate.projection import project
from lifecycle.runtime import conditions
from wildharvest import InputError, analyze, load, new

GOOD, POOR = [[0, 2], [0.3, 0.8]], [[0, 0.2], [0.3, 0.8]]


def after(years, **values):
    """Return the equations' stages in the scenario that was just written."""
    scenario = load("s.toml", set=values, years=years)
    return project(scenario, conditions.draw(scenario, 0, range(1))).values[:2, -1, 0].tolist()


def test_young_of_an_early_season_live_through_the_later_ones():
    spring, summer, winter = [[0.1, 3], [0.2, 0.9]], [[0.5, 1], [0.1, 0.8]], [[0.4, 0], [0, 0.7]]
    name = workbook({"Primavera": spring, "Invierno": winter, "Verano": summer})
    new("s.toml", matrix=name, initial=[100, 100])
    assert after(1) == approx(np.array(winter) @ summer @ spring @ [100, 100])


def test_half_a_year_of_seasons_is_refused():
    text = "season,ProjectionInterval,matA|spring,0.25,[0.9 0 0 1]|summer,0.25,[0.8 0 0 1]"
    with pytest.raises(InputError, match=r"span 0\.5 years"):
        Read(saved(text))


@pytest.mark.parametrize(
    "names", [("Norte", "Sur"), ("Site 1", "Site 2"), ("A 2001", "B 2001"), ("0%", "50%")]
)
def test_unrelated_sheets_are_not_years(names):
    name = workbook(dict(zip(names, (GOOD, POOR), strict=True)))
    assert analyze(name, out=False).lambda_ is None
    with pytest.raises(InputError, match="`read_as='years'`"):
        Read(name)
    assert len(Read(name, read_as="years").matrices) == 2


@pytest.mark.parametrize(
    "names", [("2001", "2002"), ("A85", "A86"), ("wet", "dry"), ("2001-02", "2002-03")]
)
def test_sheets_that_are_years_raise_no_question(names):
    found = Read(workbook(dict(zip(names, (GOOD, POOR), strict=True))))
    assert tuple(one.name for one in found.matrices) == names


def test_one_workbook_may_hold_the_matrix_and_the_trees():
    trees = [["tag", "year", "dbh"], *([tag, 2020, 10 * tag] for tag in range(1, 8))]
    name = workbook({"matrix": GOOD, "trees": trees})
    assert Read(name, name, size_limits=[10, 30]).start == [2, 5]


def test_rows_that_share_a_year_are_listed_by_what_tells_them_apart():
    name = saved("Hutan,year,a11,a12,a21,a22|atas,2001,0,2,0.3,0.8|bawah,2001,0,1,0.3,0.8")
    with pytest.raises(InputError, match=r"(?s)`pick={'Hutan': 'atas'}`.*bawah: 2001"):
        Read(name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,harvest,matA|2001,0,[0 2 0.3 0.8]|2002,50,[0 1 0.3 0.8]", "`pick={'harvest': '0'}`"),
        ("ProjectionInterval,matA|0.5,[0 2 0.3 0.8]|0.5,[0 1 0.3 0.8]", "`read_as='seasons'`"),
        ("stage,survival,growth,seeds|s,0.5,0.2,0|j,0.7,0.1,0|a,0.9,0,5", "`read_as='matrix'`"),
        (",a,b|a,85,3|b,10,40", "`read_as='matrix'`"),
    ],
)
def test_tables_in_doubt_are_asked_about(text, words):
    with pytest.raises(InputError, match=words):
        Read(saved(text))


def test_treatments_with_several_years_each():
    rows = [
        "cut,2001,[0.5 0 0 0.5]",
        "cut,2002,[0.7 0 0 0.7]",
        "rest,2001,[0.9 0 0 0.9]",
        "rest,2002,[1 0 0 1]",
    ]
    new(
        "s.toml",
        matrix=saved("Tratamiento,Año,matA|" + "|".join(rows)),
        treatments=["cut"] * 4 + ["rest"],
    )
    assert list(load("s.toml").year_kinds) == ["2001", "2002"]
    assert analyze("s.toml", out=False).lambda_ == approx((0.6**4 * 0.95) ** 0.2)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"harvest_type": "fruit"}, [50 + 200 * 0.6, 110]),
        ({"harvest_effects": {"growth": 0.5}, "harvest_stages": [1]}, [256, 104]),
        (
            {"harvest_effects": {"survival": 0.25, "fecundity": 0.5}},
            [50 + 200 * 0.8, 30 + 80 * 0.9],
        ),
    ],
)
def test_harvests_that_leave_the_plants_alive(options, expected):
    new(
        "s.toml", survival="[0.5 0; 0.3 0.8]", fecundity="[0 2; 0 0]", initial=[100, 100], **options
    )
    assert after(1, harvest=0.4) == approx(expected)


def test_an_effect_must_be_a_share(cli):
    said = cli("new s.toml --matrix [0.9] --harvest-effects growth=30")
    assert (said.status, "--harvest-effects: give the share of growth" in said.err) == (2, True)
