"""Count the new plants that each visit found, and give them to their parents' treatment."""

from typing import NamedTuple

import pandas as pd

from aggregate.inference.missed import Missed, missed_in
from wildharvest._building.censuses.following import Followed

_VISIT = ["plot", "census"]


class Newcomers(NamedTuple):
    """`table` has the plants that are `new`, and those of them that were only `overlooked`."""

    table: pd.DataFrame  # with plot, census and state
    missed: Missed

    def after(self, visits: pd.DataFrame) -> pd.DataFrame:
        """Return those of the visits that follow these."""
        return self.table.merge(visits[["plot", "following"]].set_axis(_VISIT, axis=1))


def newcomers(followed: Followed) -> Newcomers:
    plants = followed.plants
    if "recruit" in plants or "end" in plants:
        missed = Missed(0, 0.0, pd.Series(0.0, plants.index))
    else:
        missed = missed_in(plants, plants["state"] >= 0)
    table = plants[[*_VISIT, "state"]].assign(
        new=plants["new"] * plants["count"], overlooked=missed.stand_ins * plants["count"]
    )
    return Newcomers(
        table[(table["state"] >= 0) & (table["new"] + table["overlooked"] > 0)], missed
    )


def share_of(own: Followed, everyone: Followed, last_stage: int) -> Newcomers:
    """Return a treatment's share of each plot's newcomers, by its share of the parents there."""
    parts, wholes = (_parents(one.plants, everyone.plants, last_stage) for one in (own, everyone))
    shares = (parts.reindex(wholes.index, fill_value=0) / wholes).ffill(axis=1).iloc[:, -1]
    visits = everyone.visits.dropna().join(shares.rename("share"), on=_VISIT)
    visits = visits[["plot", "following", "share"]].set_axis([*_VISIT, "share"], axis=1)
    table, missed = newcomers(everyone)
    table = table.merge(visits.dropna())
    for column in ("new", "overlooked"):
        table[column] *= table["share"]
    return Newcomers(table, missed)


def _parents(plants: pd.DataFrame, everyone: pd.DataFrame, last_stage: int) -> pd.DataFrame:
    """Measure them at each visit in ever better ways: all plants, the last stage, and fruit."""
    living = plants[plants["state"] >= 0]
    measures = {"plants": 1.0, "last stage": living["state"] == last_stage}
    if "fruit" in everyone:
        measures["fruit"] = living["fruit"].fillna(0)
    table = pd.DataFrame(measures).astype(float).mul(living["count"], axis=0)
    return table.groupby([living[name] for name in _VISIT]).sum()
