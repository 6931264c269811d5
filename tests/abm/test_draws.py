"""Keyed draws: the same for one key and for many, uniform, and independent."""

import numpy as np
import pytest
from scipy import stats

from abm import draws
from abm.draws import Occasion

SALT = Occasion("winter", 3).salt("fate")
SIBLINGS = draws.broods(draws.stand_keys(1, range(200)), SALT, np.full(200, 500))


def test_the_finaliser_gives_splitmix64s_published_sequence():
    assert [draws.child(1234567, place) for place in range(3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_one_key_and_many_give_the_same_numbers():
    stands = draws.stand_keys(1, range(3))
    keys = [key for stand in stands.tolist() for key in draws.brood(stand, SALT, 500)]
    assert keys == SIBLINGS[:1500].tolist()
    assert [draws.uniform(key, 7) for key in keys] == draws.uniforms(SIBLINGS[:1500], 7).tolist()


def test_draws_are_uniform_and_keys_distinct():
    assert stats.kstest(draws.uniforms(SIBLINGS, SALT), "uniform").pvalue > 0.001
    assert len(np.unique(SIBLINGS)) == len(SIBLINGS)


@pytest.mark.parametrize(
    "other",
    [
        draws.uniforms(SIBLINGS, Occasion("winter", 4).salt("fate")),
        draws.uniforms(SIBLINGS, Occasion("winter", 3, 1).salt("fate")),
        draws.uniforms(SIBLINGS, Occasion("summer", 3).salt("fate")),
        draws.uniforms(SIBLINGS, Occasion("winter", 3).salt("tie")),
        draws.uniforms(np.roll(SIBLINGS, 1), SALT),
        draws.uniforms(np.roll(SIBLINGS, 500), SALT),
        draws.uniforms(draws.broods(SIBLINGS, 5, np.ones(len(SIBLINGS), int)), SALT),
    ],
    ids=["year", "step", "event", "purpose", "sibling", "replicate", "child"],
)
def test_draws_are_independent(other):
    cells, *_ = np.histogram2d(draws.uniforms(SIBLINGS, SALT), other, 16, [(0, 1), (0, 1)])
    assert stats.chisquare(cells.ravel()).pvalue > 0.001


@pytest.mark.parametrize("mean", [0, 0.01, 1.5, 29, 98, 499, 501, 1e6])
def test_a_poisson_draw_inverts_its_distribution(mean):
    levels = draws.uniforms(SIBLINGS[:300], SALT)
    right = stats.poisson.ppf(levels, mean).tolist()
    assert [draws.poisson(level, mean) for level in levels] == right
    for means in (float(mean), np.full(300, float(mean))):
        places, counts = draws.poissons(levels, means)
        assert np.bincount(places, counts, 300).tolist() == right
