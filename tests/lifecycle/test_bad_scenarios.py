"""A mistake is refused before any work, with its file, its place and its mend."""

from pathlib import Path

import pytest
from stands import LOGGED_STAND, stand

from wildharvest import InputError, LimitError, load


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("years = 20", "yeers = 20", ["unknown key 'yeers'", "Did you mean 'years'"]),
        ("years = 20", "years = 2.5", ["years", "integer"]),
        ("years = 20", "years = 1000000", ["limit is 10,000", "Shorten"]),
        ("format = 1", "format = 2", ["format 1, not 2"]),
        ("every = 5", "evry = 5", ["event 'logging'", "harvest", "Did you mean 'every'"]),
        ("every = 5", "every = 2.5", ["event 'logging'", "whole number"]),
        ("every = 5", "quota = 5", ["exactly one of", "share and quota"]),
        ('share = "logging"', 'share = "loging"', ["event 'logging'", "Did you mean 'logging'"]),
        ('["adult"]', '["adults"]', ["event 'logging'", "Did you mean 'adult'"]),
        ("juvenile = 0.97", "juvenile = 1.2", ["'drought'", "juvenile", "1.2", "0 and 1"]),
        ("juvenile = 0.97", "juvenile = true", ["'drought'", "number or a formula"]),
        ("juvenile = 0.97", "juvenile = nan", ["'drought'", "nan"]),
        ("logging = 0.02", "logging = -0.1", ["event 'logging'", "year 5", "-0.1"]),
        ("logging = 0.02", "logging = 0,02", ["line 7", "point, not a comma"]),
        ("logging = 0.02", 'logging = "2 * logging"', ["logging -> logging"]),
        ("adult = 0.8", "adult = -1", ["'seed fall'", "adult", "zero or more"]),
        ("juvenile = 0.02", "adult = 0.02", ["'adult' has no stage to move to"]),
        ("census(adult)", "adult", ["census(adult)", "now(adult)"]),
        ("census(adult))", "census(adult)", ["'drought'", "seedling", "brackets"]),
        ("[180, 40, 54]", "[180, 40]", ["populations.mahogany.initial", "2 counts for 3"]),
        ("[180, 40, 54]", "[180, -4, 54]", ["juvenile starts at -4"]),
        ('"juvenile", "adult"]', '"adult", "adult"]', ["more than one stage"]),
        ('"juvenile", "adult"]', '"total", "adult"]', ["'total'", "Rename"]),
        ('name = "growth"', 'name = "drought"', ["2 events are named 'drought'"]),
        ('"A logged stand"', "\u201cA logged stand\u201d", ["line 3", "curly quotes"]),
        ("format = 1", 'extends = "stand.toml"', ["circle"]),
        ("format = 1", 'extends = "mahogny"', ["Did you mean 'mahogany'"]),
    ],
)
def test_a_mistake_is_named(cli, old, new, words):
    assert old in LOGGED_STAND
    Path("stand.toml").write_text(LOGGED_STAND.replace(old, new), encoding="utf-8")
    finished = cli("run stand.toml --json")
    assert (finished.status, finished.out) == (2, "")
    for word in ["stand.toml", *words]:
        assert word in finished.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run mahogny", "Did you mean 'mahogany'"),
        ("run missing.toml", "no such file"),
        ("run mahogany --set h_nn=0.1", "Did you mean 'h_n'"),
        ("run mahogany --set h_l=1.5", "parameters.h_l: 1.5 is out of bounds"),
        ("run mahogany --set h_l", "NAME=VALUE"),
        ("run mahogany --set h_l=0,1", "decimal comma"),
        ("run mahogany --set h_l=nan", "parameters.h_l"),
        ("run mahogany --replicates 0", "replicates"),
        ("run mahogany --seed -1", "seed"),
        ("run mahogany --scale 0", "scale"),
        ("run mahogany --tolerance 5", "0.05 for 5%"),
        ("run mahogany --engine count", "Did you mean 'counts'"),
        ("run mahogany --agents-from saplin", "Did you mean 'sapling'"),
        ("run logistic --set x0=1001", "above its capacity"),
        ("run logistic --set tau=0", "parameters.tau"),
        ("run logistic --set h_l=-0.1", "parameters.h_l"),
    ],
)
def test_a_bad_option_is_named(cli, line, words):
    finished = cli(line)
    assert finished.status == 2
    assert words in finished.err


def test_fates_cannot_add_up_to_more_than_one():
    with pytest.raises(InputError, match=r"stage young: the probabilities add up to 1\.2"):
        load(stand([1, 1], {"transitions": [[0.7, 0], [0.5, 0.9]]}))


def test_a_rate_that_is_wrong_in_one_kind_of_year_is_refused():
    kinds = {"usual": {}, "wet": {"weight": 1e-9, "set": {"s": "2 * s"}}}
    with pytest.raises(InputError, match=r"probability is 1\.8"):
        load(stand([5], {"survive": "s"}, parameters={"s": 0.9}, year_kinds=kinds))


def test_parameters_that_double_at_every_turn_are_refused():
    doubling = {"p0": 0.5} | {f"p{i + 1}": f"p{i} * p{i}" for i in range(60)}
    with pytest.raises(LimitError, match="terms in one formula"):
        load(stand([1], {"survive": "p60"}, parameters=doubling))
