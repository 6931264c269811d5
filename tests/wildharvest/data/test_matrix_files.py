"""A matrix gives the same numbers however it was saved, or a message that names the cause."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from wildharvest import InputError
from wildharvest._building.matrix_data import gather
from wildharvest._data.options import ReadOptions

MATRIX = [[0, 0, 2.5], [0.3, 0.6, 0], [0, 0.25, 0.9]]
STAGES = ["plántula", "young", "adult"]
CLEAN = ",plántula,young,adult\nplántula,0,0,2.5\nyoung,0.3,0.6,0\nadult,0,0.25,0.9\n"
BARE = "0,0,2.5\n0.3,0.6,0\n0,0.25,0.9\n"
LABELLED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "bare carriage returns": CLEAN.replace("\n", "\r"),
    "a title and a footnote": f"Palms, 2019\n\n{CLEAN}\nSource: field notes\n",
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,\n" for line in CLEAN.split()),
    "a stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "a labelled corner": "to/from" + CLEAN,
    "blanks and dashes": CLEAN.replace(",0,0,", ",,-,"),
    "percentages and fractions": CLEAN.replace("0.3", "30%").replace("0.25", "1/4"),
    "labels on top only": "plántula,young,adult\n" + BARE,
    "columns in another order": "\n".join(
        ",".join(line.split(",")[::-1]) for line in CLEAN.split()
    ),
    "rows in another order": "\n".join(CLEAN.split()[i] for i in (0, 3, 2, 1)),
    "a column of remarks": CLEAN.replace("\n", ",checked\n"),
    "a row of units": CLEAN.replace("adult\n", "adult\n,(n),(n),(n)\n", 1),
    "a row of totals": CLEAN + "Total,0.3,0.85,3.4\n",
    "R's write.table": CLEAN[1:].replace(",", " "),
    "three vectors": "stage,stay,move"
    " up,seedlings\nplántula,0,0.3,0\nyoung,0.6,0.25,0\nadult,0.9,,2.5",
    "Rcompadre": "MatrixClassAuthor,matA\nplántula||young||adult,[0 0 2.5 0.3 0.6 0 0 0.25 0.9]",
}
UNLABELLED = {
    "bare": BARE,
    "spaces and decimal commas": BARE.replace(",", " ").replace(".", ","),
    "R's console": "     [,1] [,2] [,3]\n[1,]  0.0 0.00  2.5\n[2,]  0.3 0.60  0.0\n[3,] "
    " 0.0 0.25  0.9",
    "R code": "A <- matrix(c(0, 0.3, 0, 0, 0.6, 0.25, 2.5, 0, 0.9), nrow = 3)",
    "brackets": "[0 0 2.5; 0.3 0.6 0; 0 0.25 0.9]",
    "dashes under a header": "a11,a12,a13,a21,a22,a23,a31,a32,a33\n-,-,-,-,-,-,-,-,-\n"
    + ",".join(BARE.split()),
    "nested brackets": str(MATRIX),
    "labels that are numbers": ",1,2,3\n1,0,0,2.5\n2,0.3,0.6,0\n3,0,0.25,0.9",
    "numbers on top only": "1,2,3\n" + BARE,
    "one matrix a row": "year,a11,a12,a13,a21,a22,a23,a31,a32,a33\n2000,"
    + ",".join(BARE.split())
    + "\npooled"
    + ",1" * 9,
}


def read_matrices(data, **options):
    return gather(ReadOptions(**options), data).matrices


def read(text, encoding="utf-8", **options):
    Path("m.csv").write_bytes(text.encode(encoding))
    (found,) = read_matrices("m.csv", **options)
    return found


@pytest.mark.parametrize("form", LABELLED | UNLABELLED)
def test_every_form_gives_the_same_matrix(form):
    found = read((LABELLED | UNLABELLED)[form])
    assert found.total.tolist() == MATRIX
    assert form in UNLABELLED or found.stages == STAGES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_every_encoding_gives_the_same_labels(encoding):
    assert read(CLEAN, encoding).stages == STAGES


@pytest.mark.parametrize(
    "data", [MATRIX, np.array(MATRIX), pd.DataFrame(MATRIX), pd.DataFrame(MATRIX, STAGES, STAGES)]
)
def test_arrays_and_frames_do_as_well(data):
    assert read_matrices(data)[0].total.tolist() == MATRIX


def test_a_workbook_with_formulas_and_a_sheet_of_notes():
    book = openpyxl.Workbook()
    book.active.append(["Counted by the river"])
    for year in ("2001", "2002"):
        sheet = book.create_sheet(year)
        for row in ([0, 0, "=10/4"], [0.3, "=2*$A$2", 0], MATRIX[2]):
            sheet.append(row)
    book.save("m.xlsm")
    assert [(one.name, one.total.tolist()) for one in read_matrices("m.xlsm")] == [
        ("2001", MATRIX),
        ("2002", MATRIX),
    ]
    assert [one.name for one in read_matrices("m.xlsm", pick={"sheet": "2002"})] == ["2002"]
    sheet["A1"] = "=SUM(B1:B2)"
    book.save("m.xlsm")
    with pytest.raises(InputError, match="A1 has a formula but no value"):
        read_matrices("m.xlsm")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("0.25", "-0.002"), r"line 4.*from young to adult.*negative"),
        (CLEAN.replace("2.5", "NA"), r"from adult to plántula.*missing"),
        (CLEAN.replace("0.6", "O.6"), "'O.6' is not a number"),
        (BARE + "1,1,1\n", "4 rows of 3"),
        ("0;1,234\n1;0\n", "`decimal='point'`"),
        ("", "empty"),
    ],
)
def test_what_cannot_be_read_is_named(text, words):
    with pytest.raises(InputError, match=f"m.csv.*{words}"):
        read(text)


def test_the_flag_settles_a_doubtful_number():
    assert [read("0;1,234\n1;0\n", decimal=mark).total[0, 1] for mark in ("point", "comma")] == [
        1234,
        1.234,
    ]
