import pytest
from pytest import approx

from aggregate.logistic import control
from validation.papers.optimal_control import CASES, Case, maximise
from wildharvest import optimize

REFERENCE = {
    "base": (60.80464, 15.81241),
    "fast": (61.52366, 16.29359),
    "slow": (55.33641, 13.44128),
    "profit only": (20.44565, 20.44565),
    "end value only": (25.08124, 19.77578),
    "running value only": (54.95945, 18.10159),
}


def solved(case):
    values = dict(vars(case))
    return optimize("optimal-harvest", years=int(values.pop("years")), set=values, out=False)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_six_cases(name):
    found = solved(CASES[name])
    assert (found.objective, found.profit) == approx(REFERENCE[name], rel=1e-4)
    assert found.converged
    assert ("not sustainable" in " ".join(found.warnings)) == (name not in ("base", "fast"))


@pytest.mark.parametrize(
    "case", [Case(tau=1, max_n=0.3, discount=0.2, years=3), Case(k=1000, x0=800)]
)
def test_direct_maximisation_finds_nothing_better(case):
    direct = maximise(case, 100).score.objective
    assert solved(case).objective == approx(direct, rel=1e-4)


def test_a_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(control, "_MOST_SWEEPS", 3)
    found = solved(Case())
    assert not found.converged
    assert "did not converge" in found.warnings[0]


@pytest.mark.slow
def test_the_schedule_plays_on_agents(cli):
    cli("optimize optimal-harvest --out best")
    said = cli("run best/optimal.toml --replicates 150 --seed 1 --jobs 1 --json").json
    objective = said["objective"]
    error = (objective["q95"] - objective["q05"]) / 3.29 / 150**0.5
    assert objective["mean"] == approx(60.7902, abs=4 * error)
    assert said["profit"]["q05"] < 15.81 < said["profit"]["q95"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mahogany", "continuous"),
        ("logistic", "lacks discount"),
        ("optimal-harvest --set cost_l=0", "above zero"),
    ],
)
def test_what_cannot_be_optimised_is_refused(cli, line, words):
    assert words in cli(f"optimize {line}").err
