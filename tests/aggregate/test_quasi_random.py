"""A seed gives the points that scipy 1.13 gave for it."""

from pytest import approx

from aggregate.quasi_random import latin_hypercube, sobol_points


def test_the_points_of_a_seed_are_kept():
    assert list(sobol_points(2, 4, 7)[3]) == approx([0.89249969, 0.48378396])
    assert list(latin_hypercube(2, 4, 7)[3]) == approx([0.74868367, 0.7946929])
