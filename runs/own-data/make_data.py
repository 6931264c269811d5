"""Write this study's workbook and inventory. Both are invented: they describe no real forest."""

import csv
from pathlib import Path

import numpy as np
import openpyxl

STAGES = ["seedling", "sapling", "10-30", "30-50", "50+"]
# For each year: the chance to stay, the chance to move up, and seedlings per tree.
YEARS = {
    "2021": ([0.55, 0.86, 0.92, 0.94, 0.98], [0.04, 0.05, 0.05, 0.04], [0, 0, 0, 2.5, 6.0]),
    "2022": ([0.40, 0.82, 0.92, 0.94, 0.96], [0.02, 0.03, 0.03, 0.03], [0, 0, 0, 1.0, 3.0]),
    "2023": ([0.60, 0.87, 0.92, 0.94, 0.99], [0.05, 0.06, 0.06, 0.05], [0, 0, 0, 3.5, 8.0]),
}


def main() -> None:
    here, book = Path(__file__).parent, openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["Invented for the wildharvest tutorial. These are not field data."])
    for year, (stay, move, seedlings) in YEARS.items():
        matrix = np.diag(stay) + np.diag(move, -1)
        matrix[0] += seedlings
        sheet = book.create_sheet(year)
        sheet.append(["", *STAGES])
        for stage, row in zip(STAGES, matrix.tolist(), strict=True):
            sheet.append([stage, *row])
    book.save(here / "matrices.xlsx")

    rng = np.random.default_rng(1)
    with (here / "inventory.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["# Invented for the wildharvest tutorial. These are not field data."])
        writer.writerow(["tag", "species", "girth_cm", "status"])
        for tag in range(1, 301):
            species = "timber tree" if rng.random() < 0.8 else "other tree"
            status = "alive" if rng.random() < 0.95 else "dead"
            writer.writerow([tag, species, round(32 + rng.exponential(85)), status])


if __name__ == "__main__":
    main()
