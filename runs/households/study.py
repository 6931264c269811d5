"""Compare a closed season with a refuge, and check the households against the equations."""

from households import Village

import wildharvest

OUTCOMES = ["seedlings", "nuts", "agoutis_killed"]

if __name__ == "__main__":
    rules = ["scenario.toml", "closed-season.toml", "refuge.toml"]
    compared = wildharvest.compare(*rules, model=Village, outcome=OUTCOMES, replicates=60, seed=1)
    print(compared.answer)

    check = wildharvest.run(
        "scenario.toml", set={"at_random": 1}, model=Village, replicates=300, seed=1
    )
    print(check.answer)
