import tomllib
from pathlib import Path

import pytest
from stands import LOGGED_STAND

from lifecycle.compile.checks import cautions
from lifecycle.file.finding import catalogue_names
from wildharvest import load, new, show

TEXT = LOGGED_STAND.replace("A logged stand", "Acajou du S\u00e9n\u00e9gal")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_opens_however_it_was_saved(encoding, line_end):
    Path("saved.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load("saved.toml").to_dict() == load(tomllib.loads(TEXT)).to_dict()


@pytest.mark.parametrize("name", catalogue_names())
def test_a_copy_stands_alone_and_means_the_same(name):
    new("copy.toml", from_=name)
    assert "extends" not in tomllib.loads(Path("copy.toml").read_text(encoding="utf-8"))
    assert load("copy.toml").to_dict() == load(name).to_dict()


def test_new_never_overwrites(cli):
    Path("mine.toml").write_text("precious")
    assert cli("new mine.toml --from palm").status == 2
    assert Path("mine.toml").read_text() == "precious"


def test_a_file_extends_its_neighbour_and_changes_a_few_things():
    Path("site").mkdir()
    Path("site/base.toml").write_text(LOGGED_STAND)
    Path("site/late.toml").write_text(
        'extends = "base.toml"\nwithout = ["drought"]\n'
        'order = ["seed fall", "growth", "logging"]\nparameters = { logging = 0.5 }'
    )
    shown = show("site/late.toml")
    assert list(shown.calendar["event"]) == ["seed fall", "growth", "logging"]
    assert list(shown.parameters["value"]) == ["0.5"]


def test_a_changed_value_keeps_its_timing_but_is_no_longer_called_published():
    h_n = load("logistic-closures", set={"h_n": 0.5}).to_dict()["parameters"]["h_n"]
    assert h_n.pop("note").startswith("Changed from 0.8.")
    assert h_n == {
        "value": 0.5,
        "on": 40,
        "off": 40,
        "label": "non-lethal harvest rate",
        "unit": "per year",
    }


def test_scale_multiplies_the_area_and_the_start():
    assert load("palm", scale=0.025).area == pytest.approx(1)
    assert list(show("palm", scale=0.025).stages["start"]) == [100, 1, 1, 1, 1, 1, 1]
    assert list(show("mahogany", scale=10).stages["start"]) == [180, 140, 180, 540]


def test_fractional_starts_are_rounded_so_as_to_keep_their_totals():
    start = show("brazil-nut").stages["start"]
    assert [start[:4].sum(), start[4:11].sum(), start[11:17].sum()] == [5000, 500, 100]


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("mahogany", {"h_n": 0.2}, "phi_max"),
        ("mahogany", {"h_n": 0.84, "h_j": 0.3}, "every seedling dies"),
        ("mahogany", {"h_l": 0.1}, "rest on assumptions"),
        ("palm", {"harvest": 0.1}, "cycles"),
        ("brazil-nut", {"plant_start": 0.03}, "die in the first year"),
        ("brazil-nut", {"plant_start": 0.2, "delta_pd": 0.7}, "die in the first year"),
        ("brazil-nut", {"hunting": 0.53}, "die out"),
        ("logistic", {"h_l": 0, "h_n": 0.8}, "stays full"),
        ("logistic", {"r_e": 0.2, "alpha": 0.4, "h_n": 0.5, "h_l": 0}, "does not die out"),
        ("logistic-saussurea", {"h_n": 0.55, "h_l": 0.15}, "more than the stand can regrow"),
    ],
)
def test_a_published_trap_earns_a_warning(name, changes, words):
    assert [said for said in cautions(load(name)) if "Field studies" not in said] == []
    assert words in " ".join(cautions(load(name, set=changes)))
