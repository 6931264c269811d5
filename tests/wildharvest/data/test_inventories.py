"""Inventories in other languages, codes and layouts. The classes are 10-30, 30-50 and 50+ cm."""

import pytest
from field_files import saved, stand, workbook

from wildharvest import InputError
from wildharvest._data.options import ReadOptions
from wildharvest._data.plants import read_inventory

READ = {
    "Spanish": ("N° árbol;DAP (cm);Estado|1;12,5;vivo|2;35,0;muerto en pie|3;55,2;Vivo", [1, 0, 1]),
    "Spanish letters": ("placa,dap,condición|1,12,V|2,35,M|3,55,V", [1, 0, 1]),
    "Portuguese girths": ("Árvore;CAP;Situação|1;40;viva|2;100;morta|3;160;viva", [1, 0, 1]),
    "French": ("Arbre;Circonférence (m);Vivant|1;0,40;oui|2;1,00;non|3;1,60;oui", [1, 0, 1]),
    "German": ("Baum-Nr;BHD [mm];Zustand|1;120;L|2;350;T|3;550;L", [1, 0, 1]),
    "a flag for death": ("tag,dbh,IsDead|1,12,0|2,35,1|3,55,0", [1, 0, 1]),
    "a cross for death": ("tag,dbh,Muerto|1,12,|2,35,x|3,55,", [1, 0, 1]),
    "a status under any heading": ("tag,dbh,Toestand|1,12,alive|2,35,dead|3,55,alive", [1, 0, 1]),
    "only the dead marked": ("tag,dbh,Obs|1,12,|2,35,mort|3,55,", [1, 0, 1]),
    "dead in place of a size": ("tag,dbh|1,12|2,dead|3,55", [1, 0, 1]),
    "ForestGEO's letters": ("tag,dbh,status|1,12,A|2,35,D|3,55,A|4,NULL,P|5,40,M", [1, 0, 1]),
    "a unit on its own row": ("tag,dbh|,(mm)|1,120|2,350|3,95", [1, 1, 0]),
    "a unit glued on": ("tag,DBHmm|1,120|2,350|3,95", [1, 1, 0]),
    "a unit spelled out": ("tag,Diameter in inches|1,5|2,15|3,25", [1, 1, 1]),
    "units in the cells": ("tag,dbh|1,12 cm|2,350 mm|3,0.55 m", [1, 1, 1]),
    "only a height in the heading": (
        "tag,Diámetro a 1,30 m|1,12|2,35".replace("1,30", "1.30"),
        [1, 1, 0],
    ),
    "a crown beside the trunk": ("tag,crown diameter (m),dbh|1,3,12|2,7,35", [1, 1, 0]),
    "negative codes": ("tag,dbh|1,12|2,-999|3,55|4,-1", [1, 0, 1]),
    "a code for buttresses": ("idTree,Circ|1,40|2,888|3,160|4,888", [1, 0, 1]),
    "stems in one cell": ("tag,dbh|1,12+35|2,14/12|3,55", [1, 1, 1]),
    "a dead main stem": ("arbol,fuste,dap,estado|1,1,55,muerto|1,2,14,vivo|2,1,35,vivo", [1, 1, 0]),
    "tags anew in each plot": ("Parcelle,Arbre,DHP|A,1,12|A,2,35|B,1,55", [1, 1, 1]),
    "a tally of classes": ("Clase DAP;Cantidad|10-20;40|20-30;9|30-50;20|> 50;5", [49, 20, 5]),
    "a German tally": ("BHD;Stammzahl|14;30|18;12|34;7|62;1|Summe;50", [42, 7, 1]),
    "summaries": ("no,dap|1,12|2,35|3,55|Promedio,34|Máx,55|n,3", [1, 1, 1]),
    "a summary in an unknown word": ("tag,dbh|1,12|2,35|3,55|Rata-rata,34", [1, 1, 1]),
    "a title that names the size": ("DBH survey|Site:,North||tag,dbh|1,12|2,35", [1, 1, 0]),
    "tags with a hash": ("tag,dbh|#1,12|#2,35", [1, 1, 0]),
    "plots named A and D": ("plot,dbh|A,12|D,35", [1, 1, 0]),
    "a state of Brazil": ("Estado,dap|Pará,12|Acre,35", [1, 1, 0]),
    "a dead branch": ("tag,dbh,notes|1,12,dead branch|2,35,near dead log|3,55,", [1, 1, 1]),
    "an observer and a middling crown": ("who,dbh,copa|Max,12,media|Eva,35,alta", [1, 1, 0]),
    "trees numbered under N": ("N,dbh|1,12|2,35|3,55", [1, 1, 1]),
    "a question for a heading": ("tag,dbh,Still alive?|1,12,Y|2,35,N|3,55,Y", [1, 0, 1]),
    "Tot for total": ("Nr;BHD;Tot|1;12;14|2;35;20", [1, 1, 0]),
    "grades of health": ("tag,dbh,condition|1,12,good|2,35,dead|3,55,poor", [1, 0, 1]),
    "tags anew in each strip": ("Faixa,tag,dbh|a,1,12|a,2,55|b,1,35|b,2,31", [1, 2, 1]),
    "plots named N and SE": ("plot,dbh,notes|N,12,|N,35,x1|SE,55,x2|SE,14,x3", [2, 1, 1]),
    "tags that begin with SUM": ("tag,dbh|SUM-01,12|SUM-02,35", [1, 1, 0]),
    "trees numbered under Trees": ("Trees,dbh|1,12|2,35|3,55", [1, 1, 1]),
    "Indonesian": ("No Pohon;Keliling;Kondisi|1;40;hidup|2;100;mati|3;160;sehat", [1, 0, 1]),
    "sick but alive": ("arbol,dap,estado|1,12,enfermo|2,35,muerto|3,55,vivo", [1, 0, 1]),
    "feet": ("tag,girth (ft)|1,1.5|2,3.6|3,6.5", [1, 1, 1]),
    "a height in feet in the heading": ("tag,dbh at 4.5 ft|1,12|2,35", [1, 1, 0]),
    "decimetres": ("tag,dbh (dm)|1,1.5|2,3.6|3,12", [1, 1, 1]),
    "a column of units": ("tag,dbh,dbh_unit|1,12,cm|2,110,mm|3,0.55,m", [2, 0, 1]),
    "classes headed as a stage": ("DBH class,count|10-30,4|30-50,2", [4, 2, 0]),
    "tags after the sizes": ("dbh,No|20,1|40,2|60,3", [1, 1, 1]),
    "one giant": ("dbh|" + "20|" * 200 + "320", [200, 0, 1]),
}
ASKED = {
    "numbered statuses": ("tag,dbh,Estado|1,12,1|2,35,3|3,55,2", {"dead": ["3"]}, [1, 0, 1]),
    "a status that is mostly 0": (
        "dbh,status|12,0|14,0|35,1|55,0|56,0",
        {"dead": ["1"]},
        [2, 0, 2],
    ),
    "letters under any heading": (
        "tag,dbh,K|1,12,A|2,35,D",
        {"column": {"status": "K"}},
        [1, 0, 0],
    ),
    "deaths among remarks": (
        "tag,dbh,obs|1,12,liana|2,35,muerto|3,55,",
        {"dead": ["muerto"], "column": {"status": "obs"}},
        [1, 0, 1],
    ),
    "species by their names": (
        "dbh,Soort|12,Shorea leprosula|35,Hopea odorata",
        {"pick": {"Soort": "Hopea odorata"}},
        [0, 1, 0],
    ),
    "species headed tree": (
        "tree,dbh|oak,12|oak,35|ash,55|ash,12",
        {"pick": {"tree": "oak"}},
        [1, 1, 0],
    ),
    "one epithet in two genera": (
        "Genus,Species,dbh|Carapa,alba,12|Inga,alba,35",
        {"pick": {"Genus": "Inga"}},
        [0, 1, 0],
    ),
    "local names": (
        "Nom local,DHP|Iroko,12|Sapelli,35|Iroko,55",
        {"pick": {"species": "iroko"}},
        [1, 0, 1],
    ),
    "a year of death": (
        "dbh,year of death|12,|35,2019",
        {"column": {"status": "year of death"}, "dead": [2019]},
        [1, 0, 0],
    ),
    "repeated tags": ("tag,dbh|1,55|1,14|2,35", {"stems": "largest"}, [0, 1, 1]),
    "stems in columns": (
        "tag,dbh1,dbh2|1,14,55|2,35,",
        {"column": {"size": "dbh1,dbh2"}},
        [0, 1, 1],
    ),
    "two censuses": ("tag,año,dap|1,2010,28|1,2015,31", {"pick": {"year": 2015}}, [0, 1, 0]),
    "a tally under n": ("dbh,n|12,40|35,20|60,5", {"column": {"count": "n"}}, [40, 20, 5]),
    "a tally under any heading": (
        "dbh,Jumlah|15,40|35,20|55,5",
        {"column": {"count": "Jumlah"}},
        [40, 20, 5],
    ),
    "a tally headed as tags are": (
        "dbh,No.|10-30,40|30-50,20|50+,5",
        {"column": {"count": "No."}},
        [40, 20, 5],
    ),
    "a flag for dead wood": (
        "Nr;BHD;Totholz|1;12;nein|2;35;ja",
        {"column": {"status": "Totholz"}},
        [1, 0, 0],
    ),
    "a flag for felling": (
        "tag,dbh,felled|1,12,0|2,35,1|3,55,0",
        {"column": {"status": "felled"}},
        [1, 0, 1],
    ),
    "a binomial in two columns": (
        "Genus,Species,dbh|Carapa,alba,12|Inga,alba,35|Inga,vera,55",
        {"pick": {"Species": "Inga alba"}},
        [0, 1, 0],
    ),
    "metres": ("tag,dbh|1,0.12|2,0.35|3,0.55", {"size_unit": "m"}, [1, 1, 1]),
    "a heading with the wrong unit": ("dbh_cm|120|450|800", {"size_unit": "mm"}, [1, 1, 1]),
    "an unknown heading": (
        "tag,Omtrek|1,40|2,160",
        {"column": {"size": "Omtrek"}, "size_is": "girth"},
        [1, 0, 1],
    ),
    "thousands": ("tag;dbh mm|1;120|2;1.150", {"decimal": "comma"}, [1, 0, 1]),
}


