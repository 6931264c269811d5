"""Factorial experiments, on stands whose every cell can be worked out by hand."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binom
from stands import CUT, GROWTH, SEED_FALL, stand

from wildharvest import InputError, LimitError, experiment, load, new
from wildharvest._studies.paired import PairedStudy

QUICK = {"seed": 1, "jobs": 1, "out": False}
QUOTAS = stand(
    [100],
    {"name": "first", "harvest": {"quota": "a", "amount": "b"}},
    {"name": "second", "harvest": {"quota": "b"}},
    parameters={"a": 0, "b": 0, "c": 0},
    outcomes={"income": "amount(first)"},
    years=2,
)
TIMING = {
    "early": {"order": ["cut", "seed fall", "growth"]},
    "late": {"order": ["seed fall", "growth", "cut"]},
}


def effect(result, measure, **labels):
    rows = result.effects[result.effects["measure"] == measure]
    for column, value in ({"by": ""} | labels).items():
        rows = rows[rows[column] == value]
    (row,) = rows.itertuples()
    return row


def test_cells_runs_and_effects_are_the_sums():
    found = experiment(QUOTAS, factors={"a": [1, 4, 30], "b": [2, 5]}, replicates=80, **QUICK)
    levels = [(a, b) for a in (1, 4, 30) for b in (2, 5)]
    assert list(zip(found.cells["a"], found.cells["b"], strict=True)) == levels
    assert list(found.cells["final"]) == [100 - 2 * (a + b) for a, b in levels]
    assert list(found.cells["income"]) == list(found.cells["equations_income"])
    assert list(found.cells["income"]) == [a * b for a, b in levels]
    assert list(found.cells["risk"]) == [0, 0, 0, 0, 1, 1]
    assert set(found.cells["verdict"]) == {"agree"}
    assert list(found.runs)[:5] == ["a", "b", "replicate", "population", "final"]
    assert list(found.runs["income"]) == [a * b for a, b in levels for _ in range(80)]
    assert effect(found, "income", factor="a", level="4").difference == approx(3 * (2 + 5) / 2)
    assert effect(found, "income", factor="b").difference == approx(3 * (1 + 4 + 30) / 3)
    assert effect(found, "income", level="30", by="b").difference == approx(29 * 3)
    assert effect(found, "final", level="30", by="b").difference == approx(0)
    assert len(found.plot().axes) == 1


def test_orders_of_events_and_the_weight_of_a_kind_of_year():
    scenario = stand(
        [100, 100],
        SEED_FALL | {"only_in": ["wet"]},
        GROWTH,
        CUT,
        {"name": "fire", "survive": 0, "only_in": ["dry"]},
        parameters={"p": 0},
        year_kinds={"wet": {"weight": "1 - p"}, "dry": {"weight": "p"}},
    )
    timing = {name: {"order": [*level["order"], "fire"]} for name, level in TIMING.items()}
    found = experiment(scenario, factors={"timing": timing, "p": [0, 0.5]}, **QUICK)
    early, late = 160 + 94, 200 + 88
    for labels, true in [
        ({"factor": "timing"}, 0.75 * (late - early)),
        ({"factor": "p"}, -0.5 * (late + early) / 2),
        ({"by": "p"}, -0.5 * (late - early)),
    ]:
        row = effect(found, "final", **labels)
        assert row.difference == approx(true, abs=row.high - row.low)
        assert row.high - row.low < 0.4 * abs(true) + 5
    burnt = found.runs.query("p == 0.5").pivot(index="replicate", columns="timing", values="final")
    assert ((burnt["early"] == 0) == (burnt["late"] == 0)).all()


def test_cells_share_each_individuals_draws():
    """A tree that a light cut takes is taken by a heavier one too."""
    scenario = stand([30], {"harvest": {"share": "h"}}, parameters={"h": 0, "idle": 0}, years=3)
    found = experiment(scenario, factors={"h": [0.2, 0.21], "idle": [0, 1]}, **QUICK)
    finals = found.runs.query("idle == 0").pivot(index="replicate", columns="h", values="final")
    assert (finals[0.21] <= finals[0.2]).all()
    assert effect(found, "final", factor="idle").difference == 0
    assert found.cells["risk"][0] == approx(binom.cdf(14, 30, 0.8**3), abs=0.09)


def test_two_populations_have_one_row_a_cell():
    options = {"years": 2, "replicates": 4, "stages": ["agouti"], "floor": 0.9, **QUICK}
    found = experiment("brazil-nut", factors={"hunting": [0, 0.4]}, scale=0.1, **options)
    assert (len(found.cells), len(found.runs)) == (2, 2 * 4 * 2)
    assert list(found.cells["risk"]) == list(found.cells["risk_agouti"]) == [0, 1]
    assert list(found.cells["hunted"]) == list(found.cells["offtake"])


def test_a_cell_that_fails_loses_no_other():
    scenario = stand([100], {"survive": "s * now(young) / 100"}, parameters={"s": 1, "c": 0})
    found = experiment(scenario, factors={"s": [1, 2, 0], "c": [0, 1]}, replicates=4, **QUICK)
    assert list(found.cells["verdict"] == "failed") == [False] * 2 + [True] * 2 + [False] * 2
    assert "the probability is 2" in found.cells["failure"][2]
    assert (found.failed, len(found.runs)) == (2, 4 * 4)
    assert "2 of 6 cells failed" in found.warnings[0]
    assert effect(found, "final", factor="s").difference == -100
    assert effect(found, "final", factor="c").cells == 4
    assert found.plot().axes


def test_a_combination_that_makes_no_scenario_is_a_failed_cell():
    scenario = stand([100], {"survive": "a + b"}, parameters={"a": 0, "b": 0})
    found = experiment(scenario, factors={"a": [0, 1], "b": [0, 1]}, replicates=2, **QUICK)
    assert list(found.cells["final"].fillna(-1)) == [0, 100, 100, -1]


@pytest.mark.slow
def test_the_design_lives_in_the_file_and_survives_copying(cli):
    design = {"timing": TIMING, "h": {"light": 0, "heavy": 1}}
    cut = {"name": "cut", "harvest": {"stages": ["adult"], "share": "h"}}
    scenario = load(stand([9, 9], SEED_FALL, GROWTH, cut, parameters={"h": 0}, factors=design))
    new("mine.toml", from_=scenario)
    assert load("mine.toml").to_dict()["factors"] == design
    said = cli("experiment mine.toml --factor timing=late --replicates 3 --out o --json").json
    assert said["factors"] == {"timing": ["late"], "h": ["light", "heavy"]}
    assert {"cells.csv", "runs.csv", "effects.csv"} <= {path.name for path in Path("o").iterdir()}
    said = cli("experiment mine.toml --factor h=0.1,0.2 --replicates 3 --json").json
    assert [cell["h"] for cell in said["cells"]] == [0.1, 0.2, 0.1, 0.2]
    assert json.loads(Path("o/run.json").read_text())["command"] == "experiment"


@pytest.mark.slow
def test_it_resumes_without_running_a_cell_twice(monkeypatch):
    levels = [level / 100 for level in range(9)]
    options = {"factors": {"h_l": levels}, "years": 3, "replicates": 8, "seed": 1, "jobs": 1}
    whole, ran, attempt = experiment("mahogany", out=False, **options), [], PairedStudy._attempt

    def counted(self, seed, job, scenario):
        ran.append(scenario.parameter_values["h_l"])
        if len(ran) == 3:
            raise KeyboardInterrupt
        return attempt(self, seed, job, scenario)

    monkeypatch.setattr(PairedStudy, "_attempt", counted)
    with pytest.raises(KeyboardInterrupt):
        experiment("mahogany", out="here", **options)
    resumed = experiment("mahogany", out="here", resume=True, **options)
    assert ran == levels[:3] + levels[2:]
    pd.testing.assert_frame_equal(resumed.runs, whole.runs)


def test_a_factor_that_another_overrides_is_pointed_out():
    levels = {"low": {"parameters": {"a": 1}}, "high": {"parameters": {"a": 2}}}
    found = experiment(QUOTAS, factors={"effort": levels, "a": [3, 4]}, replicates=2, **QUICK)
    assert "Every level of effort gives the same scenario" in " ".join(found.warnings)


def test_a_level_may_add_what_it_or_another_factor_reads():
    extra = {"name": "second", "harvest": {"quota": "d + e"}}
    factors = {
        "size": {"small": {"parameters": {"d": 1}}, "large": {"parameters": {"d": 2}}},
        "rule": {"none": {}, "cut": {"calendar": [extra], "variables": {"e": 10}}},
    }
    found = experiment(QUOTAS, factors=factors, replicates=2, **QUICK)
    assert list(found.cells["final"]) == [100, 100 - 2 * 11, 100, 100 - 2 * 12]


def test_the_risk_is_told_with_the_years_of_every_cell():
    found = experiment(QUOTAS, factors={"run": {"long": {"years": 7}, "short": {}}}, **QUICK)
    assert "in 2 years, or in up to 7 in the cells that run longer" in found.answer


def test_the_engine_is_chosen_by_the_size_of_every_cell():
    sizes = {"plot": {}, "forest": {"scale": 1e7}}
    found = experiment(QUOTAS, factors={"size": sizes}, replicates=2, **QUICK)
    assert (found.engine, list(found.cells["final"])) == ("counts", [100, 1e9])


def test_a_caution_says_in_which_cells_it_holds():
    scenario = stand(
        [20, 20],
        {"reproduce": {"adult": "1 - h"}},
        parameters={"h": 0, "c": 0},
        cautions={"dear": {"when": "c * h == 1", "say": "It is dear."}},
        years=4,
    )
    found = experiment(scenario, factors={"h": [0, 1], "c": [0, 1]}, replicates=2, **QUICK)
    (stopped,) = [note for note in found.warnings if "has stopped" in note]
    assert stopped.startswith("In 2 cells, such as h = 1, c = 0: ")
    assert "At h = 1, c = 1: It is dear." in found.warnings


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "there is no factor"),
        ({"factors": {"aa": [1, 2]}}, "unknown factor 'aa'. Did you mean 'a'"),
        ({"factors": {"a": []}}, "factor a: expected a list"),
        ({"factors": {"a": 3}}, "factor a: expected a list"),
        ({"factors": {"a": [1, 1.0]}}, "given twice"),
        ({"factors": {"a": [1, -1]}}, "factor a, level -1: .* zero or more"),
        ({"factors": {"x": [{"years": 2}]}}, "needs a name"),
        ({"factors": {"x": {"p": {}, "q": {"order": ["first"]}}}}, "level q: .*every event"),
        ({"factors": {"x": {"p": {"extends": "palm"}}}}, "extends this scenario already"),
        ({"factors": {"x": {"p": {"parameters": {"bb": 1}}}}}, "level p: .*Did you mean 'b'"),
        ({"factors": {"x": {"p": {"variables": {"v": 1}}}}}, "level p: unknown variable 'v'"),
        ({"factors": {"income": {"p": {}}}}, "factor income: the results have a column"),
        ({"factors": {"a": [1]}, "outcome": "incom"}, "Did you mean 'income'"),
        ({"factors": {"a": [1]}, "stages": "old"}, "unknown stage 'old'"),
    ],
)
def test_a_bad_design_is_refused_before_any_work(options, words):
    with pytest.raises(InputError, match=words):
        experiment(QUOTAS, out="here", **options)
    assert not Path("here").exists()


def test_the_limit_on_cells():
    with pytest.raises(LimitError, match="1,000,000 cells: the limit is 2,000"):
        experiment(QUOTAS, factors={name: list(range(100)) for name in "abc"})
