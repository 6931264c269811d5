"""`fit` with a census of marked plants."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from aggregate.inference.marked import checks
from aggregate.inference.marked.fitting import LOOSE, MarkedFit
from aggregate.inference.marked.likelihood import ERROR
from lifecycle.errors import listed
from lifecycle.file.writing import to_toml
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario
from wildharvest._building.matrix_data import several
from wildharvest._commands.finishing import finish
from wildharvest._commands.fit import marked_page, page
from wildharvest._commands.fit.result import FitResult
from wildharvest._data.account import notes_of
from wildharvest._data.sheets.files import Data, name_of
from wildharvest._execution.job import Job, Out
from wildharvest._studies import arguments, marked


def answer(
    scenario: Scenario,
    census: Data,
    free: Mapping[str, Sequence[float]],
    of_files: Mapping[str, Any],
    starts: int,
    seed: int,
    out: Out,
) -> FitResult:
    files, ranges = several(census), arguments.bounds("free", free, scenario)
    tidy, reading = marked.read_for(scenario, files, ranges, of_files)
    found, fitted, notes = marked.fit(scenario, tidy, ranges, reading.area, starts, seed)
    result = FitResult(
        scenario=fitted,
        objective=-found.log_likelihood,
        parameters={name: found.estimates[name] for name in ranges},
        estimates=_estimates(found).head(len(ranges)),
        fitted=checks.binned(found),
        log_likelihood=found.log_likelihood,
        aic=found.aic,
        observations=_observations(found),
        measurement_error=found.estimates.get(ERROR),
        checks=checks.simulated(found, stream(seed, "simulated censuses", 0)),
    )
    source = listed(map(name_of, files))
    method, accounts = marked_page.method(found), [*map(str, tidy.accounts)]
    words = partial(marked_page.draft, method, accounts)
    warnings = [*marked_page.doubts(found), *notes, *notes_of(tidy.accounts)]
    stated = {name: value for name, value in of_files.items() if value}
    options = {"census": source, "free": free, "starts": starts, **stated}
    with Job("fit", scenario, options, out, seed) as job:
        job.save({"fitted.toml": to_toml(fitted.to_dict())})
        return finish(job, result, partial(page.page, source, words, 1), warnings)


def _estimates(found: MarkedFit) -> pd.DataFrame:
    surface = found.surface
    low, high = surface.low + surface.range * np.quantile(found.draws, [0.025, 0.975], axis=0)
    return pd.DataFrame(
        {
            "parameter": surface.names,
            "estimate": found.estimates.values(),
            "se": found.errors * surface.range,
            "low": surface.low,
            "high": surface.low + surface.range,
            "on_bound": found.on_bound,
            "poorly_identified": found.errors > LOOSE,
            "q025": low,
            "q975": high,
        }
    )


def _observations(found: MarkedFit) -> dict[str, float]:
    likelihood = found.surface.likelihood
    counts = likelihood.observations.groupby("kind")["count"].sum()
    return {
        "fates": float(counts.get("fate", 0)),
        "sizes": float(counts.get("size", 0) + counts.get("recruit", 0)),
        "recruits": float(likelihood.seen.sum()),
    }
