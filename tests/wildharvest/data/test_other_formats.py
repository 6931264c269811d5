"""R's files, and workbooks other than .xlsx."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from field_files import FILES, Read, census, stand, workbook
from pytest import approx

from wildharvest import InputError, analyze


def test_a_named_list_of_matrices():
    found = Read(FILES / "years.rda").matrices
    assert [(one.name, one.total.tolist()) for one in found] == [
        ("2001", [[0, 2], [0.3, 0.8]]),
        ("2002", [[0, 1], [0.3, 0.8]]),
    ]


def test_a_data_frame_with_a_factor_and_a_gap():
    found = stand(FILES / "trees.rds", pick={"species": "teak"})
    assert (found.start, found.rows) == ([1, 1, 0], {"used": 2, "other species": 1, "missing": 1})


def test_dates_from_r_give_the_interval():
    """Of two trees that were measured on 1 April 2010, one was dead on 1 April 2015."""
    (found,) = census(FILES / "dated.rds", size_limits=[10]).matrices
    assert found.total[0, 0] == approx(0.5**0.2)


def test_compadres_older_list():
    found = Read(FILES / "database.RData", pick={"species": "Inga alba"})
    assert (found.stages, found.matrices[0].fecundity.tolist()) == (["s", "a"], [[0, 1], [0, 0]])


def test_a_long_sheet_is_read_whole_and_its_errors_are_not_blanks():
    rows = [["dbh", "alive"], *([10 + i % 60, i % 2 == 0] for i in range(6000))]
    assert stand(workbook({"trees": rows})).start == [1000, 1000, 1000]
    with pytest.raises(InputError, match="'#DIV/0!' is not a size"):
        stand(workbook({"trees": [*rows, ["#DIV/0!", True]]}))


def test_ods_and_xls():
    found = Read(FILES / "matrix.ods")
    assert (found.stages, found.matrices[0].total.tolist()) == (
        ["seedling", "adult"],
        [[0, 2], [0.3, 0.8]],
    )
    assert stand(FILES / "merged.xls", pick={"species": "teak"}).start == [1, 1, 1]


@pytest.mark.parametrize("name", ["years.rda", "matrix.ods", "merged.xls"])
def test_a_file_cut_short_is_refused(name):
    Path(name).write_bytes((FILES / name).read_bytes()[:90])
    with pytest.raises(InputError, match=f"{name}: cannot"):
        Read(name)


def test_damage_inside_a_file_of_rs_is_refused():
    Path("m.rda").write_bytes(gzip.decompress((FILES / "years.rda").read_bytes())[:90])
    with pytest.raises(InputError, match="cannot read it as a file of R's"):
        Read("m.rda")


def test_popbios_list_is_its_csv_files(real_data):
    found = Read(real_data / "r" / "hudsonia.rda")
    assert found.stages == ["seed", "seedlings", "tiny", "small", "medium", "large"]
    for one in found.matrices:
        path = real_data / "hudsonia" / f"{one.name}.csv"
        assert one.total == approx(np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 7)))


def test_compadre_is_listed(real_data):
    listing = analyze(real_data / "r" / "Compadre.rda", out=False).by_matrix
    assert list(listing["row"][:3]) == [1, 2, 3]
    assert list(listing["lambda"][:3]) == approx([1.058029, 1.411813, 0.996204], abs=1e-6)
