"""Households walk out from a village to gather nuts and to hunt. Copy this file, and change it."""

import math

import mesa

import wildharvest

VILLAGE = (750, 500)
PACE = 1000  # metres an hour, with a load
HOURS_AT_A_TREE = 3
SIGHT = 100  # metres
USUAL_CROP = 1  # what it expects of a tree that it does not know


class Household(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.crops = {}  # as it remembers them, by tree

    def hours_for(self, tree):
        return HOURS_AT_A_TREE + 2 * math.dist(VILLAGE, tree.pos) / PACE

    def trips(self, trees, hours):
        """Visit the trees that promise the most for an hour's work, until the time is spent."""

        def promise(tree):
            return self.crops.get(tree, USUAL_CROP) / self.hours_for(tree)

        for tree in sorted(trees, key=promise, reverse=True):
            hours -= self.hours_for(tree)
            if hours < 0:
                return
            yield tree

    def gather(self, untouched, hours):
        gathered = list(self.trips(untouched, hours))
        for tree in gathered:
            self.crops[tree] = tree.crop
        return gathered

    def hunt(self, trees, allowed, hours, chance):
        """Wait at good trees, and try for one agouti at each."""
        killed = []
        for tree in self.trips(trees, hours):
            seen = self.model.near(tree.pos, SIGHT, "agouti")
            quarry = [agouti for agouti in seen if agouti in allowed and agouti not in killed]
            if quarry and self.random.random() < chance:
                killed.append(self.random.choice(quarry))
        return killed


class Village(wildharvest.Stand):
    def __init__(self, scenario, **kwargs):
        super().__init__(scenario, **kwargs)
        self.households = Household.create_agents(self, int(self.parameters["households"]))
        self.open_trees = []

    def choose(self, harvest, eligible):
        given = self.parameters
        if given["at_random"]:
            quota = given["trees_gathered" if harvest == "gathering" else "agoutis_hunted"]
            km2 = self.space.width * self.space.height / 1e6
            return self.random.sample(eligible, min(round(quota * km2), len(eligible)))
        if harvest == "gathering":
            self.open_trees = eligible
        taken = []
        for household in self.households.shuffle():  # first come, first served
            left = [one for one in eligible if one not in taken]
            if harvest == "gathering":
                taken += household.gather(left, given["hours"])
            else:
                taken += household.hunt(self.open_trees, left, given["hours"], given["kill"])
        return taken
