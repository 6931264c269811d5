"""Three invented plants whose true rates are known, written without the product's code.

Each gives censuses, and the true risk of a harvest from the last of them. In a year, every rate
follows the weather, and has luck of its own besides.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, logit


def _effects(rng, sds, stands):
    weather = rng.normal(size=(stands, 1))
    return np.array(sds) * (0.7 * weather + 0.714 * rng.normal(size=(stands, len(sds))))


@dataclass(frozen=True)
class Staged:
    """The last stage breeds, and is cut after the census. Those from `counted` on are protected."""

    stages: tuple
    start: tuple
    survival: tuple
    growth: tuple
    young: float
    sds: tuple  # of the logits of survival and of growth, and of the log of the young
    gap: int
    intervals: int
    years: int
    most_harvest: float
    counted: int = 0
    options: dict = field(default_factory=dict)

    @property
    def question(self):
        return {"stages": list(self.stages[self.counted :])}

    def _rates(self, rng, stands):
        count = len(self.stages)
        effects = _effects(rng, np.repeat(self.sds, [count, count, 1]), stands)
        survival = expit(logit(self.survival) + effects[:, :count])
        growth = expit(logit([*self.growth, 0]) + effects[:, count:-1])
        return survival, growth, self.young * np.exp(effects[:, -1])

    def census(self, seed, intervals):
        """Return the table of marked plants, and those that stand at its end."""
        rng, last = np.random.default_rng(seed), len(self.stages) - 1
        stage = np.repeat(range(len(self.stages)), self.start)
        listed, visits = np.ones(len(stage), dtype=bool), []
        for visit in range(intervals + 1):
            for _ in range(self.gap if visit else 0):
                (survival,), (growth,), (young,) = self._rates(rng, 1)
                born = np.zeros(rng.poisson(young * (stage == last).sum()), dtype=int)
                lives = (stage >= 0) & (rng.random(len(stage)) < survival[stage])
                grows = rng.random(len(stage)) < growth[stage]
                stage = np.append(np.where(lives, stage + grows, -1), born)
                listed = np.append(listed, born > 0)
            tags = np.flatnonzero(listed | (stage >= 0))
            names = np.array([*self.stages, "dead"])[stage[tags]]
            visits.append(
                pd.DataFrame({"tag": tags, "year": 1900 + visit * self.gap, "stage": names})
            )
            listed = stage >= 0
        return pd.concat(visits), np.bincount(stage[stage >= 0], minlength=last + 1)

    def risk(self, standing, harvest, stands):
        rng = np.random.default_rng(1)
        counts, fell = np.tile(standing, (stands, 1)), np.zeros(stands, dtype=bool)
        for _ in range(self.years):
            survival, growth, young = self._rates(rng, stands)
            counts[:, -1] = rng.binomial(counts[:, -1], 1 - harvest)
            born, counts = rng.poisson(young * counts[:, -1]), rng.binomial(counts, survival)
            grown = rng.binomial(counts, growth)
            counts += np.column_stack([born, grown[:, :-1]]) - grown
            fell |= counts[:, self.counted :].sum(axis=1) < standing[self.counted :].sum() / 2
        return fell.mean()


@dataclass(frozen=True)
class Measured:
    """Size is in logs. Plants over `least_cut` are cut, just after the census."""

    intervals: int = 3
    years: int = 12
    most_harvest: float = 0.4
    options: dict = field(default_factory=lambda: {"continuous_size": True, "size_scale": "log"})
    least_cut: float = 5.0

    @property
    def question(self):
        return {"set": {"harvest_size": self.least_cut}}

    def _year(self, rng, size, stand, stands):
        """Return who lives, their sizes, and the stand and size of each recruit."""
        effects = _effects(rng, [0.25, 0.05, 0.3], stands)[stand]
        lives = rng.random(len(size)) < expit(0.7 + 0.8 * size + effects[:, 0])
        grown = size + rng.normal(0.5 - 0.25 * size + effects[:, 1], 0.3)
        young = np.bincount(stand, 0.036 * np.exp(size + effects[:, 2]), stands)
        born = np.repeat(range(stands), rng.poisson(young))
        return lives, grown, born, rng.normal(0.4, 0.35, len(born))

    def census(self, seed, intervals):
        rng = np.random.default_rng(seed)
        size = rng.normal(1.4, 0.65, 160)
        tags = np.arange(len(size))
        visits = [
            pd.DataFrame({"tag": tags, "year": 1900, "size": np.exp(size), "status": "alive"})
        ]
        for year in range(1901, 1901 + intervals):
            lives, size, _, small = self._year(rng, size, np.zeros(len(size), dtype=int), 1)
            tags = np.append(tags, year * 10_000 + np.arange(len(small)))
            size, lives = np.append(size, small), np.append(lives, small < np.inf)
            found = {
                "size": np.exp(np.where(lives, size, np.nan)),
                "status": np.where(lives, "alive", "dead"),
            }
            visits.append(pd.DataFrame({"tag": tags, "year": year} | found))
            size, tags = size[lives], tags[lives]
        return pd.concat(visits), size

    def risk(self, standing, harvest, stands):
        rng, stands = np.random.default_rng(1), stands // 4
        size, stand = np.tile(standing, stands), np.repeat(range(stands), len(standing))
        fell = np.zeros(stands, dtype=bool)
        for _ in range(self.years):
            spared = (size < np.log(self.least_cut)) | (rng.random(len(size)) >= harvest)
            lives, size, born, small = self._year(rng, size[spared], stand[spared], stands)
            size, stand = np.append(size[lives], small), np.append(stand[spared][lives], born)
            fell |= np.bincount(stand, minlength=stands) < len(standing) / 2
        return fell.mean()


LIVES = {
    "herb": Staged(
        ("seedling", "juvenile", "adult"), (90, 70, 100), (0.55, 0.82, 0.92), (0.6, 0.3), 0.5,
        sds=(0.3, 0.25, 0.35), gap=1, intervals=4, years=20, most_harvest=0.3,
    ),
    "slow tree": Staged(
        ("10-20", "20-30", "30-50", "50+"), (260, 130, 90, 70), (0.965, 0.98, 0.985, 0.98),
        (0.035, 0.035, 0.022), 0.33,
        sds=(0.3, 0.25, 0.4), gap=5, intervals=2, years=30, most_harvest=0.2, counted=3,
    ),
    "continuous size": Measured(),
}  # fmt: skip


def true_limit(life, standing, bound=0.05, stands=2000):
    low, high = 0.0, life.most_harvest
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if life.risk(standing, middle, stands) <= bound else (low, middle)
        )
    return (low + high) / 2
