"""The catalogue's equations against values recomputed from the papers."""

import numpy as np
import pytest
from pytest import approx

from aggregate.matrix.matrices import product, year_matrices
from aggregate.projection import project
from lifecycle.runtime.context import Context
from wildharvest import load

ADULTS = list(range(11, 17))


@pytest.mark.parametrize(
    ("name", "in_2007"),
    [
        ("mahogany", [8.550, 6.440, 18.433, 50.415]),
        ("mahogany-nipuni", [9.096, 2.816, 20.360, 55.742]),
    ],
)
def test_mahogany_in_2007(name, in_2007):
    assert project(load(name, years=3)).values[:4, 3, 0] == approx(in_2007, abs=5e-4)


def test_the_mahogany_year_is_the_wet_season_after_the_dry():
    matrices = year_matrices(Context(load("mahogany")))
    (dry, dry_matrix), (wet, wet_matrix) = matrices.seasons
    assert (dry, wet) == ("dry", "wet")
    assert np.diag(dry_matrix)[:4] == approx([0.6 * 0.614, 0.8616, 0.9721, 0.9701])
    assert (matrices.census @ product([dry_matrix, wet_matrix]))[:, :4] == approx(matrices.year)
    assert matrices.year[0, 3] == approx(0.10146 * 0.9701, abs=1e-5)
    assert matrices.survival[0, 3] == 0


@pytest.mark.parametrize(
    ("name", "changes", "total", "adults", "offtake"),
    [
        ("palm", {"harvest": 0}, 618.71, 3.1509, 0),
        ("palm", {"harvest": 0.5}, 139.94, 0.6811, 2.6085),
        ("palm-post", {"harvest": 0.5, "tau": 0.5}, 186.62, 0.5119, 2.8376),
        ("palm-threshold", {"threshold": 1}, 330.98, 1.4179, 1.8167),
        ("palm-threshold-post", {"threshold": 1, "tau": 0.5}, 341.48, 1.0514, 2.2151),
    ],
)
def test_palm_after_ten_years(name, changes, total, adults, offtake):
    run = project(load(name, set=changes, years=10))
    assert run.series("palm", "total")[10, 0] / 40 == approx(total, abs=5e-3)
    assert run.series("palm", "class7")[10, 0] / 40 == approx(adults, abs=5e-5)
    assert run.series("palm", "offtake").sum() / 40 == approx(offtake, abs=5e-5)


@pytest.mark.parametrize(
    ("g", "s", "r", "plants", "adults"),
    [
        (1, 1, 0, [12650, 25460, 17.2e6], [220, 498, 341000]),
        (0.95, 0.95, 0.05, [4784, 7357, 105000], [66, 151, 2020]),
        (0.85, 0.9, 0.25, [2345, 3018, 1755], [34, 79, 50]),
    ],
)
def test_brazil_nut_from_the_standard_start(g, s, r, plants, adults):
    run = project(
        load("brazil-nut", set={"germination": g, "survival": s, "hunting": r}, years=500)
    )
    assert run.series("tree", "total")[[50, 100, 500], 0] == approx(plants, rel=5e-3)
    assert run.count(ADULTS)[[50, 100, 500], 0] == approx(adults, rel=2e-3, abs=0.5)


def test_the_brazil_nut_threshold():
    x = np.array([0.10745, 0.10755])
    values = {"germination": 1 - x, "survival": 1 - x, "hunting": x}
    total = project(load("brazil-nut", years=600), values=values).series("tree", "total")
    assert total[-1, 0] > 5600 > total[-1, 1]


def test_the_bounded_brazil_nut_levels_off():
    total = project(load("brazil-nut-bounded", years=4000)).series("tree", "total")[:, 0]
    assert total.max() < 2 * total[0]
    assert total[-1] == approx(total[-500], rel=1e-3)


@pytest.mark.parametrize(
    ("h_n", "h_l", "settled"), [(0.06, 0, 100), (0, 0.09, 54.0816), (0.06, 0.09, 46.9340)]
)
def test_logistic_fig_1(h_n, h_l, settled):
    run = project(load("logistic", set={"h_n": h_n, "h_l": h_l}, years=400))
    assert run.series("plant", "total")[-1, 0] / 10 == approx(settled, abs=1e-4)


@pytest.mark.parametrize(
    ("r_e", "turns"),
    [
        (0.20, {19.62: 88.610, 46.49: 71.174, 97.13: 99.613, 126.85: 98.488}),
        (0.15, {12.65: 77.814, 52.25: 17.397, 90.16: 70.641, 132.61: 9.085}),
    ],
)
def test_logistic_fig_4_peaks_and_troughs(r_e, turns):
    from scipy.interpolate import make_interp_spline

    x = project(load("logistic-closures", set={"r_e": r_e})).series("plant", "total")[:, 0] / 10
    for year, height in turns.items():
        near = np.arange(round(year) - 4, round(year) + 5)
        curve = make_interp_spline(near, x[near], k=5)
        assert curve(year) == approx(height, abs=1e-3)
        assert curve(year - 0.01, 1) * curve(year + 0.01, 1) < 0
