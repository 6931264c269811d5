"""The same plants give the same matrix, however their censuses were kept."""

import numpy as np
import pandas as pd
import pytest
from field_files import census, saved, workbook
from pytest import approx

from wildharvest import InputError, new
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_census

CLASSES = {"size_limits": [10, 30]}
# Of four small trees two stay, one grows and one dies. Of two large ones, one dies. One is new.
TREES = [
    (1, 12, 13),
    (2, 15, 16),
    (3, 29, 31),
    (4, 20, "D"),
    (5, 40, 41),
    (6, 50, "D"),
    (7, "", 10.5),
]
MATRIX = np.array([[0.5, 0.5], [0.25, 0.5]])


def rows(form, dead="", which=(0, 1), new_ones=False):
    """Write the trees, a row for each tree and census."""
    lines = []
    for i in which:
        for tag, *sizes in TREES:
            if sizes[i] != "" or new_ones:
                alive = sizes[i] != "D"
                lines.append(form(tag, i, sizes[i] if alive else dead, alive))
    return "|".join(lines)


def wide(dead):
    return "|".join(
        f"{tag},{before},{dead if after == 'D' else after}" for tag, before, after in TREES
    )


FORMS = {
    "long": "tag,year,dbh,status|" + rows(lambda t, i, s, a: f"{t},{2020 + i},{s},{'DA'[a]}"),
    "Spanish": "Árbol;Año;DAP;Estado|"
    + rows(lambda t, i, s, a: f"{t};{2020 + i};{str(s).replace('.', ',')};{'MV'[a]}"),
    "German dates": "Nr;Datum;BHD;lebend|"
    + rows(lambda t, i, s, a: f"{t};{13 + t}.06.{2020 + i};{s};{'ja' if a else 'nein'}"),
    "across the new year": "tag,date,dbh|"
    + rows(lambda t, i, s, a: f"{t},{2020 + i + t % 2}-{'01' if t % 2 else '12'}-15,{s}", "dead"),
    "years under any heading": "tag,Tahun,dbh|"
    + rows(lambda t, i, s, a: f"{t},{2020 + i},{s}", "dead"),
    "wide": "tag,dbh_2020,dbh_2021|" + wide("dead"),
    "wide, years alone": "tag,2020,2021|" + wide("morto"),
    "wide, from R": "tag,X2020,X2021|" + wide("dead"),
    "wide, two header rows": "tag,DBH,|,2020,2021|" + wide("dead"),
    "wide, a last status": "tag,dbh2020,dbh2021,status|"
    + "|".join(
        f"{t},{b},{'' if a == 'D' else a},{'dead' if a == 'D' else 'alive'}" for t, b, a in TREES
    ),
    "size and next size": "id,size,size_next,survival|"
    + "|".join(
        f"{t},{b or 'NA'},{'NA' if a == 'D' else a},{int(a != 'D') if b else 'NA'}"
        for t, b, a in TREES
    ),
}
ASKED = {
    "the dead vanish": ("tag,dbh2020,dbh2021|" + wide(""), {"lost": "dead"}),
    "zero for dead": ("tag,dbh2020,dbh2021|" + wide(0), {"lost": "dead"}),
    "a code for dead": ("tag,dbh2020,dbh2021|" + wide("X"), {"dead": ["X"]}),
    "numbered columns": ("tag,dbh1,dbh2|" + wide("dead"), {"census_years": [2020, 2021]}),
    "numbered censuses": (
        "tag,censo,dap|" + rows(lambda t, i, s, a: f"{t},{i + 1},{s}", "dead"),
        {"census_years": [2020, 2021]},
    ),
    "tags under any heading": (
        "Boom,year,dbh|" + rows(lambda t, i, s, a: f"{t},{2020 + i},{s}", "dead"),
        {"column": {"plant": "Boom"}},
    ),
}


def check(found):
    assert (found.stages, found.start) == (["10-30", "30+"], [3, 2])
    assert [one.total for one in found.matrices] == [approx(MATRIX)]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(form):
    check(census(saved(FORMS[form]), **CLASSES))


