"""Write this study's three censuses. They are invented: they describe no real forest."""

import csv
from pathlib import Path

import numpy as np

YEARS = (2008, 2013, 2018)
TREES, RECRUITS = 350, 8  # at the start, and in each year


def main() -> None:
    rng = np.random.default_rng(1)
    diameter = 10 + np.minimum(rng.exponential(22, TREES), rng.uniform(70, 100, TREES))
    vigour, alive = rng.gamma(9, 1 / 9, TREES), np.ones(TREES, dtype=bool)
    for year in range(YEARS[0], YEARS[-1] + 1):
        if year in YEARS:
            _write(year, diameter, alive)
        alive &= rng.random(len(alive)) < 0.99 - 0.1 / diameter
        diameter = diameter + rng.normal(vigour * 0.6 * (diameter / 30) ** 0.3, 0.15)
        young = rng.poisson(RECRUITS)
        diameter = np.append(diameter, rng.uniform(10, 10.5, young))
        vigour = np.append(vigour, rng.gamma(9, 1 / 9, young))
        alive = np.append(alive, np.ones(young, dtype=bool))


def _write(year: int, diameter: np.ndarray, alive: np.ndarray) -> None:
    with (Path(__file__).parent / f"census-{year}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["# Invented for the wildharvest manual. These are not field data."])
        writer.writerow(["tag", "dbh_cm", "status"])
        for tag, (size, lives) in enumerate(zip(diameter, alive, strict=True), start=1):
            slip = 10 if (year, tag) == (2013, 7) else 0  # a digit misread
            writer.writerow([tag, f"{size + slip:.1f}", "alive"] if lives else [tag, "", "dead"])


if __name__ == "__main__":
    main()
