"""Invent the inventory of one timber species on 500 ha, down to 20 cm."""

import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
young, old = 20 + rng.exponential(22, 900), rng.normal(85, 14, 220)
diameters = rng.permutation([*young[young < 160], *old]).round()
pd.DataFrame({"tree": range(1, len(diameters) + 1), "dbh_cm": diameters.astype(int)}).to_csv(
    "inventory.csv", index=False
)
