"""A map that cannot be right is refused, with the place and the mend."""

import pytest
from mapped_stands import forest, hoard
from stands import stand

from wildharvest import InputError, run

LIVE = {"survive": 1}
CROWDED = {"survive": {"adult": "0.9^neighbours(young, 40)"}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            forest([1], LIVE, places={"camp": {"x": 101, "y": 5}}),
            "places.camp.*off the map.*enlarge",
        ),
        (forest([1], LIVE, positions={"young": [[5, -1]]}), "positions.young.*off the map"),
        (forest([1], {"survive": "0.9^neighbours(young, 51)"}), "half the map, 50 m. Shorten"),
        (forest([2], {"survive": "0.9^neighbours(young, 51 + x)"}), "half the map"),
        (hoard(1, 1, reach=501), "reach is 501 m"),
        (hoard(1, 1, find=1.5), "find is 1.5"),
        (hoard(1, 1, by="cache"), 'kind = "disperser"'),
        (forest([1], LIVE, area=2), "area: it is 2, but the map is 1 ha. Leave area out"),
        (forest([1], LIVE, patches=2), "Remove patches"),
        (
            forest([1, 1], CROWDED, run={"agents_from": "adult"}),
            "young is held as counts.*agents_from",
        ),
        (forest([300_000, 300_000], CROWDED), "pairs of neighbours.*Shorten"),
        (stand([1], {"survive": "0.9^neighbours(young, 5)"}), r"needs a map. Add \[space\]"),
        (forest([1], {"move": 1}), "say how far they go"),
        (forest([1], {"move": 1, "dispersal": {"kernel": "lognormal", "mean": 3}}), "mean and sd"),
        (forest([1], {"move": 1, "dispersal": {"kernel": "gaussian", "mean": -3}}), "negative"),
        (forest([1], LIVE | {"dispersal": {"kernel": "anywhere"}}), "dispersal"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        run(given, replicates=2, seed=1, jobs=1, out=False)
