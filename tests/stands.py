"""Small scenarios whose answers can be worked out by hand."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"  # small invented scenarios, each with a known answer


def stand(initial, *events, stages=None, **keys):
    stages = stages or ["young", "adult", "old", "ancient"][: len(initial)]
    calendar = [{"name": f"event {i}", **event} for i, event in enumerate(events, start=1)]
    populations = {"plant": {"stages": stages, "initial": initial}}
    return {"years": 1, "populations": populations, "calendar": calendar, **keys}


SEED_FALL = {"name": "seed fall", "reproduce": [[0, 2], [0, 0]]}
GROWTH = {"name": "growth", "transitions": [[0, 0], [0.3, 0.8]]}
CUT = {"name": "cut", "harvest": {"stages": ["adult"], "share": 0.2}}

LOGGED_STAND = """
format = 1
title = "A logged stand"
years = 20

[parameters]
logging = 0.02

[populations.mahogany]
stages = ["seedling", "juvenile", "adult"]
initial = [180, 40, 54]

[[calendar]]
name = "drought"
season = "dry"
survive = { seedling = "0.6 / (1 + 0.002 * census(adult))", juvenile = 0.97, adult = 0.99 }

[[calendar]]
name = "logging"
season = "dry"
harvest = { stages = ["adult"], share = "logging", every = 5 }

[[calendar]]
name = "seed fall"
season = "wet"
reproduce = { adult = 0.8 }

[[calendar]]
name = "growth"
season = "wet"
grow = { seedling = 0.01, juvenile = 0.02 }
"""

MAHOGANY_COUNTS = (
    "year,seedling,juvenile,adult\n2004,18,18,54\n2005,12,19,53\n2006,10,19,53\n2007,8,18,54\n"
)
