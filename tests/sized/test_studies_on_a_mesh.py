"""Every study reads the kernel, and what it cannot carry is refused with the way out."""

import pandas as pd
import pytest
from pytest import approx
from stands import stand

from wildharvest import (
    InputError,
    analyze,
    compare,
    experiment,
    fit,
    limit,
    load,
    optimize,
    run,
    sweep,
    timing,
    validate,
)

QUICK = {"seed": 1, "jobs": 1, "out": False}
Z = {"start": "uniform(0, 10)", "mesh": {"low": 0, "high": 20}}
CUT = {"name": "cut", "harvest": {"share": "h", "eligible": "z >= least", "amount": "z"}}
GROWTH = {"name": "growth", "change": {"z": "z + 2"}}


def sized(*events, traits=None, **keys):
    """400 plants, evenly from 0 to 10 in size."""
    scenario = stand([400], *events, parameters={"h": 1, "least": 5}, **keys)
    scenario["populations"]["plant"]["traits"] = {"z": Z, **(traits or {})}
    return scenario


def test_sweep():
    found = sweep(sized(CUT, GROWTH), vary={"least": (2.5, 7.5, 3)}, jobs=1, out=False).sweep
    assert list(found["final"]) == approx([100, 200, 300], rel=1e-3)
    assert list(found["yield of cut"]) == approx([300 * 6.25, 200 * 7.5, 100 * 8.75], rel=1e-3)


def test_timing():
    found = timing(sized(CUT, GROWTH), harvest="cut", replicates=30, **QUICK).timing
    assert sorted(found["final"]) == approx([400 * 0.3, 400 * 0.5], rel=1e-3)
    assert list(found["mean_final"]) == approx(list(found["final"]), abs=10)


def test_compare():
    lighter = load(sized(CUT, GROWTH), set={"h": 0.5})
    found = compare(sized(CUT, GROWTH), lighter, replicates=30, **QUICK).compare
    assert list(found["final"]) == approx([200, 300])


def test_experiment():
    factors = {"least": [5, 7.5], "h": [0.5, 1]}
    cells = experiment(sized(CUT, GROWTH), factors=factors, replicates=100, **QUICK).cells
    assert list(cells["final"]) == approx([300, 200, 350, 300], abs=5)
    assert "differ" not in list(cells["verdict"])


def test_limit():
    """The stand keeps 40 for each unit of `least`, with an sd of 10 near half of its start."""
    found = limit(sized(CUT, GROWTH), vary={"least": (0, 10)}, replicates=200, **QUICK)
    assert found.equations_limit == approx(5, abs=0.02)
    assert 5 + 1.645 * 10 / 40 - 0.1 < found.limit < 6


def test_optimize_protects_an_outcome():
    """Sizes sum to 2,000 at the start, and to 20 least^2 after the cut."""
    scenario = sized(CUT, outcomes={"stock": "standing(young, z)", "timber": "amount(cut)"})
    options = {"maximize": "timber", "outcome": "stock", "risk": 0.1, "replicates": 64}
    found = optimize(scenario, vary={"least": (0, 10)}, **options, **QUICK)
    assert found.equations_best["least"] == approx(50**0.5, abs=0.05)
    assert 50**0.5 < found.best["least"] < 8


def test_another_population_stands_beside_it():
    scenario = sized(CUT, {"survive": {"agouti": "now(young) / 400"}})
    scenario["calendar"][0] = CUT | {"population": "plant"}
    scenario["populations"]["agouti"] = {"stages": ["agouti"], "initial": [80]}
    last = run(scenario, replicates=60, **QUICK).summary.query("year == 1 and series == 'agouti'")
    assert (last["aggregate"].item(), last["mean"].item()) == (approx(40), approx(40, abs=3))


