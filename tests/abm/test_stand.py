import gc
import weakref

import mesa
import numpy as np

from abm.ensemble import Ensemble
from abm.stand import state_of
from wildharvest import Disperser, Stand, Tree, load


def test_each_tree_is_a_mesa_agent():
    stand = Stand(load("mahogany"), rng=1)
    assert isinstance(stand, mesa.Model)
    assert len(stand.agents_by_type[Tree]) == 104
    assert stand.agents.groupby("stage").count()["adult"] == 54


def test_it_works_with_mesas_data_collector():
    stand = Stand(load("mahogany", set={"h_l": 1}), rng=1)
    collector = mesa.DataCollector({"adults": lambda m: m.count("adult")}, {"stage": "stage"})
    collector.collect(stand)
    stand.step()
    collector.collect(stand)
    stages = collector.get_agent_vars_dataframe()["stage"]
    adults = (stages == "adult").groupby(level=0).sum()
    assert list(collector.get_model_vars_dataframe()["adults"]) == list(adults)
    assert adults.iloc[0] == 54
    assert 44 < stand.harvested["logging"] <= 54


def test_small_stages_can_be_held_as_counts():
    default, every = (Stand(load("palm"), 1, agents_from=first) for first in (None, "all"))
    assert (len(default.agents), len(every.agents)) == (200, 4240)
    assert default.count("palm") == every.count("palm") == 4240


def test_dispersers_are_agents_too():
    stand = Stand(load("brazil-nut", scale=0.1), rng=np.random.default_rng(1))
    assert len(stand.agents_by_type[Disperser]) == 520


def test_an_agent_removed_by_the_user_is_gone_from_the_counts():
    stand = Stand(load("mahogany"), rng=1)
    stand.agents.select(lambda tree: tree.stage == "adult").do("remove")
    assert stand.count("mahogany") == len(stand.agents) == 50


def test_any_replicate_of_a_run_can_be_lived_again_and_carried_on():
    longer = Ensemble(load("mahogany-fire-drought", years=12), 7).run(4)
    stand = Stand(load("mahogany-fire-drought", years=5), rng=7, replicate=3)
    for _ in range(12):
        stand.step()
    assert state_of(stand).record()[:4] == list(longer.values[:4, 12, 3])


def test_finished_stands_are_not_kept_alive():
    references = []
    for seed in range(20):
        stand = Stand(load("mahogany"), rng=seed)
        stand.step()
        references.append(weakref.ref(stand))
    del stand
    gc.collect()
    assert not any(reference() for reference in references)
