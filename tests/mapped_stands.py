"""Small mapped scenarios, and ways to look at their individuals."""

import numpy as np
from pytest import approx
from stands import stand

from abm.ensemble import Ensemble
from wildharvest import Stand, load, project


def forest(initial, *events, side=100, edges="wrap", positions=None, traits=None, **keys):
    given = stand(initial, *events, space={"width": side, "height": side, "edges": edges}, **keys)
    given["populations"]["plant"] |= {"positions": positions or {}, "traits": traits or {}}
    return given


def hoard(seeds, animals, *later, side=1000, positions=None, dens=None, alike=False, **carry):
    """Seeds, the caches that they may become, and the animals that carry them."""
    event = {
        "name": "hoarding",
        "carry": {"seeds": "seed", "by": "rat", "reach": 100, "to": "cache"} | carry,
        "dispersal": {"kernel": "gaussian", "mean": 5},
    }
    given = forest(
        [seeds, 0], event, *later, side=side, stages=["seed", "cache"], positions=positions
    )
    for event in given["calendar"]:
        event.setdefault("population", "plant")
    rats = {"kind": "disperser", "stages": "rat", "initial": animals}
    given["populations"]["rat"] = rats | {"positions": {"rat": dens} if dens else {}}
    return given | {"alike": alike}


def mean_of(given, series="total", replicates=100, population="plant"):
    """Return the last census's mean, to be met within four standard errors."""
    found = Ensemble(load(given), 1).run(replicates).series(population, series)[-1]
    return approx(found.mean(), abs=4 * found.std() / np.sqrt(replicates) + 1e-9)


def by_the_equations(given, series="total", population="plant"):
    rows = project(given)
    rows = rows[(rows["population"] == population) & (rows["series"] == series)]
    return rows["value"].iloc[-1]


def after_a_year(given, **options):
    model = Stand(load(given), 1, **options)
    model.step()
    return model


def places_of(model, stage):
    return np.array([one.pos for one in model.agents if one.stage == stage]).reshape(-1, 2)
