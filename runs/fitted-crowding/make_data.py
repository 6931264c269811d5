"""Write this study's census. It is invented: it describes no real plant."""

import csv
from pathlib import Path

import numpy as np

PLOTS, YEARS = 10, range(2015, 2021)
SURVIVAL, SEEDLINGS, MATURING, THINNING = 0.9, 1.2, 0.45, 0.04


def main() -> None:
    rng = np.random.default_rng(1)
    with (Path(__file__).parent / "census.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["# Invented for a wildharvest study. These are not field data."])
        writer.writerow(["plot", "tag", "year", "stage"])
        for plot in range(1, PLOTS + 1):
            adults = 20 + 4 * plot
            plants = dict(enumerate(["adult"] * adults + ["seedling"] * adults))
            next_tag = len(plants)
            for year in YEARS:
                writer.writerows([plot, tag, year, stage] for tag, stage in plants.items())
                plants = {tag: stage for tag, stage in plants.items() if stage != "dead"}
                adults = [*plants.values()].count("adult")
                chances = {"adult": SURVIVAL, "seedling": MATURING * np.exp(-THINNING * adults)}
                for tag, stage in plants.items():
                    plants[tag] = "adult" if rng.random() < chances[stage] else "dead"
                young = rng.poisson(SEEDLINGS * adults)
                plants |= dict.fromkeys(range(next_tag, next_tag + young), "seedling")
                next_tag += young


if __name__ == "__main__":
    main()
