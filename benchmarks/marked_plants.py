"""Fits to marked plants, and hindcasts: their speed, and how often they hold the truth.

Run `python benchmarks/marked_plants.py speed`, `palm [TRIALS PLOTS YEARS]` or `forecasts [N]`.
The censuses are simulated in tests/marked_censuses.py and tests/known_lives.py.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from statsmodels.genmod.families import Poisson

import wildharvest
from wildharvest._studies import marked

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from known_lives import LIVES
from marked_censuses import HERB_BOUNDS, PALM, PALM_BOUNDS, herb_scenario, herbs, palms


def regressions(steps: pd.DataFrame) -> None:
    """The young are given their own parents here, since a regression needs that."""
    smf.logit("I(1 * lives) ~ log_size + shade + rain", steps).fit(disp=0)
    smf.ols("later ~ log_size + tapping", steps[steps["lives"]]).fit()
    smf.glm("own_young ~ log_size", steps, family=Poisson()).fit()


def speed() -> None:
    scenario = wildharvest.load(herb_scenario())
    for plants in (300, 1900, 7500):  # the first only warms up
        census, steps = herbs(1, plants)
        steps["own_young"] = np.random.default_rng(1).poisson(
            np.exp(-2.2 + 0.4 * steps["log_size"])
        )
        start = time.process_time()
        regressions(steps)
        theirs, start = time.process_time() - start, time.process_time()
        tidy, _ = marked.read_for(scenario, [census], HERB_BOUNDS, {})
        reading, start = time.process_time() - start, time.process_time()
        marked.fit(scenario, tidy, HERB_BOUNDS, None, 8, 0)
        ours = time.process_time() - start
        print(
            f"{len(steps):,} plant-years: statsmodels {theirs:.2f} s. The fit takes"
            f" {ours / theirs:.0f} times that, and {(ours + reading) / theirs:.0f} with the"
            " reading."
        )


def palm(trials: int = 200, plots: int = 12, years: int = 2) -> None:
    scenario, held = wildharvest.load("palm", set={"harvest": 0}), []
    for seed in range(trials):
        found = wildharvest.fit(
            scenario, census=palms(seed, plots, years), free=PALM_BOUNDS, area=1, out=False
        )
        table = found.estimates.set_index("parameter")
        held.append(pd.Series(PALM).between(table["q025"], table["q975"]))
    print(pd.DataFrame(held).mean().to_string())


def forecasts(censuses: int = 400) -> None:
    """Three censuses each: of a herb with good and bad years, and of the palm with its formulas."""
    rows, herb = [], LIVES["herb"]
    scenario = wildharvest.load("palm", set={"harvest": 0})
    for seed in range(censuses):
        if seed % 4:
            kind, options = (
                "herb",
                {"census": herb.census(seed, 2)[0], "stages": herb.options.get("stages")},
            )
        else:
            options = {
                "scenario": scenario,
                "census": palms(seed, 6),
                "free": PALM_BOUNDS,
                "area": 1,
            }
            kind = "palm"
        found = wildharvest.hindcast(**options, seed=seed, jobs=1, out=False)
        rows.append({"kind": kind, "coverage": found.coverage})
    print(pd.DataFrame(rows).groupby("kind")["coverage"].agg(["size", "mean", "sem"]).round(3))


if __name__ == "__main__":
    {"speed": speed, "palm": palm, "forecasts": forecasts}[sys.argv[1]](*map(int, sys.argv[2:]))
