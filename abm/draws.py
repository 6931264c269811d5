"""Chance that belongs to the individual, so that neither order nor batch nor worker can change it.

Every stand and every individual has a 64-bit key. A draw is the SplitMix64 finaliser (Steele, Lea
and Flood 2014) of that key and a salt, which stands for the year, the event and the purpose. Each
function comes twice: for one key, and for an array of them. The two give the same numbers.
"""

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifecycle.formula import distributions
from lifecycle.formula.values import Array, Value

Keys: TypeAlias = NDArray[np.uint64]
Whole: TypeAlias = NDArray[np.intp]

_64_BITS = 2**64 - 1
_GOLDEN, FIRST_FACTOR, SECOND_FACTOR = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
BITS_OF_ONE = 0x3FF0000000000000
# numpy takes these far sooner than it takes plain numbers.
_STEPS = [np.array(n, np.uint64) for n in (30, FIRST_FACTOR, 27, SECOND_FACTOR, 31)]
_SPARE_BITS, _ONE = np.array(12, np.uint64), np.array(BITS_OF_ONE, np.uint64)
_NEARLY_ONE = np.array(1 - 2.0**-53)
_CHUNK = 32768  # keys, few enough to stay in the processor's cache
_LARGEST_SUMMED_MEAN = 500
_LARGEST_LOOPED_MEAN = 30
_NEGLIGIBLE = 1e-18


class Occasion(NamedTuple):
    """An event in one step of one year."""

    event: str
    year: int
    step: int = 0

    def salt(self, purpose: str) -> int:
        return child(child(_hashed(f"{self.event}\0{purpose}"), self.year), self.step)


def stand_keys(seed: int, replicates: range) -> Keys:
    return np.array([child(_hashed(f"seed {seed}"), number) for number in replicates], np.uint64)


def mix(key: int) -> int:
    key = (key ^ key >> 30) * FIRST_FACTOR & _64_BITS
    key = (key ^ key >> 27) * SECOND_FACTOR & _64_BITS
    return key ^ key >> 31


def child(key: int, place: int) -> int:
    return mix(key + (place + 1) * _GOLDEN & _64_BITS)


def brood(key: int, salt: int, size: int) -> list[int]:
    """Return the keys of the young that one parent, or one stand, has on an occasion."""
    family = mix(key ^ salt)
    return [child(family, place) for place in range(size)]


def uniform(key: int, salt: int) -> float:
    """Return a number between 0 and 1, and never either."""
    return ((mix(key ^ salt) >> 12) + 0.5) * 2.0**-52


def poisson(level: float, mean: float) -> int:
    """Return the smallest count whose cumulative chance reaches `level`."""
    if mean > _LARGEST_SUMMED_MEAN:
        return int(distributions.poisson(level, mean))
    count = 0
    chance = cumulative = math.exp(-mean)
    while cumulative < level and (count < mean or chance > _NEGLIGIBLE):
        count += 1
        chance *= mean / count
        cumulative += chance
    return count


def rounded(number: Value, level: Value) -> Whole:
    """Round a fraction up as often as keeps its mean."""
    whole = np.floor(number)
    return np.asarray(whole + (level < number - whole)).astype(np.intp)


def broods(keys: Keys, salt: int, sizes: Whole) -> Keys:
    """Return the keys of everyone's young, parent by parent."""
    born_before = (sizes.cumsum() - sizes).astype(np.uint64)
    young = (keys_for(keys, salt) - born_before * np.uint64(_GOLDEN)).repeat(sizes)
    spare = np.empty(min(len(young), _CHUNK), np.uint64)
    for start in range(0, len(young), _CHUNK):
        part = young[start : start + _CHUNK]
        part += _golden_multiples()[: len(part)]
        if start:
            part += np.uint64(start * _GOLDEN & _64_BITS)
        _mix_in_place(part, spare[: len(part)])
    return young


def keys_for(keys: Keys, salt: int) -> Keys:
    """Return keys of these individuals' own for one purpose, to be joined with others' by xor."""
    return _mixed(keys ^ np.uint64(salt))


def uniforms(keys: Keys, salt: int) -> Array:
    levels, salted = np.empty(len(keys)), np.array(salt, np.uint64)
    spare = np.empty(min(len(keys), _CHUNK), np.uint64)
    for start in range(0, len(keys), _CHUNK):
        part = levels[start : start + _CHUNK]
        bits = np.bitwise_xor(keys[start : start + _CHUNK], salted, part.view(np.uint64))
        _mix_in_place(bits, spare[: len(bits)])
        # These are the bits of a number from 1 to 2, which is then moved down.
        bits >>= _SPARE_BITS
        bits |= _ONE
        part -= _NEARLY_ONE
    return levels


def poissons(levels: Array, means: Value) -> tuple[Whole, Whole]:
    """Return the places at which `poisson` is not zero, and its counts there."""
    with np.errstate(under="ignore"):
        none = np.exp(-means)
    some = (levels > none).nonzero()[0]
    levels = levels.take(some)
    if np.size(means) == 1 and (mean := float(np.asarray(means).item())) <= _LARGEST_SUMMED_MEAN:
        return some, _cumulative_chances(mean).searchsorted(levels)
    own = np.broadcast_to(means, len(some)) if np.size(means) == 1 else np.take(means, some)
    counts = np.ones(len(some), np.intp)
    large = np.flatnonzero(own > _LARGEST_LOOPED_MEAN)
    if large.size:
        counts[large] = distributions.poisson(levels[large], own[large])
    none = np.exp(-own)
    chance = none * own
    cumulative = none + chance
    going, count = np.flatnonzero((cumulative < levels) & (own <= _LARGEST_LOOPED_MEAN)), 1
    while going.size:
        count += 1
        counts[going] = count
        chance[going] = next_chance = chance.take(going) * (own.take(going) / count)
        cumulative[going] = so_far = cumulative.take(going) + next_chance
        going = going[(so_far < levels.take(going)) & (next_chance > _NEGLIGIBLE)]
    return some, counts


def _mixed(keys: Keys) -> Keys:
    """Apply `mix` in place."""
    spare = np.empty(min(len(keys), _CHUNK), np.uint64)
    for start in range(0, len(keys), _CHUNK):
        part = keys[start : start + _CHUNK]
        _mix_in_place(part, spare[: len(part)])
    return keys


def _mix_in_place(keys: Keys, spare: Keys) -> None:
    first_shift, first_factor, second_shift, second_factor, last_shift = _STEPS
    keys ^= np.right_shift(keys, first_shift, spare)
    keys *= first_factor
    keys ^= np.right_shift(keys, second_shift, spare)
    keys *= second_factor
    keys ^= np.right_shift(keys, last_shift, spare)


@lru_cache(maxsize=1)
def _golden_multiples() -> Keys:
    return np.arange(1, _CHUNK + 1, dtype=np.uint64) * np.uint64(_GOLDEN)


@lru_cache(maxsize=256)
def _cumulative_chances(mean: float) -> Array:
    counts = np.arange(1, mean + 12 * math.sqrt(mean) + 30)
    return np.cumsum(np.cumprod(np.append(math.exp(-mean), mean / counts)))


@lru_cache(maxsize=4096)
def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
