"""Faults to plant in an engine. Each takes pytest's monkeypatch and breaks one thing."""

from dataclasses import replace

import numpy as np

from abm import counts, draws, stand
from abm.cohorts import Cohort
from abm.ensemble import Ensemble
from lifecycle.formula.expressions import Constant, Count
from lifecycle.formula.parsing import compose
from lifecycle.operations import Record
from lifecycle.runtime.rates import bind
from lifecycle.runtime.trajectories import Trajectories


def misread(patch, engine, change):
    """Hand one engine a calendar that `change` has altered. The checks still see the true one."""

    def calendar(scenario, *_):
        return bind(replace(scenario, events=tuple(change(list(scenario.events), scenario))))

    patch.setattr(*{"agents": (stand, "_calendar"), "counts": (counts, "bind")}[engine], calendar)


def altered(events, name, change):
    return [
        replace(event, operations=tuple(map(change, event.operations)))
        if event.name == name
        else event
        for event in events
    ]


def swapped(events, first, second):
    names = [event.name for event in events]
    i, j = names.index(first), names.index(second)
    events[i], events[j] = events[j], events[i]
    return events


def two_events_swapped(patch, engine):
    misread(patch, engine, lambda events, _: swapped(events, "cut", "fruiting"))


def recruits_face_this_years_deaths(patch, engine):
    def change(events, _):
        return altered(events, "fruiting", lambda birth: replace(birth, to=0))

    misread(patch, engine, change)


def recruits_breed_at_once(patch, engine):
    young = draws.young

    def with_grandchildren(rng, mean):
        born = young(rng, mean)
        return born + rng.poisson(0.3 * born)

    patch.setattr(draws, "young", with_grandchildren)


def two_moves_in_a_year(patch, engine):
    """Each stage is drawn after the one below has already moved into it."""
    runner = {"agents": stand.Stand, "counts": counts.Block}[engine]
    happen = runner._happen

    class OneOperation:
        is_fixed = True
        remember = staticmethod(lambda context: None)

        def __init__(self, pair):
            self.rates = lambda context: [pair]

    def one_by_one(self, event, rng):
        context = self._context if engine == "agents" else self.context
        context.now = self._counts() if engine == "agents" else self.counts
        for pair in event.rates(context):
            happen(self, OneOperation(pair), rng)

    patch.setattr(runner, "_happen", one_by_one)


def births_rounded_down(patch, engine):
    """Each agent's young are rounded down; or, on the counts engine, each stage's."""
    if engine == "agents":
        parents = Cohort.parents
        patch.setattr(
            Cohort, "parents", lambda c, dice, mean, named: parents(c, dice, int(mean), named=named)
        )
    else:
        young = draws.young
        patch.setattr(draws, "young", lambda rng, m: m.astype(int) if np.ndim(m) else young(rng, m))


def one_seed_for_all_replicates(patch, engine):
    stream = stand.conditions.stream
    patch.setattr(stand.conditions, "stream", lambda seed, purpose, _: stream(seed, purpose, 0))


def survival_off(patch, engine, stage=3, by=0.01):
    def lower(fate):
        if fate.source != stage:
            return fate
        return fate.rewritten(lambda chance: compose("chance * (1 - by)", chance=chance, by=by))

    misread(patch, engine, lambda events, _: altered(events, "dry season survival", lower))


def density_read_after_the_cut(patch, engine):
    runner = {"agents": stand.Stand, "counts": counts.Block}[engine]
    happen = runner._happen

    def with_a_late_census(self, event, rng):
        if engine == "agents":
            self._context.census = self._counts()
        else:
            self.context.census = self.counts
        happen(self, event, rng)

    patch.setattr(runner, "_happen", with_a_late_census)


def young_agoutis_spared(patch, engine):
    """The hunt takes its share of last year's agoutis only."""

    def spare(fate):
        old, now = (Count((fate.source,), when) for when in ("census", "now"))
        return fate.rewritten(lambda p: compose("p * min(1, old / now)", p=p, old=old, now=now))

    misread(patch, engine, lambda events, _: altered(events, "hunting", spare))


def lag_ignored(patch, engine):
    def change(events, scenario):
        settled = compose("r_e - alpha * h_n - beta * h_l", **scenario.parameters)
        gain = compose("expm1(r / steps)", r=settled, steps=Constant(scenario.steps_per_year))

        def at_once(operation):
            is_gain = isinstance(operation, Record) and operation.name == "gain"
            return replace(operation, rate=gain) if is_gain else operation

        return altered(events, "first half of felling", at_once)

    misread(patch, engine, change)


def extinct_replicates_dropped(patch, engine):
    run = Ensemble.run

    def survivors(self, replicates):
        found = run(self, replicates)
        alive = found.count(list(range(self.scenario.layout.stage_count)))[-1] > 0
        return Trajectories(self.scenario, found.values[:, :, alive])

    patch.setattr(Ensemble, "run", survivors)