@pytest.mark.parametrize("form", READ)
def test_it_is_read_with_no_question(form):
    text, start = READ[form]
    assert stand(saved(text)).start == start


@pytest.mark.parametrize("form", ASKED)
def test_the_question_names_an_argument_that_settles_it(form):
    text, answer, start = ASKED[form]
    with pytest.raises(InputError, match="|".join(f"`{name}=" for name in answer)):
        stand(saved(text))
    assert stand(saved(text), **answer).start == start


def test_a_species_written_only_where_it_changes():
    name = saved("species,dbh|teak,12|,35|,55|oak,20|,21")
    with pytest.raises(InputError, match="`fill_down=True`"):
        stand(name, pick={"species": "teak"})
    assert stand(name, pick={"species": "teak"}, fill_down=True).start == [1, 1, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tag,dbh,Soort|1,12,eik|2,35,beuk", "'Soort' was not used, and holds eik (1)"),
        ("tag,dbh,Levend|1,12,1|2,35,0", "'Levend' was not used"),
        ("tag,dbh,expansion factor|1,12,25|2,35,4", "`column={'count': 'expansion factor'}`"),
        ("tag,dbh,treatment|1,12,1|2,35,2", "'treatment' was not used"),
        ("tag,dbh|1a,12|1b,35", "1a, 1b"),
        ("tag,dbh|Teak|1,12|Oak|2,35", "Teak, Oak"),
    ],
)
def test_nothing_that_divides_the_rows_is_passed_over_in_silence(text, words):
    assert words in stand(saved(text)).notes


