"""Censuses of marked plants, simulated here with no help from the package."""

import numpy as np
import pandas as pd
from scipy.special import expit

HERB = {"s0": -0.3, "s1": 0.8, "s2": -0.4, "s3": 0.3, "g0": 0.7, "g1": 0.7, "g2": -0.25}
HERB |= {"sd": 0.45, "f0": -2.2, "f1": 0.4}
HERB_BOUNDS = dict.fromkeys(HERB, (-4, 4)) | {"sd": (0.01, 2)}


def herb_scenario():
    start = dict.fromkeys(HERB, 0.1) | {"sd": 1, "rain": 0, "effort": 0}
    return {
        "parameters": start,
        "populations": {
            "plant": {
                "stages": ["plant"],
                "initial": [300],
                "traits": {
                    "log_size": {"start": "normal(1, 0.5)", "mesh": {"low": -4, "high": 8}},
                    "shade": {"start": "uniform(0, 1)", "average": 0.5},
                },
            }
        },
        "calendar": [
            {"name": "tapping", "harvest": {"share": "effort", "lethal": False}},
            {"name": "seeding", "reproduce": "exp(f0 + f1 * log_size)"},
            {"name": "living", "survive": "plogis(s0 + s1 * log_size + s2 * shade + s3 * rain)"},
            {
                "name": "growing",
                "change": {"log_size": "normal(g0 + g1 * log_size + g2 * taken(tapping), sd)"},
            },
        ],
    }


def herbs(seed, plants=300, years=5, plots=3, error=0.0):
    """Return the census, and the steps as one would give them to a regression."""
    rng, t, rows, steps = np.random.default_rng(seed), HERB, [], []
    rains = rng.normal(size=years + 1).round(2)
    for plot in range(plots):
        z = rng.normal(1.4 + 0.5 * (plot % 3), 0.8, plants)
        tags, shade, next_tag = np.arange(plants), rng.random(plants).round(2), plants
        for year, rain in enumerate(rains):
            own = {"plot": f"p{plot}", "year": 2001 + year, "rain": rain}
            now = pd.DataFrame({"tag": tags, "shade": shade, **own, "status": "alive"})
            now["log_size"] = z + rng.normal(0, error, len(z))
            now["tapping"] = tapped = rng.integers(2, size=len(z))
            rows.append(now)
            if year == years:
                break
            young = rng.poisson(np.exp(t["f0"] + t["f1"] * z).sum())
            lives = rng.random(len(z)) < expit(
                t["s0"] + t["s1"] * z + t["s2"] * shade + t["s3"] * rain
            )
            later = rng.normal(t["g0"] + t["g1"] * z + t["g2"] * tapped, t["sd"])
            steps.append(now.assign(lives=lives, later=later, young=young))
            rows.append(
                pd.DataFrame({"tag": tags[~lives], **own, "year": 2002 + year, "status": "dead"})
            )
            rows[-1]["rain"] = rains[year + 1]
            z = np.append(later[lives], rng.normal(1, 0.5, young))
            tags = np.append(tags[lives], next_tag + np.arange(young))
            shade, next_tag = np.append(shade[lives], rng.random(young).round(2)), next_tag + young
    return pd.concat(rows, ignore_index=True), pd.concat(steps, ignore_index=True)


STAYS = np.array([0.51, 0.76, 0.74, 0.61, 0.80, 0.78, 0.99])
MOVES = np.array([0.496, 0.11, 0.20, 0.39, 0.18, 0.19, 0])
PALM = {"g_max": 0.496, "shading": 0.28, "crowding": 0.012, "fertility": 98}
PALM_BOUNDS = {"g_max": (0, 1), "shading": (0, 2), "crowding": (0, 0.2), "fertility": (0, 300)}


def palms(seed, plots=12, years=2):
    """Plots of 25 square metres, with the rates of Freckleton and others (2003)."""
    rng, rows = np.random.default_rng(seed), []
    for plot in range(plots):
        start = [rng.integers(10, 250), *rng.poisson(3, 5), plot % 4]
        stages = np.repeat(np.arange(7), start)
        tags, next_tag = np.arange(len(stages)), len(stages)
        for year in range(years + 1):
            names = [f"class{stage + 1}" if stage >= 0 else "dead" for stage in stages]
            rows.append(
                pd.DataFrame({"plot": plot, "tag": tags, "year": 1990 + year, "stage": names})
            )
            tags, stages = tags[stages >= 0], stages[stages >= 0]
            adults, seedlings = (stages == 6).sum(), (stages == 0).sum()
            moves, stays = MOVES.copy(), STAYS.copy()
            moves[0] *= np.exp(-0.28 * adults) / (1 + 0.012 * seedlings)
            stays[0] = min(0.51, 1 - moves[0])
            luck, young = rng.random(len(stages)), rng.poisson(98 * adults)
            lives, moved = luck < (moves + stays)[stages], luck < moves[stages]
            stages = np.append(np.where(lives, stages + moved, -1), np.zeros(young, int))
            tags, next_tag = np.append(tags, next_tag + np.arange(young)), next_tag + young
    return pd.concat(rows, ignore_index=True)


def one_stage(parameters, *calendar, **population):
    plant = {"stages": ["plant"], "initial": [100], **population}
    events = [{"name": f"event {i}", **event} for i, event in enumerate(calendar)]
    return {"parameters": parameters, "populations": {"plant": plant}, "calendar": events}


def sized(parameters, *calendar):
    traits = {"size": {"start": 3, "mesh": {"low": 0, "high": 90}}}
    return one_stage(parameters, *calendar, traits=traits)


def long_table(sizes, years, **columns):
    """`sizes` has a column for each census; NaN is dead."""
    rows = []
    for place, year in enumerate(years):
        own = pd.DataFrame(
            {"tag": range(len(sizes)), "year": year, "size": sizes[:, place], **columns}
        )
        rows.append(own.assign(status=np.where(own["size"].isna(), "dead", "alive")))
    return pd.concat(rows, ignore_index=True)
