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

import mesa

from abm.ensemble import Ensemble
from wildharvest import Stand, load


def held(work):
    """Return the bytes still held after `work`, while its result is kept, and the peak."""
    gc.collect()
    tracemalloc.start()
    result = work()
    now, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return now, peak


def cost(replicates=20, years=20, scale=5):
    ensemble = Ensemble(load("mahogany-nipuni", years=years, scale=scale), 1)
    ensemble.run(1)
    started = time.process_time()
    ensemble.run(replicates)
    return time.process_time() - started, held(lambda: ensemble.run(replicates))[1]


def peak_of_command(line):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "wildharvest", *line.split()]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024


def main():
    print(f"Mesa {mesa.__version__}")
    for scale in (500, 1000, 2000):
        scenario = load("mahogany", scale=scale)
        size = held(lambda scenario=scenario: Stand(scenario, 1))[0] / (104 * scale)
        print(f"Bytes an agent, among {104 * scale:,}: {size:.0f}   target 350 on Mesa 3.5")

    ensemble = Ensemble(load("mahogany", years=5, scale=10), 1)
    ensemble.run(5)
    few, many = (held(lambda n=n: ensemble.run(n).replicates)[0] for n in (20, 220))
    print(f"Bytes left behind by each replicate of 1,040 trees: {(many - few) / 200:.0f}")

    peak = peak_of_command("run mahogany --engine counts --replicates 100000 --jobs 1")
    print(f"100,000 mahogany replicates, peak: {peak / 1e6:.0f} MB   target 1,000")

    seconds, size = cost()
    for name, value in (("replicates", 200), ("years", 200), ("scale", 50)):
        more_seconds, more_size = cost(**{name: value})
        print(
            f"Ten times the {name}: time {more_seconds / seconds:.1f}x, memory"
            f" {more_size / size:.1f}x"
        )


if __name__ == "__main__":
    main()
