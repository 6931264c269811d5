"""Measure how often the intervals of `new --continuous-size` hold the true parameters.

Run from the project's root: python benchmarks/size_fits.py
"""

import argparse
import runpy
from pathlib import Path

import pandas as pd

from aggregate.inference.sized.model import fit_sizes

SIMULATED = runpy.run_path(str(Path(__file__).parent.parent / "tests" / "simulated_censuses.py"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = range(parser.parse_args().seeds)
    for name, truth in SIMULATED["TRUTHS"].items():
        tables = []
        for seed in seeds:
            model = fit_sizes(SIMULATED["census"](truth, seed))
            table = SIMULATED["intervals_of"](model)
            true = table["parameter"].map(truth.parameters(model.records.scale.typical))
            held = (table["low"] <= true) & (true <= table["high"])
            tables.append(table.assign(true=true, held=held))
        by_parameter = pd.concat(tables).groupby("parameter", sort=False)
        found = by_parameter[["true", "estimate", "held"]].mean().assign(fits=by_parameter.size())
        print(f"{name}\n{found.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
