"""Layouts that could pass for something else: read rightly, or with the cause named."""

import pytest
from field_files import Read, census, saved, stand
from pytest import approx

from wildharvest import InputError

WET, DRY, COLD = "[0.1 0; 0.3 0.9]", "[0.5 4; 0 0.8]", "[0.2 0; 0.6 0.5]"
FATES = "small,small,5|small,large,3|small,dead,2|large,large,9|large,dead,1"


@pytest.mark.parametrize(
    "text",
    [
        "2001,,|,s,a|s,0,2|a,0.3,0.8|,,|2002,,|,s,a|s,0,0.2|a,0.3,0.8",
        ",s,a|s,0,2|a,0.3,0.8|SE,s,a|s,0,0.2|a,0.03,0.08",
        ",s,a,,,s,a|s,0,2,,s,0,0.2|a,0.3,0.8,,a,0.3,0.8",
    ],
)
def test_several_matrices_on_one_sheet_are_refused(text):
    with pytest.raises(InputError, match="holds 2 matrices"):
        Read(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        f"year,interval_years,matrix|2001,5,{DRY}|2006,5,{DRY}",
        f"period,matrix|2000-2005,{DRY}|2005-2010,{DRY}",
        f"start_year,end_year,matrix|2000,2005,{DRY}|2005,2010,{DRY}",
        "Five-year projection matrix,,|,s,a|s,0,2|a,0.3,0.8",
        "year,year_next,stage,fate,count|" + "|".join(f"2010,2015,{r}" for r in FATES.split("|")),
    ],
)
def test_a_step_of_five_years_is_pointed_out(text):
    assert "`step='5 years'`" in Read(saved(text)).notes


def test_a_span_of_one_year_is_no_longer_step():
    assert "`step=" not in Read(saved(f"period,matrix|2000-2001,{DRY}|2001-2002,{DRY}")).notes


def test_dates_within_a_year_are_asked_about_and_then_put_in_order():
    name = saved(f"date,matrix|2001-10-01,{DRY}|2001-04-01,{WET}")
    with pytest.raises(InputError, match="read_as='seasons'"):
        Read(name)
    assert "in order, month 4, month 10" in Read(name, read_as="seasons").notes


def test_seasons_named_by_their_months_are_put_in_order():
    found = Read(saved(f"season,matrix|Apr-Jul,{WET}|Dec-Mar,{COLD}|Aug-Nov,{DRY}"))
    assert "in order, Apr-Jul, Aug-Nov, Dec-Mar" in found.notes


def test_treatments_within_a_column_of_years_are_not_mixed():
    with pytest.raises(InputError, match="control, cut look like treatments"):
        Read(saved(f"year,matrix|2001 control,{DRY}|2001 cut,{COLD}"))


def test_a_tally_of_fates_under_any_heading():
    name = saved(f"stage,fate,aantal|{FATES}")
    with pytest.raises(InputError, match="how many plants"):
        census(name)
    assert census(name, column={"count": "aantal"}).matrices[0].total[1, 1] == approx(0.9)


def test_offspring_under_a_stages_plural():
    text = "stage,fate,seedlings|seedling,dead,0|seedling,adult,0|adult,adult,3|adult,adult,1"
    assert census(saved(text)).matrices[0].total[0, 1] == approx(2)


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        ("tag,BHD in 1.3 m|1,12|2,22|3,41|4,60", {}, [2, 1, 1]),
        ('tag,"DBH ("")"|1,11|2,14|3,16|4,24', {}, [1, 2, 1]),
        ("tag,DAP (pulg)|1,11|2,14|3,16|4,24", {}, [1, 2, 1]),
        ("tag,dbh|1,11|2,14|3,16|4,24|Note: dbh in inches,", {}, [1, 2, 1]),
        ("tag,dbh|1,12|2,22|3,41|4,60|QMD,38.4|Desv. Est.,21.2", {}, [2, 1, 1]),
        ("sp,dbh|teak,12|idem,22|idem,41|oak,33|idem,60", {"pick": {"sp": "teak"}}, [2, 1, 0]),
        ("dbh up to,count|30,40|50,20|90,5", {}, [40, 20, 5]),
        ("dbh,P1,P2|10-30,30,10|30-50,15,5|50+,3,", {"column": {"count": "P1,P2"}}, [40, 20, 3]),
    ],
)
def test_an_inventory(text, options, start):
    assert stand(saved(text), **options).start == start


def test_an_abridged_name_of_the_species_picked_is_pointed_out():
    name = saved("species,dbh|Khaya senegalensis,12|K. senegalensis,22|Afzelia africana,33")
    found = stand(name, pick={"species": "Khaya senegalensis"})
    assert "K. senegalensis counted as other species" in found.notes


def test_the_commonest_code_is_not_suggested_for_the_dead():
    with pytest.raises(InputError, match=r"`dead=\['felled'\]`"):
        stand(saved("tag,dbh,status|1,12,standing|2,35,felled|3,60,standing"))
