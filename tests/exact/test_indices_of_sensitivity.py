"""Sensitivity indices and their intervals, from the published estimators written out."""

import numpy as np
import pytest
from exact.plain_bounds import upper
from exact.private_parts import contenders, count_settings, sobol
from pytest import approx
from SALib.analyze import fast
from SALib.sample import fast_sampler, sobol as saltelli
from scipy import stats
from scipy.optimize import brentq
from stands import stand

from aggregate.quasi_random import latin_hypercube
from wildharvest import sensitivity

VARY = {"a": (1, 3), "b": (0.5, 2), "c": (0, 1)}
PROBLEM = {"num_vars": 3, "names": list(VARY), "bounds": list(VARY.values())}
FORMULA = "50 + 9 * (a - 1.6)^2 * b - 8 * c * (b > 1)"


def output(points):
    a, b, c = points.T
    return 50 + 9 * (a - 1.6) ** 2 * b - 8 * c * (b > 1)


def studied(method, samples, formula=FORMULA, vary=VARY):
    scenario = stand([formula], {"survive": 1}, parameters=dict.fromkeys(vary, 1))
    return sensitivity(scenario, vary=vary, method=method, samples=samples, seed=6, out=False)


def indices(method, samples, *names, **keys):
    table = studied(method, samples, **keys).indices.sort_values("parameter")
    return table[[name + end for name in names for end in ("", "_low", "_high")]].to_numpy()


def largest_share(parts, whole):
    """One more row, as variable as any, may belong wholly to the part."""

    def excess(share):
        return upper(parts - share * whole, (1 - share) * whole.max(), 0.025)

    return 1 if excess(1) >= 0 else brentq(excess, 0, 1, xtol=1e-7)


def saltellis(rows):
    """Saltelli and others (2010), table 2, (b) and (f). Each row has A, three mixtures, and B."""
    values = output(saltelli.sample(PROBLEM, rows, calc_second_order=False, seed=7))
    a, *mixtures, b = (values - values.mean()).reshape(rows, 5).T
    both = np.array([a, b])
    whole, found = ((both - both.mean()) ** 2).mean(axis=0), []
    for mixed in mixtures:
        for parts in (b * (mixed - a), (a - mixed) ** 2 / 2):
            index = parts.mean() / both.var()
            low, high = 1 - largest_share(whole - parts, whole), largest_share(parts, whole)
            found.append([index, min(low, index), max(high, index)])
    return np.reshape(found, (3, 2, 3))


def test_sobols_indices_and_their_intervals():
    found, expected = indices("sobol", 65, "first", "total").reshape(3, 2, 3), saltellis(128)
    assert found[..., 0] == approx(expected[..., 0])
    # Each end is bisected 14 times, and the outer end of the last bracket is kept.
    outward = (found - expected)[..., 1:] * [-1, 1]
    assert outward == approx(2**-15, abs=2**-15 + 2e-7)


def test_fast_is_the_mean_of_five_phases_within_sobols_interval():
    state, repeats = np.random.get_state(), []  # noqa: NPY002
    for seed in np.random.default_rng(6).integers(1, 2**31, 5).tolist():
        values = output(fast_sampler.sample(PROBLEM, 256, seed=seed))
        with pytest.warns(UserWarning, match="confidence intervals"):
            repeats.append(fast.analyze(PROBLEM, values, num_resamples=2))
    np.random.set_state(state)  # noqa: NPY002
    means = np.mean([[one["S1"], one["ST"]] for one in repeats], axis=0).T
    found = indices("fast", 256, "first", "total").reshape(3, 2, 3)
    check = indices("sobol", 256, "first", "total").reshape(3, 2, 3)
    assert found[..., 0] == approx(means)
    assert found[..., 1] == approx(np.minimum(check[..., 1], means))
    assert found[..., 2] == approx(np.maximum(check[..., 2], means))


def partial_correlations(points, values):
    precision = np.linalg.inv(stats.spearmanr(points, values).statistic)
    return -precision[-1, :-1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])


def test_partial_rank_correlations_take_the_wider_of_two_errors():
    unit = latin_hypercube(3, 270, 6)
    points = [1, 0.5, 0] + unit * [2, 1.5, 1]
    values, groups = output(points), np.arange(270) % 32
    expected = partial_correlations(points, values)
    left_out = np.arctanh(
        [partial_correlations(points[groups != g], values[groups != g]) for g in range(32)]
    )
    jackknife = 31 / 32 * ((left_out - left_out.mean(axis=0)) ** 2).sum(axis=0)
    bonett = (1 + expected**2 / 2) / (270 - 3 - 2)
    assert set(jackknife > bonett) == {False, True}
    ends = stats.t.interval(0.95, 31, np.arctanh(expected), np.maximum(jackknife, bonett) ** 0.5)
    assert indices("prcc", 270, "prcc") == approx(np.column_stack([expected, *np.tanh(ends)]))


def test_where_one_parameter_explains_everything_the_others_have_no_correlation():
    assert indices("prcc", 270, "prcc", formula="9 - a")[:, 0] == approx([-1, 0, 0])


@pytest.mark.parametrize(
    ("method", "parameters", "fewest", "settings"),
    [
        ("sobol", 3, 64, 5 * 64),
        ("fast", 1, 65, 5 * 65 + 3 * 128),
        ("fast", 3, 129, 5 * 3 * 129 + 5 * 256),
        ("prcc", 3, 252, 252),
    ],
)
def test_the_fewest_samples_and_the_settings_that_they_take(method, parameters, fewest, settings):
    vary = dict(list(VARY.items())[:parameters])
    assert studied(method, 8, "a", vary).samples == fewest
    assert count_settings(method, parameters, fewest) == settings


def test_an_output_that_varies_only_off_the_base_points_could_have_any_index():
    found = sobol(VARY, 64, 1).analyse(1.0 * (np.arange(320) == 2))
    assert {name: list(own) for name, own in found.items()} == {
        name + end: [end == "_high"] * 3
        for name in ("first", "total")
        for end in ("", "_low", "_high")
    }


@pytest.mark.parametrize(
    ("intervals", "leaders"),
    [
        ([(0.5, 0.7), (0.2, 0.5), (0.1, 0.49), (-0.55, 0.1)], [0, 1, 3]),
        ([(-0.9, -0.6), (0.3, 0.59), (-0.2, 0.6)], [0, 2]),
        ([(-0.3, 0.2), (-0.01, 0.01)], [0, 1]),
    ],
)
def test_an_index_contends_if_its_size_could_reach_the_surest_ones(intervals, leaders):
    assert contenders(*np.transpose(intervals)) == leaders
