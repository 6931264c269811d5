"""`validate` must fail, and point to the right place, when an engine is broken on purpose."""

import faults
import numpy as np
import pytest
from pytest import approx
from stands import stand

from abm.ensemble import Ensemble
from abm.stand import state_of
from validation.checks.identical import twin_check
from validation.checks.suite import FULL
from wildharvest import Stand, Tree, load, validate

DIFFERING = stand(
    [60],
    {"name": "cut", "harvest": {"quota": 5.5, "rank": "age"}},
    {"name": "seed", "reproduce": "vigour * crop", "carried": 0.5},
    {"name": "winter", "survive": "rain / (1 + patch_census(plant) / 400)"},
    years=5,
    patches=3,
    parameters={
        name: {"value": mean, "each_year": {"distribution": "beta", "sd": 0.05}}
        for name, mean in (("rain", 0.9), ("crop", 0.5))
    },
    year_kinds={"wet": {"next": {"wet": 0.8, "dry": 0.2}}, "dry": {"set": {"rain": 0.7}}},
)
DIFFERING["populations"]["plant"]["traits"] = {
    "vigour": {"start": "uniform(0.5, 1.5)", "birth": "vigour", "average": 1}
}
SCENARIOS = {
    "palm": lambda: load("palm", years=6),
    "mahogany": lambda: load("mahogany", years=6),
    "more mahogany": lambda: load("mahogany", years=6, scale=3),
    "hunted": lambda: load("brazil-nut", set={"hunting": 0.25}, years=3),
    "logistic": lambda: load("logistic", years=3),
    "breeders": lambda: load(
        stand([20], {"name": "births", "reproduce": 0.3}, {"survive": 0.6}, years=4)
    ),
    "differing": lambda: load(DIFFERING),
}
IN_EITHER_ENGINE = [
    (faults.two_events_swapped, "palm", "event 'cut'|event 'fruiting'|survival and growth"),
    (faults.recruits_face_this_years_deaths, "palm", "event 'fruiting', stage class1"),
    (faults.recruits_breed_at_once, "breeders", "event 'births', stage young"),
    (faults.two_moves_in_a_year, "palm", "event 'survival and growth'"),
    (faults.births_rounded_down, "mahogany", "event 'seed fall', stage seedling"),
    (faults.survival_off, "more mahogany", "event 'dry season survival', stage adult"),
    (faults.density_read_after_the_cut, "palm", "event 'survival and growth', stage class[12]"),
    (faults.young_agoutis_spared, "hunted", "event 'hunting'"),
    (faults.lag_ignored, "logistic", "event 'growth', stage plant"),
]


def failures(scenario):
    checks = validate(SCENARIOS[scenario](), quick=True, seed=1, jobs=1, out=False).checks
    return checks[~checks["passed"]].set_index("name")["where"]


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.slow
def test_nothing_fails_without_a_fault(scenario):
    assert failures(scenario).empty


@pytest.mark.parametrize("engine", ["agents", "counts"])
@pytest.mark.parametrize(("plant", "scenario", "place"), IN_EITHER_ENGINE)
@pytest.mark.slow
def test_a_fault_is_traced_to_its_event(monkeypatch, plant, scenario, place, engine):
    plant(monkeypatch, engine)
    assert failures(scenario).str.contains(place)[f"one-step means, {engine}"]


def test_one_seed_for_all_replicates(monkeypatch):
    faults.one_seed_for_all_replicates(monkeypatch, "agents")
    assert "one-step means, agents" in failures("mahogany")


def test_extinct_replicates_dropped(monkeypatch):
    faults.extinct_replicates_dropped(monkeypatch, "agents")
    assert {"extinction, agents", "extinction, counts"} <= set(failures("mahogany").index)


def test_a_failed_check_sets_the_exit_status(cli, monkeypatch):
    faults.births_rounded_down(monkeypatch, "agents")
    finished = cli("validate mahogany --quick --seed 1")
    assert finished.status == 1
    assert "fails at event 'seed fall'" in finished.out


def test_a_slip_in_a_catalogue_file_is_caught_by_the_paper(monkeypatch):
    from validation.checks import published

    monkeypatch.setattr(
        published, "load", lambda name, years: load(name, years=years, set={"shading": 0.2801})
    )
    assert not published.paper_checks("palm", 1, 4)[0].passed


@pytest.mark.parametrize(
    ("plant", "check"),
    [
        (faults.ties_in_rank_go_by_order, "identical twins, agents"),
        (faults.quota_rounded_down, "one-step means, differing agents"),
        (faults.quota_drawn_with_replacement, "one-step means, differing agents"),
        (faults.patch_census_reads_current_counts, "identical twins, agents"),
        (faults.the_last_patch_gets_no_carried_seed, "identical twins, agents"),
        (faults.the_chain_of_years_forgets_its_state, "kinds of year"),
        (faults.drawn_parameters_share_a_stream, "independent draws"),
    ],
)
@pytest.mark.slow
def test_a_fault_among_individuals_that_differ(monkeypatch, plant, check):
    plant(monkeypatch)
    assert check in failures("differing")


@pytest.mark.parametrize("twin", ["agents", "mesa"])
def test_adult_survival_a_thousandth_off_in_either_twin(monkeypatch, twin):
    faults.survival_off(monkeypatch, twin, by=0.001)
    small = Ensemble(load("mahogany"), 1)
    assert not twin_check(small, "agents", FULL.turns).passed


def share_that_moves():
    model = Stand(stand([3000], {"move": 0.5}, patches=4), 1)
    before = model.agents.get("patch")
    model.step()
    return np.not_equal(model.agents.get("patch"), before).mean()


def test_the_chance_of_moving_and_its_square_are_told_apart(monkeypatch):
    right = approx(0.5 * 3 / 4, abs=0.035)  # four standard errors
    assert share_that_moves() == right
    faults.the_chance_of_moving_is_squared(monkeypatch)
    assert share_that_moves() != right


@pytest.mark.parametrize("hook", ["survival", "growth", "fecundity", "harvest_risk"])
def test_an_ignored_hook_shows(monkeypatch, hook):
    def after_a_year(classes):
        model = Stand(load("mahogany", set={"h_l": 0.3}, scale=5), 1, classes=classes)
        model.step()
        return state_of(model).record()

    def never(self, rate, event):
        return 0

    never.__name__ = hook
    own = {"mahogany": type("Own", (Tree,), {hook: never})}
    assert after_a_year(own) != after_a_year(None)
    faults.a_hook_is_ignored(monkeypatch, hook)
    assert after_a_year(own) == after_a_year(None)


def test_validate_says_what_it_did_not_check():
    result = validate(SCENARIOS["differing"](), quick=True, seed=1, jobs=1, out=False)
    assert "Not checked: " in result.answer
    assert any("values of traits" in what for what in result.not_checked)
