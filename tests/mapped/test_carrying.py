"""Animals that find, eat and cache seeds."""

import pytest
from mapped_stands import after_a_year, by_the_equations, hoard, mean_of, places_of
from pytest import approx

from abm.arrays.mapped import moving
from abm.ensemble import Ensemble
from validation.checks.carrying import carrying_checks
from wildharvest import Disperser, load, project, run, timing, validate

HEAP = {"side": 400, "positions": {"seed": [[10, 10]] * 6 + [[200, 200]]}, "dens": [[20, 20]]}


@pytest.mark.parametrize(
    ("animals", "capacity", "on_the_map", "well_mixed"),
    [(50, "inf", 5469, 5469), (10, "inf", 1464, 1464), (50, 40, 2000, 2000), (50, 110, 5040, 5469)],
)
def test_the_seeds_that_are_handled(animals, capacity, on_the_map, well_mixed):
    stand = hoard(10_000, animals, find=0.5, capacity=capacity)
    assert mean_of(stand, "cache", 60) == on_the_map
    assert by_the_equations(stand, "cache") == approx(well_mixed, abs=0.5)


def test_alike_the_individuals_agree_with_the_equations():
    stand = hoard(2000, 50, find=0.5, eaten=0.6, alike=True)
    assert by_the_equations(stand, "cache") == approx(2000 * 0.5469 * 0.4, rel=1e-3)
    assert run(stand, replicates=200, seed=1, jobs=1, out=False).verdict == "agree"


def test_seeds_out_of_reach_or_past_capacity_lie_as_they_were():
    model = after_a_year(hoard(7, 1, capacity=4, **HEAP))
    assert sorted(places_of(model, "seed").tolist()) == [[10, 10], [10, 10], [200, 200]]
    assert len({tuple(place) for place in places_of(model, "cache")}) == 4


def test_what_an_animal_ate_sets_its_breeding():
    litters = {"population": "rat", "reproduce": "eaten / 2"}
    stand = hoard(7, 1, litters, eaten=0.5, **HEAP)
    assert mean_of(stand, replicates=2000, population="rat") == 1 + 6 * 0.5 / 2
    mixed = hoard(10_000, 50, litters, find=0.5, eaten=0.6)
    assert by_the_equations(mixed, population="rat") == approx(50 + 5469 * 0.6 / 2, rel=1e-3)


def test_a_later_event_digs_caches_up():
    carry = {"seeds": "cache", "by": "rat", "reach": 100, "eaten": 1, "capacity": 2}
    digging = {"carry": carry, "dispersal": {"kernel": "anywhere"}}
    assert mean_of(hoard(7, 1, digging, **HEAP), "cache") == 4


def test_timing_shows_that_gatherers_and_animals_compete():
    gathering = {"name": "gathering", "harvest": {"stages": "seed", "quota": 5 / 16}}  # in 16 ha
    stand = hoard(7, 1, gathering, eaten=1, **HEAP)
    table = timing(stand, replicates=20, seed=1, jobs=1, out=False).table
    assert sorted(table.query("population == 'plant'")["mean_offtake"]) == [1, 5]


def test_a_subclass_chooses_what_it_eats_and_where_it_caches():
    class Larder(Disperser):
        def finding(self, chance, seed, event):
            return 1

        def eating(self, chance, seed, event):
            return 0

        def cache_site(self, site, seed, event):
            return self.pos

    model = after_a_year(hoard(7, 1, find=0.1, eaten=0.9, **HEAP), classes={"rat": Larder})
    assert places_of(model, "cache").tolist() == [[20, 20]] * 6


def test_validate_passes_and_catches_animals_that_find_too_little(monkeypatch):
    stand = hoard(600, 8, side=400, find=0.5, capacity=40.5, eaten=0.3)
    assert validate(stand, quick=True, seed=1, jobs=1, out=False).passed
    honest = moving.luckiest_finders

    def short_sighted(stand, animals, seeds, reach, *luck):
        return honest(stand, animals, seeds, 0.9 * reach, *luck)

    monkeypatch.setattr(moving, "luckiest_finders", short_sighted)
    [check] = carrying_checks(Ensemble(load(stand), 1), 16)
    assert not check.passed


def test_the_mapped_brazil_nut_recruits_as_the_papers_does():
    paper = project("brazil-nut", years=5).query("series == 'seedling1'")
    mapped = Ensemble(load("brazil-nut-mapped", years=5), 1).run(40).series("tree", "seedling1")
    assert mapped[-1].mean() == approx(paper["value"].iloc[-1], rel=0.03)
