import json
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from stands import stand

import wildharvest
from aggregate.logistic.closed_form import Logistic
from aggregate.matrix.merging import merge
from validation.papers import logistic, mahogany


def analyze(*given, **options):
    return wildharvest.analyze(*given, **options, out=False)


def test_popbios_answers(real_data):
    for name, known in json.loads((real_data / "reference.json").read_text())["matrices"].items():
        found = analyze(known["A"], fecundity=known["F"]).to_dict()
        known |= {
            "net_reproductive_rate": known["R0"],
            "generation_time": known["generation_time_logR0"],
        }
        for key in known.keys() & found.keys() - {"stages"}:
            ours, theirs = (np.array(answers[key], dtype=float) for answers in (found, known))
            tolerance = 1e-4 if key == "damping_ratio" else 1e-6
            noise = 1e-14 * np.nan_to_num(theirs).max()  # popbio's zeros hold rounding error
            assert ours == approx(theirs, rel=tolerance, abs=noise, nan_ok=True), (name, key)


@pytest.mark.slow
def test_popbios_stochastic_growth(real_data):
    known = json.loads((real_data / "reference.json").read_text())["stochastic_log_lambda"]
    found = {"hudsonia": analyze(sorted((real_data / "hudsonia").iterdir()))}
    for site in ("Carlon", "Warren Fork"):
        pick = {"species": "lewisii", "site": site}
        found[f"monkeyflower_lewisii_{site.replace(' ', '_')}"] = analyze(
            real_data / "monkeyflower.csv", pick=pick
        )
    for name, result in found.items():
        assert math.log(result.stochastic_lambda) == approx(
            known[name]["value"], abs=3 * known[name]["se"]
        )


@pytest.mark.slow
def test_stochastic_growth_of_one_stage_is_the_geometric_mean():
    assert analyze([[[0.5]], [[0.8]]]).stochastic_lambda == approx(0.4**0.5)
    kinds = {"good": {"weight": 3}, "bad": {"set": {"s": 0.5}}}
    found = analyze(stand([9], {"survive": "s"}, parameters={"s": 0.9}, year_kinds=kinds))
    low, high = found.stochastic_lambda_interval
    assert found["lambda"] == approx(0.8)
    assert found.stochastic_lambda == approx(0.9**0.75 * 0.5**0.25, abs=high - low)
    assert high - low < 0.002


def test_a_cyclic_life_history(cli):
    said = cli("analyze --json", "[0 3; 0.4 0]").json
    assert [said["lambda"], *said["stable_stage"]] == approx(
        [1.095445, 0.732521, 0.267479], abs=1e-6
    )
    assert said["damping_ratio"] == 1
    assert "never settles" in " ".join(said["warnings"])


def test_a_stage_that_never_dies():
    said = analyze(survival="[0 0; 0.5 1]", fecundity="[0 2; 0 0]").to_dict()
    assert said["lambda"] == approx(1.618034)
    assert (said["net_reproductive_rate"], said["life_expectancy"]) == (None, [None, None])
    assert "stage 2" in " ".join(said["warnings"])


def test_generation_time_at_lambda_one():
    found = analyze(survival="[0 0; 0.25 0.5]", fecundity="[0 2; 0 0]")
    assert (found.generation_time, found.age_at_maturity) == approx((3, 2))
    assert "3 years (the mean age of parents)" in found.answer
    assert "close to 1" in " ".join(found.warnings)
    barren = analyze(survival="[0.5 0; 0.25 0.99]", fecundity="[0 0.001; 0 0]")
    assert "close to 1" not in " ".join(barren.warnings)


@given(arrays(float, (3, 3), elements=st.sampled_from([0, 0, 0, 0.25, 0.5, 1, 4])))
def test_any_matrix_gets_real_answers_or_a_reason(matrix):
    said = analyze(matrix, initial=[1, 2, 3]).to_dict()
    assert said["lambda"] == approx(max(abs(np.linalg.eigvals(matrix))), abs=1e-4)
    if said["lambda"]:
        shares = np.array(said["stable_stage"])
        assert matrix @ shares == approx(said["lambda"] * shares, abs=1e-6)
    assert said["warnings"] or "null" not in json.dumps(said | {"out": 0})


@pytest.mark.parametrize(
    ("name", "h_n", "rate", "damping"),
    [
        ("mahogany", 0, 1.02091, 1.21158),
        ("mahogany", 0.386, 0.97040, 1.02056),
        ("mahogany-nipuni", 0.3751, 1.00034, 1.03223),
        ("mahogany-nipuni", 1, 0.99990, 1.03125),
    ],
)
def test_mahogany_eigenvalues(name, h_n, rate, damping):
    found = analyze(name, set={"h_n": h_n, "phi_max": math.inf})
    assert (found.lambda_, found.damping_ratio) == approx((rate, damping), abs=5e-6)


def test_elasticities_of_parameters_and_seasons():
    found = analyze("mahogany")
    assert found.parameter_elasticity["sigma_j"] == approx(found.elasticity[:, 2].sum(), abs=1e-5)
    assert list(found.by_season.groupby("season")["elasticity"].sum()) == approx([1, 1])


def test_inertia_is_the_long_run_ratio_to_a_stable_start():
    matrix = np.array([[0, 2], [0.3, 0.8]])
    found = analyze(matrix, initial=[100, 0])
    assert found.first_step_growth == approx(0.3)
    assert found.inertia == approx(np.linalg.matrix_power(matrix / found.lambda_, 200)[:, 0].sum())


