"""Time the product beside its baselines, in one run. Imports and start-up are left out.

Run from the project's root: python benchmarks/speed.py
"""

import gc
import tempfile
import time
from pathlib import Path

import baselines
import mesa
import numpy as np

import wildharvest
from abm.ensemble import Ensemble
from aggregate.outcomes import outcome
from wildharvest._studies.runner import in_chunks

REPEATS = 3
PALM = wildharvest.load("palm", set={"harvest": 0.2})
MAHOGANY = wildharvest.load("mahogany")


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
        run = Ensemble(scenario, 1, engine, agents_from).run(replicates)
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


def main():
    print(f"Mesa {mesa.__version__}, numpy {np.__version__}")
    # This goes first, while this process's memory is as fresh as its workers'.
    one, two = (
        best(lambda n=n: Ensemble(PALM, 1).run(320, n), time.perf_counter)[0] for n in (1, 2)
    )
    report("Two workers / one, agents", one / two, "1.7")

    plain_palm = rate(lambda: baselines.plain_mesa("palm", 1, PALM.years), repeats=2)
    plain_mahogany = rate(lambda: baselines.plain_mesa("mahogany", 200, MAHOGANY.years))
    print(
        f"Plain Mesa, individual-years a second: palm {plain_palm:,.0f}, mahogany"
        f" {plain_mahogany:,.0f}"
    )
    report(
        "Palm, every plant an agent / plain Mesa",
        rate(ours(PALM, 1, agents_from="all"), 2) / plain_palm,
        "1.5",
    )
    report(
        "Mahogany, every tree an agent / plain Mesa",
        rate(ours(MAHOGANY, 200)) / plain_mahogany,
        "1.5",
    )
    report("Palm, agents from class 3 / plain Mesa", rate(ours(PALM, 30)) / plain_palm, "300")
    bare = rate(lambda: baselines.bare_palm_draws(40, PALM.years))
    report(
        "Palm, time of counts engine / bare draws",
        bare / rate(ours(PALM, 40 * 256, "counts")),
        "1.5 at most",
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

    varied = wildharvest.load(
        Path(__file__).parent.parent / "runs/pruning-rotation/scenario.toml", scale=20
    )
    alike = wildharvest.load(varied.to_dict() | {"alike": True})
    report(
        "Mahogany, 2,000 trees, time with traits / without",
        rate(ours(alike, 10)) / rate(ours(varied, 10)),
        "2 at most",
    )


if __name__ == "__main__":
    main()
