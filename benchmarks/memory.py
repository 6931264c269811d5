"""Measure memory, and how time and memory grow with the work. Needs Linux.

Run from the project's root: python benchmarks/memory.py
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import mesa

from abm.arrays.batch import Batch
from abm.ensemble import Ensemble
from abm.plan import Plan
from wildharvest import Stand, load

FOLLOWED = """
years = 10
populations.tree = { stages = ["young", "adult"], initial = [50000, 50000] }
calendar = [{ name = "survival", survive = { young = 0.999 } }]
"""
SEED_TREES = """
years = 1
space = { width = 1000, height = 1000 }
populations.tree = { stages = ["adult"], initial = [10000] }
calendar = [{ name = "cut", harvest = { share = 0.5, seed_trees_apart = 400 } }]
"""


def held(work):
    """Return the bytes still held after `work`, while its result is kept, and the peak."""
    gc.collect()
    tracemalloc.start()
    result = work()
    now, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return now, peak


def plain_agents():
    model = mesa.Model()
    mesa.Agent.create_agents(model, 104_000)
    return model


def bytes_a_row(traits):
    given = load("mahogany", scale=1000).to_dict() | {"patches": 2}
    given["populations"]["mahogany"]["traits"] = traits
    plan = Plan(load(given), "all")

    def a_year_on():
        batch = Batch(plan, 1, range(2), in_full=True)
        batch.step()
        return batch

    return held(a_year_on)[0] / sum(map(len, a_year_on().holders))


def cost(replicates=400, years=20, scale=5):
    ensemble = Ensemble(load("mahogany-nipuni", years=years, scale=scale), 1)
    ensemble.run(1)
    started = time.process_time()
    ensemble.run(replicates)
    return time.process_time() - started, held(lambda: ensemble.run(replicates))[1]


def peak_of_command(line, scenario=""):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given.toml").write_text(scenario, encoding="utf-8")
        command = [sys.executable, "-m", "wildharvest", *line.split()]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024


def main():
    print(f"Mesa {mesa.__version__}")
    scenario = load("mahogany", scale=1000)
    ours, usual = (held(work)[0] / 104_000 for work in (lambda: Stand(scenario, 1), plain_agents))
    print(f"Bytes a Mesa agent, among 104,000: {ours:.0f}, or {ours / usual:.2f}x   target 1.4x")
    plain, one_trait = (bytes_a_row(traits) for traits in ({}, {"vigour": {"start": 1}}))
    print(f"Bytes a row of arrays, at rest, with a patch and a history: {plain:.0f}   target 64")
    print(f"Bytes for each trait: {one_trait - plain:.0f}   target 16")

    ensemble = Ensemble(load("mahogany", years=5, scale=10), 1, "mesa")
    ensemble.run(5)
    few, many = (held(lambda n=n: ensemble.run(n).replicates)[0] for n in (20, 220))
    print(f"Bytes left behind by each replicate of 1,040 trees: {(many - few) / 200:.0f}")

    peak = peak_of_command("run mahogany --engine counts --replicates 100000 --jobs 1")
    print(f"100,000 mahogany replicates, peak: {peak / 1e6:.0f} MB   target 1,000")
    peak = peak_of_command("run given.toml --replicates 45 --follow 45 --jobs 1", FOLLOWED)
    print(f"49 million followed rows, peak: {peak / 1e6:.0f} MB   target 500")
    peak = peak_of_command("run given.toml --replicates 1", SEED_TREES)
    print(f"Seed trees in 50 million pairs, peak: {peak / 1e6:.0f} MB   target 500")

    seconds, size = cost()
    for name, value in (("replicates", 4000), ("years", 200), ("scale", 50)):
        more_seconds, more_size = cost(**{name: value})
        print(
            f"Ten times the {name}: time {more_seconds / seconds:.1f}x, memory"
            f" {more_size / size:.1f}x"
        )


if __name__ == "__main__":
    main()
