"""Which new plants a fit counts as recruits, against sums written out."""

import numpy as np
import pandas as pd
from marked_censuses import long_table, one_stage, sized
from pytest import approx

from wildharvest import fit


def test_overlooked_plants_are_not_fitted_as_recruits():
    """Of 250 plants none dies, 25 are born each year, and four in five are found."""
    patterns = [own for own in np.ndindex(2, 2, 2) for _ in range(2 * 4 ** sum(own))]
    patterns += [(0, 1, 1)] * 16 + [(0, 1, 0)] * 4 + [(0, 0, 1)] * (4 + 20)
    tags, years = np.nonzero(patterns)
    census = pd.DataFrame({"tag": tags, "year": 2001 + years, "stage": "plant"})
    given = one_stage({"f": 0.3}, {"reproduce": "f"})
    found = fit(given, census=census, free={"f": (0, 1)}, lost="unknown", out=False)
    assert found.parameters["f"] == approx(2 * 25 / (250 + 275), rel=0.01)


def test_a_large_new_trunk_is_no_recruit():
    size = np.linspace(10, 60, 200)
    sizes = np.column_stack([size, size + np.random.default_rng(1).normal(0.5, 0.1, 200)])
    late = pd.DataFrame({"tag": range(900, 926), "year": 2011, "status": "alive"})
    census = pd.concat([long_table(sizes, [2010, 2011]), late.assign(size=[10.2] * 20 + [45] * 6)])
    growth = {"change": {"size": "size + normal(0.5, 0.1)"}}
    given = sized({"f": 0.3}, {"reproduce": "f"}, growth)
    found = fit(given, census=census, free={"f": (0, 1)}, size_unit="cm", out=False)
    assert found.parameters["f"] == approx(20 / 200, rel=0.01)


def test_a_stage_beyond_the_reach_of_a_short_interval_is_overlooked_there():
    rows = [(tag, year, "adult") for tag in range(50) for year in (2001, 2002, 2005)]
    rows += [(tag, year, "adult") for tag in (70, 71) for year in (2002, 2005)]
    rows += [(80, 2002, "young"), (80, 2005, "adult"), (81, 2005, "young"), (82, 2005, "adult")]
    events = {"reproduce": {"adult": "f"}}, {"grow": {"young": 0.5}}
    given = one_stage({"f": 0.3}, *events, stages=["young", "adult"], initial=[0, 50])
    census = pd.DataFrame(rows, columns=["tag", "year", "stage"])
    found = fit(given, census=census, free={"f": (0, 1)}, out=False)
    assert found.observations["recruits"] == 3


def test_large_new_trunks_are_recruits_where_no_tree_was_ever_missed():
    steps = np.random.default_rng(1).normal(0.5, 0.1, (200, 3))
    sizes = np.linspace(10, 60, 200)[:, None] + steps.cumsum(axis=1)
    late = pd.DataFrame({"tag": range(900, 926), "year": 2012, "status": "alive"})
    late["size"] = [10.2] * 20 + [30] * 6
    census = pd.concat([long_table(sizes, [2010, 2011, 2012]), late])
    given = sized({"f": 0.3}, {"reproduce": "f"}, {"change": {"size": "size + normal(0.5, 0.1)"}})
    found = fit(given, census=census, free={"f": (0, 1)}, size_unit="cm", out=False)
    assert found.parameters["f"] == approx(26 / 400, rel=0.01)
