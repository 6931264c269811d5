import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy import stats
from stands import ROOT, stand

from abm.ensemble import Ensemble
from lifecycle.file.finding import catalogue_names
from validation.checks.area import area_checks
from validation.checks.evidence import count_z, share_false_alarms
from validation.checks.linear import moment_checks
from validation.checks.residuals import Residuals
from wildharvest import load, validate


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.slow) if "-" in n else n for n in catalogue_names()],
)
def test_the_catalogue_passes_the_quick_form(cli, name):
    said = cli(f"validate {name} --quick --seed 1 --json").json
    assert said["passed"]
    assert len(said["checks"]) >= 6
    assert all(check["value"] <= check["limit"] for check in said["checks"])


def test_the_gap_of_a_curved_rate_fades_as_one_over_area():

    events = {"survive": 0.5}, {"reproduce": "40 * (now(young) / 100 - 0.5)^2 + 0.001"}
    _, scaling = area_checks(load(stand([100], *events)), 1, 2048)
    # The young are n * 40 * (n/N - 1/2)^2, whose mean is 5 at any N, beside N/2 survivors.
    assert scaling.gaps[0] == approx(5 / 50.05, abs=4 * scaling.errors[0])
    assert scaling.exponent == approx(-1, abs=4 * scaling.exponent_error)


@pytest.mark.parametrize("expected", [0.001, 0.05, 1, 30, 1000])
def test_the_z_for_counts_keeps_its_error_rate_however_few_are_expected(expected):
    outcomes = np.arange(2000)
    alarms = count_z(outcomes - expected, expected) > stats.norm.isf(0.0005)
    assert stats.poisson.pmf(outcomes[alarms], expected).sum() <= 0.001


chance = st.floats(0, 1).map(lambda p: round(p, 2))


@st.composite
def scenarios(draw):
    stages = ["young", "adult", "old"][: draw(st.integers(1, 3))]
    some = st.lists(st.sampled_from(stages), min_size=1, unique=True)
    crowded = st.builds(
        "{} / (1 + 0.01 * {}(plant))".format, chance, st.sampled_from(["now", "census"])
    )
    rate = st.one_of(chance, chance, crowded)
    by_stage = st.dictionaries(st.sampled_from(stages), rate, min_size=1)
    row = st.lists(chance.map(lambda p: p / 3), min_size=len(stages), max_size=len(stages))
    common = {
        "stages": some,
        "lethal": st.booleans(),
        "who": st.sampled_from(["all", "newcomers", "residents"]),
        "every": st.integers(1, 2),
    }
    rules = {"share": rate, "quota": st.floats(0, 20), "threshold": st.floats(0, 20)}
    actions = [
        {"survive": by_stage},
        {"grow": rate},
        {"shrink": rate},
        {"transitions": st.lists(row, min_size=len(stages), max_size=len(stages))},
        {"reproduce": by_stage, "join": st.sampled_from(["census", "now"])},
        {"logistic": st.fixed_dictionaries({"rate": chance, "capacity": st.integers(5, 60)})},
        *({"harvest": st.fixed_dictionaries(common | {k: v})} for k, v in rules.items()),
    ]
    when = {"only_in": st.sampled_from(["good", "bad"])}
    event = st.one_of([st.fixed_dictionaries(action, optional=when) for action in actions])
    initial = [draw(st.integers(0, 40)) for _ in stages]
    events = draw(st.lists(event, min_size=1, max_size=5))
    return load(stand(initial, *events, years=3, year_kinds={"good": {}, "bad": {}}))


@pytest.mark.parametrize(("engine", "first_agents"), [("agents", 0), ("agents", -1), ("counts", 0)])
@given(scenario=scenarios())
def test_any_valid_scenario_follows_its_equations(engine, first_agents, scenario):
    residuals = Residuals(Ensemble(scenario, 1, engine, scenario.stages["plant"][first_agents]))
    individuals = residuals.watch(60)
    checks = residuals.checks(engine)
    if scenario.is_linear:
        checks += moment_checks(individuals, 1, engine)
    # 75 scenarios in all share one false-alarm rate of 1%.
    assert [check for check in share_false_alarms(checks, 0.01 / 75) if not check.passed] == []


@pytest.mark.slow
def test_a_scenario_with_patches_is_checked_too(cli):
    scenario = ROOT / "runs" / "agouti-refuge" / "scenario.toml"
    assert cli("validate --quick --years 3 --seed 1 --json", scenario).json["passed"]


def test_a_gap_too_small_to_measure_is_not_a_pass():
    idle = stand([100], {"survive": "census(plant) >= 0"})  # nonlinear in form, with no gap at all
    result = validate(idle, quick=True, seed=1, jobs=1, out=False)
    assert "the gap shrinks with area" not in list(result.checks["name"])
    assert "Not checked: whether the gap shrinks with area" in result.answer
