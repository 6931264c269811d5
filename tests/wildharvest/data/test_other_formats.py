"""R's files, and workbooks other than .xlsx."""

import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from field_files import FILES, Read, census, saved, stand, workbook
from pytest import approx

from wildharvest import InputError, analyze
from wildharvest._data.sheets import files, workbooks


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


@pytest.mark.slow
def test_compadre_is_listed(real_data):
    listing = analyze(real_data / "r" / "Compadre.rda", out=False).by_matrix
    assert list(listing["row"][:3]) == [1, 2, 3]
    assert list(listing["lambda"][:3]) == approx([1.058029, 1.411813, 0.996204], abs=1e-6)


def test_a_database_that_did_not_measure_fecundity(real_data):
    found = analyze(real_data / "r" / "Compadre.rda", pick={"row": 97}, out=False)
    assert "fecundity was not measured" in found.warnings[0]


def test_a_refusal_names_the_row_that_was_picked():
    name = saved("matA,matU,matF|[0 1 1 0],[0 0 1 0],[0 1 0 0]|[0 3 1 0],[0 0 1 0],[0 1 0 0]")
    with pytest.raises(InputError, match="In row 2 the parts"):
        Read(name, pick={"row": 2})


def test_names_that_a_list_repeats():
    found = analyze(FILES / "repeated-names.rds", out=False)
    assert (len(found.by_matrix), found.lambda_) == (4, approx(1.135, abs=5e-4))


@pytest.mark.parametrize(("name", "young"), [("parts.rds", [2]), ("years-of-parts.rds", [2, 1])])
def test_a_list_of_parts(name, young):
    found = Read(FILES / name).matrices
    assert [one.fecundity[0, 1] for one in found] == young
    assert found[0].survival.tolist() == [[0, 0], [0.3, 0.8]]


def test_a_function_odd_columns_a_time_zone_and_unmarked_latin_1():
    """It was measured on New Year's morning in Auckland, which is the year before in Greenwich."""
    found = census(FILES / "odd.RData", size_limits=[10], pick={"species": "Ipê"})
    assert found.matrices[0].name == "2011-2016"


def test_dates_that_r_keeps_in_parts():
    (found,) = census(FILES / "date-in-parts.rds", size_limits=[10]).matrices
    assert found.total[0, 0] == approx(0.5**0.2)


ONE = "matrix(c(0, 0.3, 2, 0.8), 2, 2)"


@pytest.mark.parametrize(
    "code",
    [
        f"# A <- matrix(c(1, 1, 1, 1), 2, byrow = TRUE)|A <- {ONE}",
        "A <- matrix(c(0, 2, # young|0.3, 0.8), # adults|2, byrow = TRUE)|eigen(A)",
        f"library(popbio)|A = {ONE}|n <- A %*% c(1, 1)",
    ],
)
def test_r_code_that_writes_out_one_matrix(code):
    assert Read(saved(code, "m.txt")).matrices[0].total.tolist() == [[0, 2], [0.3, 0.8]]


@pytest.mark.parametrize(
    "code",
    [
        f"U <- {ONE}|F <- {ONE}|A <- U + F",
        f"A <- t({ONE})",
        f"A <- {ONE}|B <- t(A)",
        f"A <- {ONE} / 2",
        f"A <- {ONE}|A[1, 2] <- 5",
        f"years <- list({ONE}, {ONE})",
    ],
)
def test_r_code_that_does_more_is_refused(code):
    with pytest.raises(InputError, match="saveRDS"):
        Read(saved(code, "m.txt"))


def test_struck_rows_and_a_unit_in_the_format():
    book = openpyxl.load_workbook(
        workbook({"trees": [["tag", "dbh"], [1, 120], [2, 95], [3, 130]]})
    )
    for cell in book.active["B"][1:]:
        cell.number_format = '0.0 "mm"'
    for cell in book.active[4]:
        cell.font = openpyxl.styles.Font(strike=True)
    book.save("field.xlsx")
    found = stand("field.xlsx")
    assert (found.start, found.rows) == (
        [1, 0, 0],
        {"used": 1, "too small": 1, "summary or remark": 1},
    )


def test_sheets_named_as_plots_with_the_numbers_of_years():
    name = workbook({f"Plot {n}": [[0, 2], [0.3, 0.8]] for n in (2001, 2002)})
    assert "If they are places" in analyze(name, out=False).warnings[0]


def test_a_rival_split_says_how_far_r0_moves():
    """As guessed R0 is 0.5 * (0.2 + 0.4 * 3) = 0.7. If 0.2 is shrinking, it is 0.6 / 0.9."""
    assert "instead" not in " ".join(analyze("[0 0.2 3; 0.5 0 0; 0 0.4 0]", out=False).warnings)
    # As guessed it is 0.9 * (0.8 + 0.1 * 1) = 0.81; otherwise 0.09 / (1 - 0.72).
    said = " ".join(analyze("[0 0.8 1; 0.9 0 0; 0 0.1 0]", out=False).warnings)
    assert "stage2 to stage1 is shrinking instead, R0 is 0.321, not 0.81" in said


def test_a_slow_file_is_parsed_once_until_it_changes(monkeypatch):
    parsed, parse = [], workbooks.read_workbook
    monkeypatch.setattr(files, "_WORTH_KEEPING", 0)
    monkeypatch.setattr(workbooks, "read_workbook", lambda raw: parsed.append(1) or parse(raw))
    name = workbook({"trees": [["dbh"], [12.25]]})
    assert (stand(name).start, stand(name).start, len(parsed)) == ([1, 0, 0], [1, 0, 0], 1)
    assert stand(workbook({"trees": [["dbh"], [35.25]]})).start == [0, 1, 0]