def test_a_response_experiment_accounts_for_the_difference():
    found = analyze("[0 2; 0.3 0.8]", against="[0 2; 0.29 0.78]")
    rates = [(s + math.sqrt(s * s + 8 * g)) / 2 for g, s in ((0.3, 0.8), (0.29, 0.78))]
    assert found.contributions.sum() == approx(rates[0] - rates[1], rel=1e-3)
    assert not found.contributions[0].any()


def test_a_harvest_every_few_years_is_a_periodic_product():
    found = analyze(stand([9], {"survive": 0.9}, {"harvest": {"share": 0.5, "every": 7}}))
    assert found.lambda_ == approx(0.9 * 0.5 ** (1 / 7))


def test_the_palm_settles_without_harvest_and_cycles_under_a_light_one():
    left = analyze("palm", set={"harvest": 0})
    assert left.lambda_ == approx(1.3047, abs=5e-5)
    assert left.equilibrium / 40 == approx(
        [3056.29, 2.324, 0.983, 0.504, 0.983, 0.804, 15.282], abs=1e-3, rel=2e-6
    )
    assert (left.stable, round(left.period), round(left.modulus, 3)) == (True, 103, 0.976)
    cut = analyze("palm", set={"harvest": 0.1})
    assert (cut.long_run, cut.stable) == ("cycles", False)
    assert 47 <= cut.period <= 59
    assert list(cut.equilibrium_counts.iloc[-1][["low", "high"]] / 40) == approx(
        [5.1, 14.7], abs=0.05
    )


def test_the_brazil_nut_grows_without_limit():
    found = analyze("brazil-nut")
    assert found.lambda_ == approx(1.01622, abs=5e-6)
    assert (found.long_run, found.equilibrium) == ("grows without limit", None)


def test_both_mahogany_compressions():
    start = [0.42, 0.05, 0.19, 0.18, 0.16]
    hooley = analyze(mahogany.FIVE_CLASSES["nipuni"], merge=["stage4", "stage5"]).merged["hooley"]
    assert hooley["weights"] / hooley["weights"].sum() == approx([0.0267, 0.9733], abs=5e-5)
    assert (hooley["lambda"], hooley["lambda_error"]) == approx((1.00104, 0), abs=5e-6)
    spears = analyze(
        mahogany.FIVE_CLASSES["soassararou"], merge=["stage4", "stage5"], initial=start
    ).merged["spears"]
    assert spears["weights"] == approx([0.9084, 1.0514])
    assert spears["matrix"][[0, 3], 3] == approx([0.11467, 0.97011], abs=5e-6)
    assert spears["short_run_error"] == approx(0.0268, abs=5e-5)


def test_stages_that_are_not_neighbours_can_be_merged():
    merged = merge(np.array([[0, 0, 2], [0.5, 0, 0], [0, 0.4, 0.1]]), [2, 0], "spears")
    assert merged.matrix.ravel() == approx([0.2 * 2.1, 0.4, 0.8 * 0.5, 0])


@pytest.mark.parametrize(
    ("changes", "threshold", "equilibrium"),
    [
        ({"h_n": 0, "h_l": 0}, math.inf, 1000),
        ({"h_n": 0}, 1.73611, 540.816),
        ({}, 1.46714, 469.340),
        ({"h_n": 0.8}, 0.25 / 0.496, 0),  # the bare formula would pass k
        ({"r_e": 0.2, "alpha": 0.4, "h_n": 0.5, "h_l": 0, "x0": 600}, 1, 987.9),
    ],
)
def test_the_logistic_threshold_and_equilibrium(changes, threshold, equilibrium):
    said = analyze("logistic", set=changes)
    assert [said["threshold"], said["equilibrium"]] == approx([threshold, equilibrium], rel=5e-5)


@pytest.mark.parametrize(
    ("h_n", "h_l", "regime"),
    [(0.35, 0.02, "non-lethal"), (0.2, 0.02, "mixed"), (0.06, 0.09, "lethal")],
)
def test_logistic_elasticities_and_regimes(h_n, h_l, regime):
    def model(n=1, lethal=1):
        return Logistic(0.25, 0.44, 0.6, 20, n * h_n, lethal * h_l, 100, 80)

    assert model().regime == regime
    for output, found in model().elasticities().items():
        nudged = [
            getattr(m, output) / getattr(model(), output) - 1
            for m in (model(n=1 + 1e-7), model(lethal=1 + 1e-7))
        ]
        assert list(found.values()) == approx(np.array(nudged) / 1e-7, rel=1e-4)
    years = np.arange(50.0)
    assert model().without_lag(years) == approx(logistic.reduced(years, h_n=h_n, h_l=h_l))


@pytest.mark.parametrize("name", ["mahogany", "palm-threshold", "logistic-closures"])
@pytest.mark.slow
def test_the_report_is_written(cli, name):
    assert "Report:" in cli(f"analyze {name}").out


@pytest.mark.parametrize("harvest", [{"quota": 5}, {"share": 0.1, "first": 8}])
def test_no_short_run_is_given_from_a_matrix_that_does_not_hold_at_first(harvest):
    found = analyze(stand([50], {"harvest": harvest}, {"reproduce": 0.2}, years=10))
    assert "first_step_growth" not in found.to_dict()
    assert found.warnings