@pytest.mark.parametrize("form", ASKED)
def test_the_question_names_the_argument_that_settles_it(form):
    text, answer = ASKED[form]
    with pytest.raises(InputError, match=f"`{next(iter(answer))}="):
        census(saved(text), **CLASSES)
    check(census(saved(text), **CLASSES, **answer))


def test_a_file_or_a_sheet_for_each_census_in_any_order_and_unit():
    first = "tag,dbh_mm|" + rows(lambda t, i, s, a: f"{t},{10 * s}", which=[0])
    second = "tag,dbh (cm)|" + rows(lambda t, i, s, a: f"{t},{s}", "dead", which=[1])
    check(census([saved(second, "plot 2021.csv"), saved(first, "plot 2020.csv")], **CLASSES))
    sheets = {"About": "Measured by the river", "2020": first, "2021": second}
    grids = {name: [line.split(",") for line in text.split("|")] for name, text in sheets.items()}
    check(census(workbook(grids), **CLASSES))
    with pytest.raises(InputError, match="times their size before"):
        census(
            [saved(first.replace("_mm", ""), "2020.csv"), "plot 2021.csv"], size_limits=[10, 300]
        )


def test_files_for_each_plot_and_year_with_tags_that_lost_their_zeros():
    files = [
        saved(text, f"{plot}_{year}.csv")
        for plot in ("north", "south")
        for year, text in ((2020, "tag,dbh|001,12|002,20"), (2021, "tag,dbh|1,13|2,dead"))
    ]
    found = census(files, size_limits=[10])
    assert (found.start, found.matrices[0].total.tolist()) == ([2], [[0.5]])


def test_a_stage_that_nobody_leaves_may_be_death():
    name = saved("id,year,stage|1,1,A|2,1,A|1,2,A|2,2,D|1,3,A|2,3,D")
    with pytest.raises(InputError, match=r"`dead=\['D'\]`"):
        census(name)
    assert [one.total[0, 0] for one in census(name, dead=["D"]).matrices] == [0.5, 1]


def test_a_recruit_in_an_empty_quadrat_is_a_recruit():
    found = census(
        saved("quadrat,tag,year,dbh|a,1,1,35|a,2,1,12|a,1,2,36|a,2,2,13|b,3,2,11"), **CLASSES
    )
    assert found.matrices[0].fecundity.tolist() == [[0, 1], [0, 0]]


def test_a_year_without_parents_takes_the_mean_recruitment_but_not_the_overlooked():
    """Two adults and then three leave seven young. Plant 11, an adult, was only overlooked."""
    lines = ["1,young,adult,adult,adult", "2,young,adult,adult,dead", "3,young,young,adult,adult"]
    lines += [f"{tag},,,young,young" for tag in (4, 5, 6)]
    lines += [f"{tag},,,,young" for tag in (7, 8, 9, 10)] + ["11,,,,adult"]
    found = census(saved("id,2001,2002,2003,2004|" + "|".join(lines)))
    expected = [np.array([[0, each], [0, 0]]) for each in (7 / 5, 3 / 2, 4 / 3)]
    assert [one.fecundity for one in found.matrices] == [approx(one) for one in expected]


def test_the_tidy_table():
    text = (
        "plot,tree,stem,year,girth_mm,status,gx,gy|A,1,1,2010,314.159265,A,3,4|A,1,2,2010,99,A,3,4"
    )
    text += "|A,1,1,2015,,D,3,4|A,1,2,2015,,D,3,4"
    plants, _, (account,) = read_census([saved(text)], ReadOptions())
    assert plants[["time", "status"]].to_numpy().tolist() == [[2010, "alive"], [2015, "dead"]]
    assert list(plants["size"]) == approx([10, np.nan], nan_ok=True)
    assert account.to_dict()["rows"] == {"used": 1, "extra stem": 1, "dead": 2}


def test_a_skipped_plot_is_neither_dead_nor_new():
    lines = [f"A,{year},1,adult" for year in (1, 2, 3)] + ["B,1,1,adult", "B,3,1,adult"]
    found = census(saved("plot,year,plant,stage|" + "|".join(lines)), lost="dead")
    assert [one.total.tolist() for one in found.matrices] == [[[1]], [[1]]]
    assert found.start == [2]


