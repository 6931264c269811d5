import pickle
from pathlib import Path

import faults
import pandas as pd
import pytest
from stands import stand

from abm import following
from abm.ensemble import Ensemble
from lifecycle import limits
from wildharvest import InputError, LimitError, load, open_run, run
from wildharvest._execution import followed_files


def test_individuals_and_their_deaths_are_recorded(cli):
    ageing = {"name": "old age", "survive": "age < 3"}
    events = {"name": "cut", "harvest": {"quota": 1, "rank": "diameter", "first": 2}}, ageing
    scenario = stand([3], *events, years=3)
    sizes = {"limits": [10], "measured": [20, 30, 40]}
    scenario["populations"]["plant"] |= {"sizes": sizes, "traits": {"age": {"average": 1}}}
    result = run(scenario, replicates=5, follow=2, seed=1, out="here")
    columns = ["replicate", "year", "population", "id", "stage", "age", "diameter"]
    assert list(result.individuals) == columns
    assert list(result.individuals.groupby(["replicate", "year"]).size()) == [3, 3, 2] * 2
    assert (result.individuals.groupby(["replicate", "id"])["diameter"].nunique() == 1).all()
    deaths = result.deaths.query("replicate == 1").sort_values("diameter")
    assert deaths[["year", "diameter", "cause"]].to_numpy().tolist() == [
        [3, 20, "old age"],
        [3, 30, "cut"],
        [2, 40, "cut"],
    ]
    assert open_run("here").deaths.equals(pd.read_parquet("here/deaths.parquet"))


def test_those_followed_are_those_of_the_run_and_a_late_start_is_noted():
    result = run("palm", years=4, replicates=3, follow=3, seed=1, out=False)
    counted = result.trajectories.query("series == 'class7'").groupby(["replicate", "year"])
    followed = result.individuals.query("stage == 'class7'").groupby(["replicate", "year"])
    assert list(followed.size()) == list(counted["value"].sum())
    assert any("start only when it leaves them" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="no individuals to `follow`"):
        run("palm", follow=1, engine="counts")


@pytest.mark.slow
def test_a_run_is_lived_again_in_part_and_says_so(cli):
    arrays, objects = (
        cli(f"run mahogany --years 3 --replicates 12 --seed 1 --engine {e} --out {e} --json").json
        for e in ("agents", "mesa")
    )
    lives = open_run("agents").trajectories.query("series == 'total' and year < 3")
    assert arrays["replayed"] == lives.query("replicate < 8")["value"].sum()
    assert objects["replayed"] == lives["value"].sum()
    assert "repeated as Mesa agents" in arrays["answer"]
    assert open_run("agents").summary.equals(open_run("mesa").summary)


def test_a_mismatch_stops_the_run_as_our_fault(cli, monkeypatch):
    faults.survival_off(monkeypatch, "agents", by=0.05)
    finished = cli("run mahogany --years 3 --replicates 8 --seed 1")
    assert finished.status == 1
    assert "a fault in wildharvest" in finished.err


@pytest.mark.parametrize("engine", ["agents", "mesa"])
def test_small_pieces_make_the_same_tables(monkeypatch, engine):
    ensemble = Ensemble(load("mahogany", years=6), 1, engine, size=1)  # the size is far too low
    whole, pieces = following.follow(ensemble, range(5)), []
    monkeypatch.setattr(following, "_VALUES_IN_A_PIECE", 6 * 50)
    following.follow_in_pieces(ensemble, range(5), lambda *both: pieces.append(sum(map(len, both))))
    assert max(pieces) <= 50
    for table, again in zip(whole, following.follow(ensemble, range(5)), strict=True):
        pd.testing.assert_frame_equal(table, again)
        assert table.equals(table.sort_values(["replicate", "year", "id"]))
    lives = pd.concat(whole).eval("born = year - age").groupby(["replicate", "id"])["born"]
    assert (lives.nunique() == 1).all()
    for _, born in lives.first().groupby("replicate"):
        assert list(born.index.get_level_values("id")) == list(range(1, len(born) + 1))
        assert born.is_monotonic_increasing


@pytest.mark.slow
def test_the_tables_are_read_only_when_asked_for(monkeypatch):
    options = {"years": 2, "replicates": 2, "follow": 2, "seed": 1}
    with monkeypatch.context() as patch:
        patch.setattr(pd, "read_parquet", None)
        saved, unsaved = (run("mahogany", out=out, **options) for out in ("here", False))
        opened = open_run("here")
    assert saved.individuals.equals(pickle.loads(pickle.dumps(unsaved)).individuals)
    Path("here/deaths.parquet").write_bytes(b"PAR1")
    for read in (lambda: opened.deaths, lambda: open_run("here")):
        with pytest.raises(InputError, match="missing or damaged"):
            read()


def test_the_limit_on_rows_is_for_all_stands_together_and_leaves_no_file(monkeypatch):
    monkeypatch.setattr(limits, "FOLLOWED_ROWS", 50)
    ensemble = Ensemble(load(stand([10], {"survive": 1}, years=1)), 1, "mesa")
    with pytest.raises(LimitError, match="60 rows"):
        followed_files.write(ensemble, range(3), Path("here"))
    assert not list(Path("here").iterdir())


@pytest.mark.parametrize(
    "formula",
    [
        "neighbours(s1, 20, 1 / apart)",
        "neighbours(s1, 20, neighbours(s1, apart, 1 / (1 + apart)))",
        "neighbours(s1, 20, closeness)",
        "neighbours(s1, 20, distance(road)) + min(nearest(s1), 9)",
        "stumps(cut, 20) + x",
    ],
)
def test_outcomes_and_traits_that_read_the_map_are_followed_alike_in_both_engines(formula):
    events = {"name": "cut", "harvest": {"share": 0.2}}, {"survive": 0.8}
    scenario = stand([30], *events, stages=["s1"], years=2) | {
        "space": {"width": 100, "height": 100},
        "places": {"road": {"path": [[0, 0], [50, 80]]}},
        "outcomes": {"crowding": f"standing(s1, {formula})"},
    }
    traits = {"own": {"value": formula}, "closeness": {"value": "1 / apart", "average": 1}}
    scenario["populations"]["plant"]["traits"] = traits
    arrays, objects = (
        following.follow(Ensemble(load(scenario), 1, engine), range(2))
        for engine in ("agents", "mesa")
    )
    for one, other in zip(arrays, objects, strict=True):
        pd.testing.assert_frame_equal(one, other)
    parts = arrays.individuals.filter(regex="part (1 )?of crowding").iloc[:, 0]
    outcome = Ensemble(load(scenario), 1).run(2).outcome("crowding")
    assert parts.sum() == pytest.approx(outcome.sum())


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("neighbours(s1, 20, closeness) + closeness", "traits.closeness: unknown .* 'apart'"),
        ("neighbours(s1, 20, standing(s1, apart))", "cannot read apart"),
    ],
)
def test_apart_is_refused_where_there_is_no_pair(formula, words):
    scenario = stand([30], {"survive": 1}, stages=["s1"], space={"width": 100, "height": 100})
    scenario["populations"]["plant"]["traits"] = {"closeness": {"value": "1 / apart", "average": 1}}
    with pytest.raises(InputError, match=words):
        load(scenario | {"outcomes": {"crowding": f"standing(s1, {formula})"}})