def test_a_number_that_only_the_dead_lack_divides_nothing():
    assert "pom" not in stand(saved("tag,dbh,pom,status|1,12,1.3,A|2,NA,NA,D")).notes


def test_of_several_years_the_latest_is_suggested():
    with pytest.raises(InputError, match=r"`pick={'year': '2015'}`"):
        stand(saved("tag,year,dbh|1,2010,28|2,2010,40|1,2015,31"))


def test_a_class_that_lies_across_a_limit_is_refused():
    with pytest.raises(InputError, match="from 20 to 40 cm lies across the limit at 30"):
        stand(saved("dbh,count|10-20,4|20-40,3"))


def test_one_sheet_is_picked_for_the_inventory_alone():
    name = workbook({"north": [["dbh"], [12]], "south": [["dbh"], [35]]})
    with pytest.raises(InputError, match=r"`pick={'inventory.sheet': 'north'}`"):
        stand(name)
    assert stand(name, pick={"inventory.sheet": "south"}).start == [0, 1, 0]


def test_coordinates_are_kept():
    name = saved("dbh,Rechts,Hoch|12,1.5,7|35,2.5,8")
    trees = read_inventory(name, ReadOptions(column={"x": "Rechts", "y": "Hoch"})).plants
    assert trees[["size", "x", "y"]].to_numpy().tolist() == [[12, 1.5, 7], [35, 2.5, 8]]