def test_a_tally_of_fates():
    found = census(
        saved(
            "Estadio;Destino;Cantidad|joven;adulto;30|joven;muerto;10|adulto;adulto;9|adulto;muerto;1"
        )
    )
    assert found.matrices[0].total.tolist() == [[0, 0], [0.75, 0.9]]


def test_wide_stages():
    found = census(saved("id,2001,2002|1,II,III|2,I,II|3,III,III|4,I,tot|5,,I"))
    assert found.matrices[0].total.tolist() == [[0, 0, 1], [0.5, 0, 0], [0, 1, 1]]


def test_the_treatments_of_a_census_are_kept_apart():
    name = saved("Manejo,stage,fate|control,adult,adult|cosecha,adult,adult|cosecha,adult,dead")
    with pytest.raises(InputError, match="`treatments="):
        census(name)
    found = census(name, treatments=["control", "cosecha"])
    assert [one.total.tolist() for one in found.matrices] == [[[1]], [[0.5]]]


def test_survival_over_five_years_has_its_fifth_root():
    lines = [f"{tag},20,{21 if tag < 59049 // 1000 else 'dead'}" for tag in range(100)]
    (found,) = census(saved("tag,dbh2010,dbh2015|" + "|".join(lines)), size_limits=[10]).matrices
    assert found.total[0, 0] == approx(0.59**0.2)


def test_uneven_intervals_give_back_the_yearly_rates():
    """Trees are simulated year by year, and recorded only in some years."""
    survival = np.array([[0.90, 0, 0], [0.06, 0.93, 0], [0, 0.05, 0.98]])
    chances = np.vstack([survival, 1 - survival.sum(axis=0)]).cumsum(axis=0)
    rng, states, frames = np.random.default_rng(1), np.repeat([0, 1, 2], 4000), []
    for year in range(2000, 2011):
        if year in (2000, 2003, 2010):
            sizes = np.array([15, 35, 55, np.nan])[states]
            frames.append(
                pd.DataFrame(
                    {"tag": range(len(states)), "year": year, "dbh": sizes, "alive": states < 3}
                )
            )
        born = rng.poisson(0.1 * (states == 2).sum())
        moved = (rng.random(len(states)) > chances[:, np.minimum(states, 2)]).sum(axis=0)
        states = np.concatenate([np.where(states == 3, 3, moved), np.zeros(born, int)])
    (found,) = census(pd.concat(frames), size_limits=[10, 30, 50]).matrices
    assert found.survival == approx(survival, abs=0.005)
    assert found.fecundity[0, 2] == approx(0.1, rel=0.06)


def test_every_row_of_a_large_census_is_accounted_for():
    lines = (
        f"{tag},{year},{'small' if tag % 4 > year - 2001 else 'large'}"
        for year in range(2001, 2005)
        for tag in range(2000)
    )
    name = saved("plant,year,stage|" + "|".join(lines))
    found = census(name)
    assert (found.start, found.rows) == ([0, 2000], {"used": 8000})
    # Of three small plants in four, one grows in the first year.
    assert found.matrices[0].total[:, 0] == approx([2 / 3, 1 / 3])


def test_trees_that_were_numbered_anew_are_not_followed():
    sizes = np.arange(10, 70)
    shuffled = np.random.default_rng(1).permutation(sizes) + 1
    rows = "|".join(f"{i},{a},{b}" for i, (a, b) in enumerate(zip(sizes, shuffled, strict=True)))
    with pytest.raises(InputError, match="same plant at every census"):
        census(saved(f"tag,dbh2010,dbh2011|{rows}"), size_limits=[10, 30])
    rosettes = census(saved(f"tag,diameter2010,diameter2011|{rows}"), size_limits=[10, 30])
    assert "same plant at every census" in rosettes.notes


@pytest.mark.slow
def test_three_real_censuses_give_the_known_start_after_one_question(real_data):
    files = sorted(real_data.glob("tulip-poplar/*.csv"))
    with pytest.raises(InputError, match=r"(?s)`size_unit='mm'`.*`size_limits="):
        new("s.toml", census=files)
    made = new("s.toml", census=files, size_limits=[10, 30, 50, 70], size_unit="mm")
    assert list(made.stages["start"]) == [719, 515, 636, 228]
    assert [sum(one["rows"].values()) for one in made.account] == [2599] * 3
