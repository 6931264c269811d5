import faults
import pandas as pd
import pytest
from stands import stand

from wildharvest import InputError, open_run, run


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


def test_a_run_is_lived_again_in_part_and_says_so(cli):
    arrays, objects = (
        cli(f"run mahogany --years 3 --replicates 12 --seed 1 --engine {e} --out {e} --json").json
        for e in ("agents", "mesa")
    )
    lives = open_run("agents").trajectories.query("series == 'total' and year < 3")
    assert arrays["replayed"] == lives.query("replicate < 8")["value"].sum()
    assert objects["replayed"] == lives["value"].sum()
    assert "lived again as Mesa agents" in arrays["answer"]
    assert open_run("agents").summary.equals(open_run("mesa").summary)


def test_a_mismatch_stops_the_run_as_our_fault(cli, monkeypatch):
    faults.survival_off(monkeypatch, "agents", by=0.05)
    finished = cli("run mahogany --years 3 --replicates 8 --seed 1")
    assert finished.status == 1
    assert "a fault in wildharvest" in finished.err
