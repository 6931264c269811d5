"""What the product is timed against: the same models, written without it."""

import math

import mesa
import numpy as np

from validation.papers import brazil_nut, mahogany

PALM_STAY = [0.51, 0.76, 0.74, 0.61, 0.80, 0.78, 0.99]
PALM_MOVE = [0.0, 0.11, 0.20, 0.39, 0.18, 0.19, 0.0]


class Plant(mesa.Agent):
    def __init__(self, model, stage):
        super().__init__(model)
        self.stage = stage


class Palm(Plant):
    def step(self):
        model = self.model
        if self.stage == 6:
            if self.random.random() < model.harvest:
                self.remove()
                return
            model.seeds += model.rng.poisson(98)
        luck = self.random.random()
        if luck < model.move[self.stage]:
            self.stage += 1
        elif luck >= model.move[self.stage] + PALM_STAY[self.stage]:
            self.remove()


class Mahogany(Plant):
    def step(self):
        survival, growth, pruning = mahogany.SITES["soassararou"]
        if self.random.random() >= survival[self.stage] or (
            self.stage == 0 and self.random.random() < pruning
        ):
            self.remove()
        elif self.stage == 3:
            self.model.seeds += self.model.rng.poisson(self.model.fertility)
        elif self.random.random() < growth[self.stage]:
            self.stage += 1


class PlainStand(mesa.Model):
    """One agent a plant, `shuffle_do`, `remove` and a DataCollector, as a Mesa user would write."""

    def __init__(self, kind, start, seed, harvest=0.0, plots=1):
        super().__init__(rng=seed)
        self.kind, self.harvest, self.plots, self.classes = kind, harvest, plots, len(start)
        self.move, self.fertility = list(PALM_MOVE), mahogany.fertility(0.386)
        for stage, count in enumerate(start):
            kind.create_agents(self, count * plots, stage)
        self.datacollector = mesa.DataCollector({"counts": "counts"})
        self.take_census()

    def take_census(self):
        self.counts = [0] * self.classes
        for plant in self.agents:
            self.counts[plant.stage] += 1
        self.datacollector.collect(self)

    def step(self):
        seedlings, adults = self.counts[0] / self.plots, self.counts[-1] / self.plots
        self.move[0] = 0.496 * math.exp(-0.28 * adults) / (1 + 0.012 * seedlings)
        self.seeds = 0
        self.agents.shuffle_do("step")
        self.kind.create_agents(self, int(self.seeds), 0)
        self.take_census()


def plain_mesa(species, replicates, years):
    """Run the plain model, and return its individual-years."""
    lived = 0
    for seed in range(replicates):
        if species == "palm":
            stand = PlainStand(Palm, [100, 1, 1, 1, 1, 1, 1], seed, harvest=0.2, plots=40)
        else:
            stand = PlainStand(Mahogany, [18, 14, 18, 54], seed)
        for _ in range(years):
            lived += sum(stand.counts)
            stand.step()
    return lived


def bare_palm_draws(blocks, years):
    """Make the draws that the palm needs, in blocks of 256, and keep nothing."""
    rng, lived = np.random.default_rng(1), 0
    stay = np.array(PALM_STAY)[:, None]
    for _ in range(blocks):
        n = np.tile(40 * np.array([[100], [1], [1], [1], [1], [1], [1]]), 256)
        move = np.tile(np.array(PALM_MOVE)[:, None], 256)
        for _ in range(years):
            lived += n.sum()
            move[0] = 0.496 * np.exp(-0.28 * n[6] / 40) / (1 + 0.012 * n[0] / 40)
            n[6] -= rng.binomial(n[6], 0.2)
            seeds = rng.poisson(98 * n[6])
            moved = rng.binomial(n, move)
            n = rng.binomial(n - moved, np.minimum(stay / (1 - move), 1))
            n[1:] += moved[:-1]
            n[0] += seeds
    return lived


def hand_vectorised_brazil_nut(spared, hunting, years):
    """Return the final number of trees for arrays of settings."""
    steepness = math.log(0.95 / 0.05) / 0.45
    stay = np.tile(brazil_nut.STAY[:, None], len(spared))
    stay[brazil_nut.ADULTS] *= spared
    move = brazil_nut.MOVE[:-1, None]
    trees, agoutis = np.tile(brazil_nut.START[:, None], len(spared)), np.full(len(spared), 5200.0)
    for _ in range(years):
        g = 1 / (1 + np.exp(-steepness * (agoutis / 5200 - 0.5)))
        f = 0.5 + 0.5 / (1 + np.exp(-steepness * (trees[11:].sum(axis=0) / 100 - 0.5)))
        after = stay * trees
        after[1:] += move * trees[:-1]
        after[0] += spared * g * (brazil_nut.FERTILITY[11:] @ trees[11:])
        trees = after
        agoutis *= np.maximum(0, 1 + 1.1 * (1 - agoutis / (5200 * f))) * (1 - hunting)
    return trees.sum(axis=0)


HERB_FATES = np.array([[0.35, 0.0, 0.0], [0.2, 0.6, 0.08], [0.0, 0.22, 0.84]])
HERB_RECRUITS = 1.1  # for each adult


def herb_census(plants, years, seed):
    """Return the rows of a small census of a three-stage herb: plant, year and stage."""
    rng, names = np.random.default_rng(seed), ["seedling", "juvenile", "adult", "dead"]
    chances = np.vstack([HERB_FATES, 1 - HERB_FATES.sum(axis=0)]).T
    living = dict(enumerate(rng.integers(3, size=plants)))
    rows = [(plant, 2020, names[stage]) for plant, stage in living.items()]
    for year in range(2021, 2020 + years):
        recruits = rng.poisson(HERB_RECRUITS * sum(stage == 2 for stage in living.values()))
        now = {plant: rng.choice(4, p=chances[stage]) for plant, stage in living.items()}
        now |= dict.fromkeys(range(plants, plants + recruits), 0)
        rows += [(plant, year, names[stage]) for plant, stage in now.items()]
        living = {plant: stage for plant, stage in now.items() if stage < 3}
        plants += recruits
    return rows


def bare_herb_stands(stands, years):
    """Live the herb's stands side by side under a harvest, and return the share that fell."""
    rng = np.random.default_rng(1)
    chances = np.vstack([HERB_FATES, 1 - HERB_FATES.sum(axis=0)]).T
    n, fell = np.full((3, stands), 87), np.zeros(stands, dtype=bool)
    for _ in range(years):
        n[2] -= rng.binomial(n[2], 0.1)
        recruits = rng.poisson(HERB_RECRUITS * n[2])
        n = sum(rng.multinomial(n[stage], chances[stage]) for stage in range(3)).T[:3]
        n[0] += recruits
        fell |= n.sum(axis=0) < 3 * 87 / 2
    return fell.mean()
