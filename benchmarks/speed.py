"""Time the product beside its baselines, in one run. Imports and start-up are left out.

Run from the project's root: python benchmarks/speed.py [PART ...]
The parts are workers, individuals, counts, map and limit.
"""

import gc
import sys
import tempfile
import time
from pathlib import Path

import baselines
import mesa
import numpy as np
import pandas as pd
import slim

import wildharvest
from aggregate.outcomes import outcome
from wildharvest._studies.runner import Simulation, in_chunks

REPEATS = 3
PALM = wildharvest.load("palm", set={"harvest": 0.2})
MAHOGANY = wildharvest.load("mahogany")
ROTATION = wildharvest.load(Path(__file__).parent.parent / "runs/pruning-rotation/scenario.toml")


def palm_with_a_trait():
    """Every plant inherits a vigour, which scales its chance of staying in its class."""
    given = PALM.to_dict()
    vigour = {"start": "uniform(0.98, 1)", "birth": "vigour", "average": 0.99}
    given["populations"]["palm"]["traits"] = {"vigour": vigour}
    for stage, ends in given["calendar"][-1]["transitions"].items():
        ends[stage] = f"{ends[stage]} * vigour"
    return wildharvest.load(given)


def best(work, clock=time.process_time, repeats=REPEATS):
    """Return the fastest of a few runs, in seconds, and what the work returned."""
    timings = []
    for _ in range(repeats):
        gc.collect()
        started = clock()
        result = work()
        timings.append(clock() - started)
    return min(timings), result


def rate(work, repeats=REPEATS):
    """Return individual-years per CPU second, for work that returns its individual-years."""
    seconds, lived = best(work, repeats=repeats)
    return lived / seconds


def ours(scenario, replicates, engine="agents", agents_from=None):
    def work():
        simulation = Simulation(engine, agents_from and [agents_from])
        run = simulation.ensemble(scenario, 1, simulation.size(scenario)).run(replicates)
        return run.series(next(iter(scenario.stages)), "total")[:-1].sum()

    return work


def whole_run():
    with tempfile.TemporaryDirectory() as folder:
        result = wildharvest.run(
            PALM, engine="counts", replicates=102_400, seed=1, jobs=1, out=Path(folder, "run")
        )
    return 102_400 * result.summary.query("series == 'total'")["mean"][:-1].sum()


def report(work, ratio, target):
    print(f"{work:<58}{ratio:>12,.2f}x   target {target}", flush=True)


def individuals(plain_palm):
    plain_mahogany = rate(lambda: baselines.plain_mesa("mahogany", 200, MAHOGANY.years))
    print(
        f"Plain Mesa, individual-years a second: palm {plain_palm:,.0f}, mahogany"
        f" {plain_mahogany:,.0f}"
    )
    with_trait = rate(ours(palm_with_a_trait(), 8, agents_from="all"))
    report("Palm, a trait on every plant / plain Mesa", with_trait / plain_palm, "120")
    if theirs := slim.rate("palm.slim"):
        report("Palm, a trait on every plant / SLiM", with_trait / theirs, "5")
    report(
        "Mahogany, 1,000 replicates / plain Mesa", rate(ours(MAHOGANY, 1000)) / plain_mahogany, "25"
    )
    report(
        "Pruning rotation, 1,000 replicates / plain Mesa",
        rate(ours(ROTATION, 1000)) / plain_mahogany,
        "8",
    )
    report("Palm, agents from class 3 / plain Mesa", rate(ours(PALM, 700)) / plain_palm, "2,500")
    report(
        "Palm, engine mesa / plain Mesa", rate(ours(PALM, 1, "mesa", "all"), 2) / plain_palm, "0.5"
    )


