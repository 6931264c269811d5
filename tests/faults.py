"""Faults to plant in an engine. Each takes pytest's monkeypatch and breaks one thing."""

import copy
from dataclasses import replace

import numpy as np

from abm import counts, draws, ensemble, plan, stand
from abm.arrays import formulas, newcomers, takes
from abm.arrays.batch import Batch
from abm.arrays.event_run import EventRun
from abm.ensemble import Ensemble
from abm.objects.rules import Rule
from lifecycle.compile.events import Translator
from lifecycle.formula.expressions import Constant, Count
from lifecycle.formula.parsing import compose
from lifecycle.operations import Record
from lifecycle.runtime import conditions
from lifecycle.runtime.rates import bind
from lifecycle.runtime.trajectories import Trajectories
from validation.checks import residuals


def misread(patch, engine, change):
    """Hand one engine a calendar that `change` has altered. The checks still see the true one."""

    def misread_scenario(scenario):
        return replace(scenario, events=tuple(change(list(scenario.events), scenario)))

    def misread_plan(scenario, first_agents):
        return plan.Plan(misread_scenario(scenario), first_agents, keep_idle=engine == "mesa")

    if engine == "counts":
        patch.setattr(counts, "bind", lambda scenario, values: bind(misread_scenario(scenario)))
    elif engine == "mesa":
        patch.setattr(stand, "_plan_for", lambda scenario, first, _: misread_plan(scenario, first))
    else:
        patch.setattr(ensemble, "Plan", misread_plan)
        patch.setattr(residuals, "Plan", misread_plan)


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
    """On average, each recruit adds its own 0.3 young."""

    def more(birth):
        return birth.rewritten(lambda mean: compose("mean * 1.3", mean=mean))

    misread(patch, engine, lambda events, _: altered(events, "births", more))


def two_moves_in_a_year(patch, engine):
    """Each stage is drawn after the one below has already moved into it."""

    def alone(event, place):
        part = copy.copy(event)
        part.rates_by_operation = lambda context: [event.rates_by_operation(context)[place]]
        part.operations = [event.operations[place]]
        return part

    def in_a_block(self, event, rng, happen=counts.Block._happen):
        for place in range(len(event.operations)):
            happen(self, alone(event, place), rng)

    def in_a_batch(self, run=EventRun.run):
        batch, event = self._batch, self._event
        for place in range(len(event.bound.operations)):
            batch.holders = run(EventRun(batch, replace(event, bound=alone(event.bound, place))))
        return batch.holders

    if engine == "counts":
        patch.setattr(counts.Block, "_happen", in_a_block)
    else:
        patch.setattr(EventRun, "run", in_a_batch)


def births_rounded_down(patch, engine):
    def rounded(birth):
        return birth.rewritten(lambda mean: compose("floor(mean)", mean=mean))

    misread(patch, engine, lambda events, _: altered(events, "seed fall", rounded))


def one_seed_for_all_replicates(patch, engine):
    keys = draws.stand_keys
    patch.setattr(draws, "stand_keys", lambda seed, numbers: keys(seed, [0] * len(numbers)))


def survival_off(patch, engine, stage=3, by=0.01):
    def lower(fate):
        if fate.source != stage:
            return fate
        return fate.rewritten(lambda chance: compose("chance * (1 - by)", chance=chance, by=by))

    misread(patch, engine, lambda events, _: altered(events, "dry season survival", lower))


def density_read_after_the_cut(patch, engine):
    runner = {"agents": Batch, "counts": counts.Block}[engine]
    happen = runner._happen

    def with_a_late_census(self, *event):
        late = self.counts if engine == "counts" else [holder.counts for holder in self.holders]
        self.context.census = late
        happen(self, *event)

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


def ties_in_rank_go_by_order(patch):
    best = takes._best
    patch.setattr(
        takes, "_best", lambda a, *rest: best(a._replace(ranks=a.ranks - 1e-9 * a.places), *rest)
    )


def quota_rounded_down(patch):
    """Both twins share this slip, so only the residuals can show it."""
    patch.setattr(draws, "rounded", lambda number, level: np.floor(number + 0 * level).astype(int))


def quota_drawn_with_replacement(patch):
    def with_replacement(agents, wanted, salt):
        is_taken, rng = np.zeros(len(agents.ranks), bool), np.random.default_rng(salt)
        for own, number in enumerate(wanted):
            is_taken[rng.choice(np.flatnonzero(agents.stands == own), number)] = True
        return is_taken

    patch.setattr(takes, "_best", with_replacement)


def patch_census_reads_current_counts(patch):
    read = formulas.FormulaReader._by_patch
    patch.setattr(
        formulas.FormulaReader, "_by_patch", lambda r, count: read(r, replace(count, when="now"))
    )


def the_last_patch_gets_no_carried_seed(patch):
    bear = newcomers.Newcomers.from_parents

    def short_of_a_patch(self, parents, sizes, *birth):
        young = bear(self, parents, sizes, *birth)
        if young.shape.patches == 1:
            return young
        own, landed = parents.columns["patch"].repeat(sizes), young.columns["patch"]
        missed = (landed == young.shape.patches) & (landed != own)
        return young.with_columns({"patch": np.where(missed, 1, landed)})

    patch.setattr(newcomers.Newcomers, "from_parents", short_of_a_patch)


def the_chain_of_years_forgets_its_state(patch):
    kinds = conditions._kinds

    def each_as_the_first(chances, uniforms):
        return np.vstack([kinds(chances[:1], year[None]) for year in uniforms])

    patch.setattr(conditions, "_kinds", each_as_the_first)


def drawn_parameters_share_a_stream(patch):
    stream = conditions.stream
    patch.setattr(conditions, "stream", lambda seed, name, i: stream(seed, name.split()[0], i))


def the_chance_of_moving_is_squared(patch):
    move = Translator._move
    patch.setattr(Translator, "_move", lambda self, rate: move(self, f"({rate})^2"))


def a_hook_is_ignored(patch, name):
    ask = Rule.ask
    patch.setattr(
        Rule, "ask", lambda r, hook, usual: usual if hook.__name__ == name else ask(r, hook, usual)
    )
