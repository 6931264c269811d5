"""A random scenario while it is being written, and the formulas that its parts may use.

A term is a formula whose value lies from 0 to 1. Each feature offers the terms that read it, and
later features build their rates from those terms. That is how features come to be combined.
"""

STAGES = ["seed", "small", "big"]


class Draft:
    def __init__(self, rng):
        self.rng = rng
        self.plant = {"stages": list(STAGES)}
        self.scenario = {"years": 3, "populations": {"plant": self.plant}, "calendar": []}
        self.pooled = []  # the stages that are, or could be, held as counts
        self.fixed_terms = []  # these hold for a whole run
        self.yearly_terms = []  # these change with the year, but do not read the stand
        self.stand_terms = []
        self.place_terms = []  # these read where an individual is
        self.trait_terms = []  # these read a plant's traits

    def has(self, key):
        return key in self.scenario

    def table(self, key):
        return self.scenario.setdefault(key, {})

    def traits(self):
        return self.plant.setdefault("traits", {})

    def has_mesh(self):
        return any("mesh" in trait for trait in self.plant.get("traits", {}).values())

    def agents(self):
        return [stage for stage in STAGES if stage not in self.pooled]

    def pick(self, *options):
        return self.rng.choice(options)

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def some(self, options):
        """Return one or more of the options, in any order."""
        return self.rng.sample(options, self.rng.randint(1, len(options)))

    def number(self, low, high):
        """Return a number with awkward digits or, now and then, an end of the range."""
        if self.maybe(0.1):
            return self.pick(low, high)
        return round(self.rng.uniform(low, high), 3)

    def formula(self, low, high, terms):
        """Return a number in the range or, more often, such a number times a term."""
        number = self.number(low, high)
        if not terms or self.maybe(0.3):
            return number
        term = self.rng.choice(terms)
        return self.pick(f"{number} * ({term})", f"{number} * (1 - 0.6 * ({term}))")

    def fixed(self, low, high):
        return self.formula(low, high, self.fixed_terms)

    def yearly(self, low, high):
        return self.formula(low, high, self.fixed_terms + self.yearly_terms)

    def of_the_stand(self, low, high):
        return self.formula(low, high, self._shared_terms())

    def of_an_animal(self, low, high):
        return self.formula(low, high, self._shared_terms() + self.place_terms)

    def of_a_plant(self, low, high, stages):
        """Return a rate that holds for all of these stages."""
        terms = self._shared_terms()
        if not set(stages) & set(self.pooled):
            terms += 2 * (self.place_terms + self.trait_terms)
        elif not self.has("space"):
            terms += self.place_terms
        return self.formula(low, high, terms)

    def by_stage(self, low, high, stages=STAGES):
        return {stage: self.of_a_plant(low, high, [stage]) for stage in stages}

    def for_every_stage(self, low, high):
        """Return rates in any of the ways that a file may give them."""
        rates = self.by_stage(low, high)
        forms = [rates, list(rates.values()), self.of_a_plant(low, high, STAGES)]
        if "groups" in self.plant:
            forms.append({"seed": rates["seed"], "grown": self.of_a_plant(low, high, STAGES[1:])})
        return self.rng.choice(forms)

    def add_event(self, name, population="plant", **keys):
        """Put an event anywhere in the year."""
        event = {"name": name, **keys}
        if "update" not in keys:
            event["population"] = population
        calendar = self.scenario["calendar"]
        calendar.insert(self.rng.randint(0, len(calendar)), event)
        return event

    def _shared_terms(self):
        return self.fixed_terms + self.yearly_terms + self.stand_terms
