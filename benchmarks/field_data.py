"""Time `new` on a large census, and the refusal of files that pass a limit.

python benchmarks/field_data.py
"""

import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle import limits
from wildharvest import LimitError, new

TREES, YEARS = 50_000, np.array([2000, 2005, 2010, 2015])


def measured_trees() -> pd.DataFrame:
    generator = np.random.default_rng(0)
    shape = (len(YEARS), TREES)
    sizes = generator.uniform(5, 70, TREES) + generator.uniform(0, 4, shape).cumsum(axis=0)
    alive = (generator.random(shape) > 0.05).cumprod(axis=0).ravel() == 1
    return pd.DataFrame(
        {
            "tag": np.tile(np.arange(TREES), len(YEARS)),
            "year": YEARS.repeat(TREES),
            "dbh": np.where(alive, sizes.ravel().round(1), np.nan),
            "status": np.where(alive, "alive", "dead"),
        }
    )


def refused(work: Callable[[], object]) -> None:
    with suppress(LimitError):
        work()
        raise AssertionError("it was not refused")


def main(folder: Path) -> None:
    trees = measured_trees()
    trees.to_csv(folder / "sizes.csv", index=False)
    stage = np.select([trees["dbh"] < 30, trees["dbh"] >= 30], ["small", "large"], "dead")
    staged = trees[["tag"]].assign(year=2000 + (trees["year"] - 2000) // 5, stage=stage)
    staged.to_csv(folder / "stages.csv", index=False)
    wide = np.full((limits.STAGES + 1,) * 2, 0.001)
    np.savetxt(folder / "wide.csv", wide, "%g", ",")
    (folder / "bytes.csv").write_text("1,2000,12.5\n" * (limits.DATA_BYTES // 12 + 1))
    (folder / "cells.csv").write_text("tag,year,dbh\n" + "1,2,3\n" * (limits.DATA_CELLS // 3 + 1))

    def making(name: str, kind: str, **options: object) -> Callable[[], object]:
        return partial(new, folder / f"{name}.toml", **{kind: folder / f"{name}.csv"}, **options)

    new(folder / "first.toml", matrix="[0 2; 0.3 0.8]")  # pays for the imports
    cases = {
        "200,000 rows of stages": making("stages", "census"),
        "200,000 rows of diameters": making("sizes", "census", size_limits=[10, 30, 50]),
        "refusing too many stages": partial(refused, making("wide", "matrix")),
        "refusing too many bytes": partial(refused, making("bytes", "census")),
        "refusing too many cells": partial(refused, making("cells", "census")),
    }
    for name, work in cases.items():
        began = time.process_time()
        work()
        print(f"{name}: {time.process_time() - began:.2f} CPU seconds", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