def on_a_map():
    fall = {"kernel": "gaussian", "mean": 10 * np.sqrt(np.pi / 2)}
    crowded = wildharvest.load(
        {
            "years": 20,
            "space": {"width": 500, "height": 500},
            "populations": {"plant": {"stages": "plant", "initial": 30_000}},
            "calendar": [
                {"name": "seed fall", "reproduce": 0.3, "join": "now", "dispersal": fall},
                {"name": "crowding", "survive": "0.9 / (1 + 0.02 * neighbours(plant, 5))"},
            ],
        }
    )
    ours(crowded, 1)()  # to load the compiled loops
    speed = rate(ours(crowded, 1), repeats=10)
    print(f"Crowding on a map, individual-years a second: {speed:,.0f}")
    if theirs := slim.rate("crowding.slim"):
        report("Crowding on a map / SLiM", speed / theirs, "15")
    larger = rate(ours(wildharvest.load(crowded, scale=16), 1))
    report("Time for an individual, 16 times the map / the map", speed / larger, "1.3 at most")


def workers():
    def work(jobs):
        options = {"agents_from": "all", "replicates": 160, "seed": 1, "out": False}
        return best(lambda: wildharvest.run(PALM, jobs=jobs, **options), time.perf_counter, 2)[0]

    report("Two workers / one, a whole run of the palm", work(1) / work(2), "none")


def counts_and_equations(plain_palm):
    bare = rate(lambda: baselines.bare_palm_draws(40, PALM.years))
    report(
        "Palm, time of counts engine / bare draws",
        bare / rate(ours(PALM, 40 * 256, "counts")),
        "1.4 at most",
    )
    report(
        "Palm, counts with report and files / plain Mesa", rate(whole_run, 2) / plain_palm, "50,000"
    )

    spared, hunting = (
        a.ravel() for a in np.meshgrid(np.linspace(0.6, 1, 161), np.linspace(0, 0.8, 81))
    )
    settings = {"germination": spared, "survival": spared, "hunting": hunting}
    brazil_nut = wildharvest.load("brazil-nut", years=500)
    by_hand, theirs = best(lambda: baselines.hand_vectorised_brazil_nut(spared, hunting, 500))
    seconds, finals = best(
        lambda: [outcome(brazil_nut, c, 0).final[0] for c in in_chunks(brazil_nut, settings)]
    )
    np.testing.assert_allclose(np.concatenate(finals), theirs, rtol=1e-8)
    report("Brazil nut equations, time / hand-vectorised numpy", seconds / by_hand, "4 at most")


def a_limit():
    """The whole command, with its resamplings of the census and its report."""
    loop, _ = best(lambda: baselines.bare_herb_stands(20_000, 30))
    census = pd.DataFrame(baselines.herb_census(260, 4, seed=1), columns=["plant", "year", "stage"])
    with tempfile.TemporaryDirectory() as folder:
        stages = ["seedling", "juvenile", "adult"]
        herb = wildharvest.new(Path(folder, "herb.toml"), census=census, stages=stages, years=30)

        def work():
            out = tempfile.mkdtemp(dir=folder)
            wildharvest.limit(herb.scenario, vary={"harvest": (0, 1)}, seed=1, jobs=1, out=out)

        seconds, _ = best(work)
    report("Herb, time of limit / a numpy loop of 20,000 stands", seconds / loop, "20 at most")


def main():
    parts = sys.argv[1:] or ["workers", "individuals", "counts", "map", "limit"]
    print(f"Mesa {mesa.__version__}, numpy {np.__version__}")
    if "workers" in parts:  # this goes first, while this process's memory is as fresh as theirs
        workers()
    if "map" in parts:
        on_a_map()
    if "limit" in parts:
        a_limit()
    if not {"individuals", "counts"} & {*parts}:
        return
    plain_palm = rate(lambda: baselines.plain_mesa("palm", 1, PALM.years), repeats=2)
    if "individuals" in parts:
        individuals(plain_palm)
    if "counts" in parts:
        counts_and_equations(plain_palm)


if __name__ == "__main__":
    main()