def test_a_lasting_vigour_is_a_finding_that_the_kernel_misses():
    vigour = {"vigour": {"start": "uniform(0, 2)", "average": 1}}
    growth = {"change": {"z": "z + 5 * vigour"}}
    scenario = sized(growth, CUT, traits=vigour)
    found = run(scenario, set={"least": 15}, replicates=60, **QUICK)
    taken = found.summary.query("year == 1 and series == 'offtake'")
    # Two uniform sizes from 0 to 10 sum to 15 or more one time in eight.
    assert (taken["aggregate"].item(), taken["mean"].item()) == (approx(0), approx(50, abs=4))
    assert list(found.relaxed) == ["vigour"]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (sized(CUT, traits={"height": Z}), "one trait .* declare an average"),
        (sized({"change": {"z": "normal(z, 1) + uniform(0, 1)"}}), "one draw.*declare an average"),
        (sized({"change": {"z": "z + poisson(2)"}}), "counted, rounded.*declare an average"),
        (sized({"change": {"z": "z + (uniform(0, 1) < 0.3)"}}), "compared.*declare an average"),
        (sized(CUT, traits={"z": {"start": 1}, "age": {"mesh": Z["mesh"]}}), "only diameter"),
        (sized(CUT, traits={"z": Z | {"mesh": {"low": 5, "high": 1}}}), "low"),
        (sized(CUT, traits={"z": Z | {"mesh": Z["mesh"] | {"points": 10**7}}}), "points"),
    ],
)
def test_what_a_mesh_cannot_carry_is_refused(scenario, words):
    with pytest.raises(InputError, match=words):
        load(scenario)


def test_the_counts_engine_is_refused():
    with pytest.raises(InputError, match="counts"):
        run(sized(CUT), engine="counts", **QUICK)


def test_one_that_leaves_a_count_has_the_size_that_it_was_born_with():
    z = Z | {"start": {"young": 1, "adult": "uniform(5, 10)"}, "birth": 1}
    scenario = stand([100, 0], {"grow": {"young": 1}}, outcomes={"sizes": "standing(adult, z)"})
    scenario["populations"]["plant"]["traits"] = {"z": z}
    found = run(scenario, agents_from="adult", replicates=2, **QUICK).outcomes.iloc[-1]
    assert (found["aggregate"], found["mean"]) == (approx(100), approx(100))


def test_a_negative_sd_is_refused():
    with pytest.raises(InputError, match="negative sd"):
        run(sized({"change": {"z": "normal(z, 1 - z / 5)"}}), **QUICK)


def test_a_quota_that_picks_but_harms_all_alike_is_reported():
    picking = {"name": "pick", "harvest": {"quota": 50, "rank": "z", "lethal": False}}
    found = run(sized(picking, {"survive": "1 - taken(pick)"}), replicates=2, **QUICK)
    assert "all bear the harm alike" in " ".join(found.warnings)


def test_the_time_to_reach_a_size_follows_the_felling_cycle():
    """Young enter at 1 and gain 1 a year. Every third year, those of 3 or more are felled."""
    felling = {"name": "cut", "harvest": {"share": 1, "eligible": "z >= 3", "every": 3}}
    events = {"reproduce": 1}, felling, {"change": {"z": "z + 1"}}
    scenario = sized(*events, traits={"z": Z | {"start": 1}})
    found = analyze(scenario, reach=[3, 6], out=False).time_to_size
    assert list(found["chance"]) == approx([1, 0])
    assert found["mean"][0] == approx(2)


def test_fit():
    """Half of 200 plants are eligible, and a share of 0.4 of those goes in each year."""
    counts = pd.DataFrame({"year": [0, 1, 2], "young": [200, 100 + 60, 100 + 36]})
    found = fit(sized(CUT), data=counts, free={"h": (0, 1)}, out=False)
    assert found.estimates["estimate"].item() == approx(0.4, abs=1e-4)


def test_validate():
    found = validate(sized(CUT, GROWTH, years=2), quick=True, **QUICK)
    assert found.passed
    assert any("twins" in name for name in found.checks["name"])
