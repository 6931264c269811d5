"""The years that replicates live through, and the part of the spread that is due to them."""

import numpy as np
import pytest
from pytest import approx
from stands import stand

from aggregate.projection import project
from lifecycle.runtime import conditions
from lifecycle.runtime.conditions import Conditions, stream
from lifecycle.runtime.trajectories import Trajectories
from validation.comparison import pair
from wildharvest import InputError, load

KINDS = {
    "usual": {"weight": 5},
    "dry": {"weight": "w", "next": {"usual": "0.7 - p", "dry": "p", "wet": 0.297}},
    "wet": {"weight": 1, "next": {"dry": 1}},
}
EVEN = {"distribution": "uniform", "low": 0.5, "high": 0.9}
DRAWN = {"a": {"each_year": EVEN}, "b": {"each_replicate": EVEN}}


def chain(w, p):
    """Return the chances of the first year, and of the year after each kind."""
    first = np.array([5, w, 1]) / (6 + w)
    return first, np.array([first, np.array([0.7 - p, p, 0.297]) / 0.997, [0, 1, 0]])


def with_kinds(kinds=KINDS):
    parameters = {"w": 2, "p": 0.45} | DRAWN
    return load(stand([9], {"survive": "a * b"}, parameters=parameters, year_kinds=kinds, years=6))


