"""An option takes effect or is refused, and an undefined value comes with its reason."""

from pathlib import Path

import numpy as np
import pytest
from stands import CASES, stand

import wildharvest
from lifecycle.compile.checks import cautions
from wildharvest import InputError, analyze, load, new, validate

MATRIX = "[0,2;0.3,0.8]"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze mahogany --survival x", "survival: a scenario has its own"),
        ("analyze mahogany --fecundity x --clonal x", "--fecundity, --clonal: a scenario"),
        ("analyze mahogany --initial 1,2,3", "initial: a scenario"),
        (
            "analyze mahogany --pick a=b --transpose --decimal comma",
            "--pick, --transpose, --decimal:",
        ),
        ("analyze mahogany --against mahogany --transpose", "transpose: there is no matrix"),
        ("analyze logistic --population tree", "unknown population 'tree'"),
        (f"analyze {MATRIX} --years 5 --scale 2", "--years, --scale: a matrix"),
        (f"analyze {MATRIX} --population tree", "population: a matrix"),
        (f"analyze {MATRIX} --against mahogany --population elk", "against: unknown population"),
        ("timing mahogany --spread nan", "spread: expected a whole number"),
        ("timing mahogany --spread 1,inf", "spread: expected a whole number"),
        ("timing mahogany --spread 1.5,3", "not 1.5"),
        (
            "timing mahogany --reorder a,b --harvest c --spread 1,2",
            "--harvest, --spread: --reorder",
        ),
        ("new a.toml --from palm --step month --transpose", "--step, --transpose: --from"),
        ("new a.toml --from palm --size-is girth --pick a=b", "--size-is, --pick: --from"),
        (f"new a.toml --matrix {MATRIX} --size-limits 10", "size-limits: there is no inventory"),
        ("optimize optimal-harvest --set h_l=0.1", "To bound it, set max_l"),
        ("optimize optimal-harvest --jobs -5", "jobs: expected a whole number"),
        ("optimize optimal-harvest --seed -5", "seed: expected a whole number"),
        ("fit --data a.csv --method fruit --starts -5", "starts: expected a whole number"),
        ("explore mahogany --seed -1 --no-browser", "seed: expected a whole number"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(cli, line, words):
    said = cli(line)
    assert said.status == 2
    assert words in said.err
    assert not list(Path().iterdir())


def test_a_yield_is_not_a_harvest_to_move(cli):
    name = load(CASES / "volume.toml").tallies[0].name
    said = cli("timing", CASES / "volume.toml", "--harvest", f"yield of {name}")
    assert f"unknown harvest 'yield of {name}'" in said.err


def test_a_census_cannot_be_transposed():
    Path("census.csv").write_text("stage,fate\nyoung,adult\nyoung,dead\nadult,adult\nadult,dead\n")
    with pytest.raises(InputError, match="`transpose`: a census is not a matrix"):
        new("a.toml", census="census.csv", transpose=True)


def test_options_that_serve_the_other_side_of_a_comparison_are_used():
    matrix = analyze("mahogany", set={}, pick={}, seed=3, out=False).matrix
    same = analyze("mahogany", against=matrix.T, transpose=True, out=False)
    assert not same.contributions.any()
    population = next(iter(load("mahogany").stages))
    same = analyze(matrix, set={}, against="mahogany", population=population, out=False)
    assert not same.contributions.any()


def test_undefined_contributions_are_explained(cli):
    said = cli("analyze [0,0;0.3,0] --against [0,0;0.5,0] --json").json
    assert said["contributions"][1][0] is None
    assert any("contributions against" in warning for warning in said["warnings"])


def test_an_undefined_exponent_is_explained():
    nobody_dies = stand([50], {"survive": "min(1, 1 + census(young))"})
    result = validate(nobody_dies, quick=True, seed=1, jobs=1, out=False)
    assert np.isnan(result.area["exponent"]).all()
    assert "exponent of the gap against area is undefined" in result.warnings[0]


def spells(on):
    return load("logistic", set={"h_l": {"value": 0.1, "on": on, "off": 1}}, years=2)


@pytest.mark.parametrize("on", [1 / 401, 0.002494, 2 / 401, 1 / 410, 1e-5])
def test_a_spell_that_needs_too_many_steps_is_refused(on):
    with pytest.raises(InputError, match="400 steps a year, which is the limit"):
        spells(on)


@pytest.mark.parametrize(
    ("on", "steps"),
    [(0.3333, 6), (0.6666, 6), (0.0833, 12), (0.01923, 52), (0.1 + 0.2, 10), (1 / 400, 400)],
)
def test_a_rounded_fraction_of_a_year_is_understood(on, steps):
    assert spells(on).steps_per_year == steps


@pytest.mark.parametrize(("on", "off", "steps"), [(0.25, 0.2, 20), (1.125, 0.3, 40)])
def test_spells_of_unlike_fractions_both_end_on_a_step(on, off, steps):
    scenario = load("logistic", set={"h_l": {"value": 0.1, "on": on, "off": off}}, years=2)
    assert scenario.steps_per_year == steps


@pytest.mark.parametrize(("rate", "warned"), [(55, False), (65, True)])
def test_rates_too_fast_for_the_steps_get_a_warning(rate, warned):
    scenario = load("logistic", set={"h_l": rate, "beta": 0}, years=1)
    assert any("limit of 400 steps" in said for said in cautions(scenario)) == warned


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("optimize", {"seed": "x"}, "seed: expected a whole number"),
        ("analyze", {"seed": ""}, "seed: expected a whole number"),
        ("run", {"resume": "no"}, "`resume`: expected True or False"),
        ("validate", {"quick": -5}, "`quick`: expected True or False"),
        ("sweep", {"vary": "h_l=0:1"}, "`vary`: expected a dictionary"),
        ("run", {"engine": 5}, "unknown engine '5'"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_in_python(command, options, words):
    with pytest.raises(InputError, match=words):
        getattr(wildharvest, command)("optimal-harvest", **options)


def test_show_takes_its_flags_as_arguments(cli):
    for name in ("methods", "odd"):
        printed = cli(f"show palm --{name}").out
        assert wildharvest.show("palm", **{name: True}).answer.strip() == printed.strip()
    with pytest.raises(InputError, match="name the scenario"):
        wildharvest.show(methods=True)
