"""`validate` must fail, and point to the right place, when an engine is broken on purpose."""

import faults
import pytest
from stands import stand

from wildharvest import load, validate

SCENARIOS = {
    "palm": lambda: load("palm", years=6),
    "mahogany": lambda: load("mahogany", years=6),
    "more mahogany": lambda: load("mahogany", years=6, scale=3),
    "hunted": lambda: load("brazil-nut", set={"hunting": 0.25}, years=3),
    "logistic": lambda: load("logistic", years=3),
    "breeders": lambda: load(
        stand([20], {"name": "births", "reproduce": 0.3}, {"survive": 0.6}, years=4)
    ),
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
def test_nothing_fails_without_a_fault(scenario):
    assert failures(scenario).empty


@pytest.mark.parametrize("engine", ["agents", "counts"])
@pytest.mark.parametrize(("plant", "scenario", "place"), IN_EITHER_ENGINE)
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
