"""Invented censuses of measured plants, and the manual's curves written plainly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from aggregate.inference.sized.model import fit_sizes
from aggregate.inference.sized.records import records_of
from aggregate.inference.sized.recruits import fit_recruitment

# Each plot's visits, by census. The second plot was added later, and the third was once skipped.
VISITS = {"a": {1: 0, 2: 2.6, 3: 6.9}, "b": {2: 3.1, 3: 4.3, 4: 5.1}, "c": {1: 0.2, 3: 3.6}}


def field_table(*, on_logs, fruit=False, plants=45, seed=3):
    """Plants differ in vigour, are visited on different days, and are sometimes not measured."""
    rng, rows, typical = np.random.default_rng(seed), [], 5 if on_logs else 25
    for plot, visits in VISITS.items():
        for number in range(plants + 14):
            is_recruit = number >= plants
            first = rng.choice(list(visits)[1:]) if is_recruit else min(visits)
            size = rng.uniform(10, 12.5) if is_recruit else 10 * 6 ** rng.random()
            size, vigour, before = size * typical / 25, rng.normal(), None
            for census in (c for c in visits if c >= first):
                time, alive = visits[census] + rng.uniform(0, 0.1), True
                if before is not None:
                    years, chance = time - before, rng.normal() * np.sqrt(time - before)
                    alive = rng.random() < expit(2.3 + 0.4 * np.log(size / typical)) ** years
                    if on_logs:
                        size *= np.exp(years * (0.18 * vigour - 0.1 * np.log(size / 6)))
                        size *= np.exp(0.12 * chance)
                    else:
                        size += years * 0.15 * size**0.5 * (1 + 0.3 * vigour) + 0.15 * chance
                written = size if alive and rng.random() > 0.08 else np.nan
                crop = rng.poisson(size * rng.gamma(3, 0.1)) if alive else np.nan
                rows.append((f"{plot}{number:03}", plot, census, time, written, alive, crop))
                before = time
                if not alive:
                    break
    table = pd.DataFrame(
        rows, columns=["plant", "plot", "census", "time", "size", "alive", "fruit"]
    )
    return table if fruit else table.drop(columns="fruit")


def fitted(on_logs, fruit=False):
    return _fitted(on_logs, fruit)


@cache
def _fitted(on_logs, fruit):
    """Counts of fruit bear only on recruitment, so the other curves are fitted once."""
    table = field_table(on_logs=on_logs, fruit=fruit)
    if not fruit:
        return fit_sizes(table)
    model, records = fitted(on_logs), records_of(table)
    recruitment = fit_recruitment(records, model.growth.values | model.survival.values)
    return replace(model, records=records, recruitment=recruitment)


class Curves:
    """Functions of the state: the size, or its log. A complex state carries a derivative."""

    def __init__(self, scale, coefficients):
        self.scale, self.coefficients = scale, coefficients

    def state(self, size):
        return np.log(size) if self.scale.on_logs else np.array(size)

    def line(self, name, state):
        size = np.exp(state) if self.scale.on_logs else state
        size = np.where(np.real(size) < self.scale.smallest, self.scale.smallest, size)
        size = np.where(np.real(size) > self.scale.largest, self.scale.largest, size)
        x = np.log(size / self.scale.typical)
        return sum(self.coefficients.get(f"{name}_{n}", 0) * x**n for n in range(3))

    def growth(self, state, vigour=0):
        line = self.line("growth", state)
        return line + vigour if self.scale.on_logs else np.exp(line) * (1 + vigour)

    def spread(self, state):
        return np.exp(self.line("spread", state))

    def survival(self, state):
        return expit(self.line("survival", state))

    def walk(self, size, years, vigour=0, shocks=(0,) * 7):
        """Cut each interval into equal parts of about a year. Return the end, and the parts."""
        count, state, parts = np.maximum(np.rint(years), 1), self.state(size), []
        for year, shock in enumerate(shocks):
            length = (year < count) * years / count
            parts.append((length, state))
            chance = np.sqrt(length) * self.spread(state) * shock
            state = state + length * self.growth(state, vigour) + chance
        return state, parts


def two_visits(sizes, later, years=1.0):
    """A table of one plot. A later size of NaN is a death."""
    years = np.broadcast_to(years, len(sizes))
    rows = [
        (f"{number:03}", "a", census, time, size, not np.isnan(size))
        for number, (first, second, span) in enumerate(zip(sizes, later, years, strict=True))
        for census, time, size in ((1, 0.0, first), (2, span, second))
    ]
    return pd.DataFrame(rows, columns=["plant", "plot", "census", "time", "size", "alive"])
