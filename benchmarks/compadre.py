"""Check that each matrix of a COMPADRE file becomes that matrix, or is refused for a true cause.

    python benchmarks/compadre.py Compadre.rda

The file is read as it is, and again after export to CSV in the ways that pandas and R write it.
"""

import csv
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import rdata

from aggregate.matrix.low_density import cycle_of
from wildharvest import InputError, new

PARTS = ("matA", "matU", "matF", "matC")
ROUNDING = 0.015


def exports(database: pd.DataFrame, folder: Path) -> dict[str, Path]:
    def table(write_matrix, write_names) -> pd.DataFrame:
        flat = database.drop(columns="mat")
        for part in PARTS:
            flat[part] = [write_matrix(np.asarray(getattr(m, part))) for m in database["mat"]]
        names = ["||".join(m.matrixClass["MatrixClassAuthor"]) for m in database["mat"]]
        return flat.assign(MatrixClassAuthor=[write_names(text) for text in names])

    def as_r_does(matrix) -> str:
        return "[" + " ".join(f"{x:.15g}".replace("nan", "NA") for x in matrix.ravel()) + "]"

    paths = {name: folder / f"{name}.csv" for name in ("pandas", "write.csv", "write.csv2")}
    table(lambda matrix: str(matrix.tolist()), str).to_csv(paths["pandas"])
    from_r = table(as_r_does, "[{}]".format)
    style = {"quoting": csv.QUOTE_NONNUMERIC, "na_rep": "NA"}
    from_r.to_csv(paths["write.csv"], **style)
    from_r.to_csv(paths["write.csv2"], sep=";", decimal=",", **style)
    return paths


def verdict(path: Path, row: int, model, out: Path) -> str:
    whole, survival, *young = (np.asarray(getattr(model, part)) for part in PARTS)
    try:
        scenario = new(out, matrix=path, pick={"row": row}, years=1).scenario
    except InputError as error:
        # Of a matrix that was never split, only what stays or grows is surely survival.
        surely = np.tril(whole) if np.isnan(survival).all() else survival
        with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals
            gap = abs(whole - survival - sum(young)).max()
            most = surely.sum(axis=0).max()
        causes = {
            "survives with probability": most > 1 + ROUNDING,
            "is missing": np.isnan(whole).any(),
            "is negative": np.nanmin([whole, survival, *young]) < 0,
            "do not add up": gap > 1e-6,
        }
        for words, is_true in causes.items():
            if words in str(error) and is_true:
                return f"refused: {words}"
        return f"WRONG: row {row}: {error}"
    made = cycle_of(scenario, "plant").whole[0]
    if np.allclose(made, whole, rtol=1e-9, atol=1e-12):
        return "the same"
    is_rescaled = "rescaled" in out.read_text(encoding="utf-8")
    if is_rescaled and np.allclose(made, whole, rtol=ROUNDING, atol=1e-12):
        return "the same, but for survival rescaled to 1"
    return f"WRONG: row {row} differs by {abs(made - whole).max():.3g}"


def main(path: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):
        (database,) = (thing.data for thing in rdata.read_rda(path).values())
    wrong = False
    with tempfile.TemporaryDirectory() as scratch:
        for form, file in ({"rda": path} | exports(database, Path(scratch))).items():
            verdicts = Counter(
                verdict(file, row, model, Path(scratch, f"{form}-{row}.toml"))
                for row, model in enumerate(database["mat"], start=1)
            )
            print(form, dict(verdicts), flush=True)
            wrong |= any(text.startswith("WRONG") for text in verdicts)
    return wrong


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
