"""An inventory with coordinates gives a map. The classes are 10-30, 30-50 and 50+ cm."""

import numpy as np
import pytest
from field_files import FILES, Read, saved, stand
from pytest import approx
from scipy.spatial.distance import pdist

from wildharvest import InputError, load, new, run

THREE = "tag,x,y,dbh|1,3,4,12|2,50,60,35|3,97,20,60"
THREE_PLACED = {"10-30": [[3, 4, 12]], "30-50": [[50, 60, 35]], "50+": [[97, 20, 60]]}
# Fifty trees that fill a plot of 100 by 50 m.
GRID = np.array([[x, y] for x in range(5, 100, 10) for y in range(5, 50, 10)], dtype=float)


def positions(found):
    return found.scenario["populations"]["plant"]["positions"]


def sides(found):
    return list(found.scenario["space"].values())


def plot(points, heading="x,y,dbh", **options):
    rows = "|".join(",".join(map(str, row)) + ",20" for row in np.asarray(points).tolist())
    return stand(saved(f"{heading}|{rows}"), **options)


@pytest.mark.parametrize(
    "text",
    [
        THREE,
        "X,tag,gx,gy,dbh|1,a,3,4,12|2,b,50,60,35|3,c,97,20,60",
        "X,tag,x,y,dbh|1,a,3,4,12|2,b,50,60,35|3,c,97,20,60",
        "Coord Y;Coord X;DAP|4,0;3,0;12|60;50;35|20;97;60",
        "x (cm),y (cm),dbh|300,400,12|5000,6000,35|9700,2000,60",
        "tag,stem,x,y,dbh,status|1,1,3,4,12,A|2,1,51,60,11,A|2,2,50,60,35,A|3,1,97,20,60,A"
        "|4,1,9,9,40,D|5,1,8,8,6,A",
    ],
)
def test_each_living_tree_stands_at_its_place(text):
    found = stand(saved(text))
    assert (positions(found), sides(found), found.start) == (THREE_PLACED, [100, 60], [1, 1, 1])


def test_the_map_changes_no_number_and_no_verdict():
    given = {"matrix": FILES / "classes.csv", "inventory": saved(THREE), "years": 3}
    new("mapped.toml", **given)
    new("plain.toml", column={"ignore": "x,y"}, **given)
    assert (load("mapped.toml").area, load("plain.toml").map) == (approx(0.6), None)
    options = {"set": {"harvest": 1}, "replicates": 8, "seed": 1, "jobs": 1, "out": False}
    mapped, plain = run("mapped.toml", **options), run("plain.toml", **options)
    assert mapped.summary.equals(plain.summary)
    assert mapped.warnings == plain.warnings


def test_mapped_trees_stay_agents():
    rows = "|".join(f"{i % 40 * 5},{i // 40 * 5},20" for i in range(800))
    made = new("s.toml", matrix=FILES / "classes.csv", inventory=saved(f"x,y,dbh|{rows}"), years=1)
    assert "run" not in made.scenario.to_dict()


def test_utm_coordinates_are_measured_from_the_corner():
    found = plot(GRID + np.array([286_000, 583_000]), "Xutm,Yutm,dbh")
    assert np.array(positions(found)["10-30"])[:, :2] == approx(GRID - 5)
    assert "corner is at x = 286005, y = 583005" in found.notes


def test_a_slanting_plot_is_turned_and_keeps_its_distances():
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    found = plot(GRID @ turn + 500_000, area=0.5)
    assert np.prod(sides(found)) == approx(5000)
    assert pdist(np.array(positions(found)["10-30"])[:, :2]) == approx(pdist(GRID), abs=0.02)


@pytest.mark.parametrize("heading", ["x,y,dbh", "Longitud,Latitud,dap"])
def test_degrees_become_metres(heading):
    # At 60 degrees north, a degree of longitude is 55,800 m and one of latitude 111,412 m.
    found = plot(GRID / [55_800, 111_412] + [-52.9, 60], heading)
    assert pdist(np.array(positions(found)["10-30"])[:, :2]) == approx(pdist(GRID), abs=0.02)


@pytest.mark.parametrize("lost", [["", ""], ["NA", 7], [-999, -999], [-9, 5], [5500, 25]])
def test_a_tree_without_a_place_is_counted_and_does_not_stretch_the_map(lost):
    found = plot(np.array([*GRID.tolist(), lost], dtype=object))
    assert (found.start[0], len(positions(found)["10-30"]), sides(found)) == (51, 50, [100, 50])
    assert "start at random places" in found.notes


def test_rounding_keeps_a_diameter_in_its_class():
    found = stand(saved("x,y,dbh|1,1,29.999|9,9,30.004"))
    assert positions(found) == {"10-30": [[1, 1, 29.999]], "30-50": [[9, 9, 30]]}


def test_plots_share_a_map_only_if_they_lie_side_by_side():
    def two_plots(shift):
        rows = [[name, x + shift * name, y] for name in (0, 1) for x, y in GRID]
        return plot(rows, "plot,x,y,dbh")

    assert sides(two_plots(100)) == [200, 50]
    for found in (two_plots(1), two_plots(3000)):
        assert ("space" in found.scenario, found.start) == (False, [100, 0, 0])
        assert "do not lie side by side" in found.notes


@pytest.mark.parametrize(
    ("text", "start", "words"),
    [
        ("x,y,dbh,count|1,2,12,4|30,40,35,2", [4, 2, 0], "several trees"),
        ("x,y,dbh|1,2,12|,,35|,,55", [1, 1, 1], "only 1 of 3"),
        ("x,y,dbh|0.01,0.02,12|0.08,0.05,35", [1, 1, 0], "in metres"),
        ("x,y,dbh|" + "500,700,12|" * 4, [4, 0, 0], "share their coordinates"),
        ("x,y,dbh|3,4,12|by the path,5,35", [1, 1, 0], "coordinates were not used"),
        ("quadrat,x,y,dbh|a,1,1,12|a,19,18,12|b,2,2,35|b,18,19,35", [2, 2, 0], "start again"),
    ],
)
def test_doubtful_coordinates_give_no_map_and_no_question(text, start, words):
    found = stand(saved(text))
    assert ("space" in found.scenario, found.start) == (False, start)
    assert words in found.notes


@pytest.mark.parametrize(("area", "expected"), [(1, [100, 100]), (0.5, [100, 50])])
def test_the_area_sets_the_size_of_the_map(area, expected):
    assert sides(plot(GRID, area=area)) == approx(expected)


def test_an_area_far_larger_than_the_trees_fill_is_mentioned():
    assert "density is too low" in plot(GRID, area=5).notes
    assert "density is too low" not in plot(GRID, area=0.5).notes


def test_an_area_too_small_for_the_trees_is_refused_with_the_mend():
    with pytest.raises(InputError, match=r"span 90 by 40 m, or 0.36 ha.*'ignore': 'x,y'"):
        plot(GRID, area=0.25)
    scenario = plot(GRID, area=0.25, column={"ignore": "x,y"}).scenario
    assert (scenario["area"], scenario["area_unit"]) == (0.25, "ha")


def test_an_area_needs_no_inventory_but_must_be_possible():
    assert Read(FILES / "classes.csv", area=4).scenario["area"] == 4
    with pytest.raises(InputError, match="above 0"):
        Read(FILES / "classes.csv", area=0)
    with pytest.raises(InputError, match="for one hectare"):
        stand(saved("dbh,N/ha|15,40|35,20"), column={"count": "N/ha"}, area=4)
