"""The arrays never hold all the pairs of a search at once."""

import numpy as np
import pytest
from stands import stand

from abm.arrays.batch import Batch
from abm.arrays.mapped import neighbourhoods, seed_trees
from abm.ensemble import Ensemble
from abm.following import follow
from abm.plan import Plan
from wildharvest import load

SPACE = {"space": {"width": 100, "height": 80}}


@pytest.mark.parametrize("apart", [3, 30, "now(plant) / 20"])
def test_seed_trees_chosen_a_few_at_a_time_are_the_same(monkeypatch, apart):
    cut = {"harvest": {"share": 1, "seed_trees_apart": apart}}
    ensemble = Ensemble(load(stand([200, 200], {"survive": 0.9}, cut, years=1) | SPACE), 1)
    at_once, pairs, others = follow(ensemble, range(3)).individuals, [], neighbourhoods.others

    def counting(*arguments):
        for found in others(*arguments):
            pairs.append(len(found[0]))
            yield found

    monkeypatch.setattr(neighbourhoods, "others", counting)
    monkeypatch.setattr(seed_trees, "_PAIRS_AT_FIRST", 100)
    assert follow(ensemble, range(3)).individuals.equals(at_once)
    assert sum(pairs) < 5000  # at 30 m there are 140,000


def test_a_search_within_a_weight_is_not_kept_for_every_pair():
    weight = "neighbours(plant, 2) / (1 + apart)"
    event = {"survive": f"1 - 1e-9 * neighbours(plant, 30, {weight})"}
    batch = Batch(Plan(load(stand([300], event) | SPACE), None), 1, range(1))
    kept = []
    batch.watcher = lambda *_: kept.extend(map(np.size, batch.reader.searched.values()))
    batch.step()
    assert sum(kept) == 300
