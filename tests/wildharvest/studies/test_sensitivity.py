import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from stands import stand

from validation.papers.optimal_control import Case
from wildharvest import sensitivity

ISHIGAMI = stand(
    ["20 + sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"],
    {"survive": 1},
    parameters=dict.fromkeys("abc", 0),
)


def ranked(result, population, output="final"):
    return list(
        result.indices.query("population == @population and output == @output")["parameter"]
    )


@pytest.mark.parametrize("method", ["fast", "sobol"])
def test_the_ishigami_function(method):
    found = sensitivity(
        ISHIGAMI,
        vary=dict.fromkeys("abc", (-math.pi, math.pi)),
        method=method,
        samples=4096,
        seed=1,
        out=False,
    )
    table = found.indices.sort_values("parameter")
    assert list(table["first"]) == approx([0.3139, 0.4424, 0], abs=0.03)
    assert list(table["total"]) == approx([0.5576, 0.4424, 0.2437], abs=0.03)
    assert (table["total_low"] <= table["total"]).all()


def test_partial_rank_correlation_has_the_right_signs(cli):
    line = (
        "sensitivity mahogany --vary h_l=0:0.1 --vary sigma_a=0.9:1 --vary alpha1=0:1e-9"
        " --method prcc --seed 1 --json"
    )
    found = {row["parameter"]: row["prcc"] for row in cli(line).json["indices"]}
    assert found["h_l"] < -0.9 < 0.9 < found["sigma_a"]
    assert found["alpha1"] == approx(0, abs=4 / 32)


def test_a_partial_rank_correlation_is_never_surer_than_bonett_and_wright_allow():
    """Their variance has n - 3 below it, less one for each of the 8 other parameters."""
    names = "abcdefghi"
    scenario = stand(["90 + a + b + c"], {"survive": 1}, parameters=dict.fromkeys(names, 0))
    vary = dict.fromkeys(names, (0, 7))
    found = sensitivity(scenario, vary=vary, method="prcc", samples=283, seed=1, out=False).indices
    margins = np.arctanh(found["prcc_high"]) - np.arctanh(found["prcc"])
    least = stats.t.ppf(0.975, 31) * np.sqrt((1 + found["prcc"] ** 2 / 2) / (283 - 3 - 8))
    assert min(margins / least) == approx(1)


def test_the_brazil_nuts_ranking():
    ranges = {
        "germination": (0.85, 1),
        "survival": (0.9, 1),
        "hunting": (0.037, 0.57),
        "delta_dp": (0, 1),
        "delta_pd": (0, 1),
    }
    start = {"plant_start": 0.9, "agouti_start": 2340}
    found = sensitivity(
        "brazil-nut",
        vary=ranges,
        set=start,
        years=500,
        method="fast",
        samples=257,
        seed=1,
        out=False,
    )
    assert (ranked(found, "tree")[0], ranked(found, "agouti")[0]) == ("survival", "hunting")
    assert "agouti ends below one individual in" in " ".join(found.warnings)


def test_the_control_problems_top_three():
    names = "value_standing value_final r_e tau alpha beta price_l price_n cost_l cost_n"
    vary = {
        name: (0.8 * getattr(Case(), name), 1.2 * getattr(Case(), name)) for name in names.split()
    }
    found = sensitivity(
        "optimal-harvest", vary=vary, method="prcc", samples=1000, seed=1, out=False
    )
    assert ranked(found, "plant", "objective")[:3] == ["value_standing", "price_n", "cost_n"]


def test_undefined_outputs_are_counted_and_not_dropped():
    scenario = stand([100], {"survive": "s * (s > 0.25)"}, parameters={"s": 1, "idle": 0})
    found = sensitivity(
        scenario,
        vary={"s": (0, 1), "idle": (0, 1)},
        output=["log_final"],
        samples=64,
        seed=1,
        out=False,
    )
    assert found.indices["total"].isna().all()
    assert "undefined in 64 of 256" in " ".join(found.warnings)


def test_the_risk_of_an_ensemble_can_be_ranked():
    scenario = stand([100], {"survive": "s"}, parameters={"s": 1, "idle": 0})
    vary = {"idle": (0, 1), "s": (0.4, 0.6)}
    found = sensitivity(
        scenario,
        vary=vary,
        output="risk",
        method="prcc",
        samples=30,
        replicates=256,
        seed=1,
        out=False,
    )
    assert ranked(found, "plant", "risk") == ["s", "idle"]


def test_fast_leaves_the_global_generator_alone():
    np.random.seed(3)  # noqa: NPY002
    sensitivity("mahogany", vary={"h_l": (0, 0.1)}, method="fast", samples=65, years=2, out=False)
    assert np.random.random() == np.random.RandomState(3).random()  # noqa: NPY002