def uniforms(purpose, replicates, years):
    """Each block of 256 replicates has a stream of its own, which is read a year at a time."""
    blocks = [stream(7, purpose, block).random((years, 256)) for block in range(3)]
    return np.array([blocks[one // 256][:, one % 256] for one in replicates]).T


def kinds_of(replicates, years, w, p):
    first, following = chain(w, p)
    found = []
    for draws in uniforms("kinds of year", replicates, years).T:
        chances, own = first, []
        for draw in draws:
            own.append(np.searchsorted(np.cumsum(chances), draw))
            chances = following[own[-1]]
        found.append(own)
    return np.transpose(found).tolist()


def test_weights_and_rounded_chances_are_scaled_to_one():
    first, following = with_kinds().kind_chances
    assert first == approx(chain(2, 0.45)[0], rel=1e-12)
    assert following == approx(chain(2, 0.45)[1], rel=1e-12)


@pytest.mark.parametrize(("allowed", "refused"), [(0.9951, 0.9949), (1.0049, 1.0051)])
def test_chances_may_miss_one_by_half_a_percent(allowed, refused):
    def adding_to(total):
        return with_kinds(KINDS | {"wet": {"next": {"dry": 0.5, "wet": total - 0.5}}})

    assert adding_to(allowed).kind_chances[1][2, 1] == approx(0.5 / allowed)
    with pytest.raises(InputError, match=f"add up to {refused}"):
        adding_to(refused)


def test_a_weight_may_be_zero_but_not_less_and_not_for_all():
    assert list(with_kinds({"a": {"weight": 0}, "b": {"weight": 0.1}}).kind_chances[0]) == [0, 1]
    with pytest.raises(InputError, match="0 or more"):
        with_kinds({"a": {"weight": "w - 2.01"}, "b": {}})
    with pytest.raises(InputError, match="every weight is zero"):
        with_kinds({"a": {"weight": "w - 2"}, "b": {"weight": 0}})
    weights = with_kinds({"a": {"weight": "w"}, "b": {"weight": 0}}).kind_weights
    with pytest.raises(InputError, match="every weight is zero"):
        weights.chances({"w": np.array([1, 0])})


@pytest.mark.parametrize("replicates", [range(1), range(250, 513), range(256, 512)], ids=str)
def test_each_year_follows_from_its_own_number_and_the_year_before(replicates):
    drawn = conditions.draw(with_kinds(), 7, replicates)
    assert drawn.replicates == len(replicates)
    assert drawn.kinds.tolist() == kinds_of(replicates, 6, 2, 0.45)
    assert {name: own.tolist() for name, own in drawn.uniforms.items()} == {
        "a each year": uniforms("parameter a each year", replicates, 6).tolist(),
        "b each replicate": uniforms("parameter b each replicate", replicates, 1).tolist(),
    }


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        ({"w": [0.3, 9, 2], "p": [0.1, 0.6, 0]}, [(0.3, 0.1), (9, 0.6), (2, 0)]),
        ({"w": 4, "p": [0.1, 0.6]}, [(4, 0.1), (4, 0.6)]),
        ({"other": [1, 2]}, [(2, 0.45)] * 2),
    ],
)
def test_settings_share_the_numbers_and_read_them_by_their_own_weights(values, settings):
    replicates, arrays = range(240, 270), {name: np.array(own) for name, own in values.items()}
    drawn = conditions.for_settings(with_kinds(), 7, replicates, 9, arrays)
    expected = np.hstack([kinds_of(replicates, 9, *setting) for setting in settings])
    assert drawn.kinds.tolist() == expected.tolist()
    same = np.hstack([uniforms("parameter a each year", replicates, 9)] * len(settings))
    assert drawn.uniforms["a each year"].tolist() == same.tolist()


def test_every_seed_purpose_and_index_has_a_stream_of_its_own():
    keys = [(seed, purpose, index) for seed in (0, 1) for purpose in "ab" for index in (0, 1)]
    assert len({stream(*key).random() for key in keys + keys}) == 8


def test_a_fresh_seed_has_31_bits():
    seeds = [conditions.fresh_seed() for _ in range(60)]
    assert 0 < min(seeds) < 2**30 < max(seeds) < 2**31


YEARLY = np.array([[0.1, 0.9, 0.4, 0.6, 0.3], [0.5, 0.7, 0.2, 0.95, 0.05]])
LASTING = np.array([[0.05, 0.8, 0.3, 0.99, 0.55]])
DRY = np.array([[0, 0, 1, 0, 1], [0, 0, 0, 1, 1]])
NAMES = {"a": "a each year", "b": "b each replicate"}
CHANCE = np.array([31, -44, 12, 60, -9])


@pytest.mark.parametrize("sources", ["", "a", "b", "k", "ab", "bk", "abk"])
def test_the_spread_is_split_by_giving_each_replicate_its_neighbours_years(sources):
    """The stand is drawn `a` each year, `b` once, and `k`, the kind of year."""
    parameters = {"a": 0.7, "b": 0.7, "k": 1} | {n: DRAWN[n] for n in sources if n in DRAWN}
    kinds = {"wet": {}, "dry": {"set": {"k": 0.9}}} if "k" in sources else {}
    keys = {"parameters": parameters, "year_kinds": kinds, "years": 2}
    scenario = load(stand([2000.2], {"survive": "a * b * k"}, **keys))
    numbers = {name: own for name, own in (("a", YEARLY), ("b", LASTING)) if name in sources}
    drawn = Conditions(DRY if kinds else None, {NAMES[name]: own for name, own in numbers.items()})
    equations = project(scenario, drawn, rounded=True)
    individuals = equations.values + np.array([0, 0, 1])[:, None] * CHANCE

    a, b = (0.5 + 0.4 * numbers.get(name, np.full((1, 5), 0.5)) for name in "ab")
    by_years = (a * (0.9**DRY if kinds else np.ones((2, 5)))).prod(axis=0)
    finals = 2000 * b[0] ** 2 * by_years
    others = 2000 * b[0] ** 2 * by_years[[4, 0, 1, 2, 3]]
    years = np.mean((finals - others) ** 2) / 2 if "b" in sources else finals.var()
    parts = np.array([CHANCE.var(), years, finals.var() - years])
    found = pair(Trajectories(scenario, individuals), equations, drawn).spread
    assert list(found["plant"]) == approx(parts / parts.sum(), rel=1e-9, abs=1e-12)
