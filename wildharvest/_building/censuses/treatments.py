"""Keep the treatments of a census apart, as far as its design allows."""

import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._building.censuses.following import Followed
from wildharvest._data.account import Doubt
from wildharvest._data.description import EMPTY
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.names import code


def apart(plants: pd.DataFrame, reading: ReadOptions, notes: list[str]) -> dict[str, pd.DataFrame]:
    if "treatment" not in plants or plants["treatment"].dropna().map(code).nunique() < 2:
        return {"": plants}
    if reading.read_as == "years":
        notes.append("The plants of all treatments were taken together.")
        return {"": plants}
    given = plants["treatment"].mask(plants["treatment"] == "")
    by_plant = given.dropna().map(code).groupby(plants["plant"])
    if by_plant.nunique().max() > 1:
        raise InputError(
            "plants pass from one treatment to another, so the treatments cannot be told apart."
            " Choose years with `pick`; or take all plants together with `read_as='years'`; or mark"
            " each harvest in a column, and use `wildharvest fit`."
        )
    spellings = {code(name): name for name in given.dropna().unique()}
    names = plants["plant"].map(by_plant.first()).map(spellings).fillna("none")
    is_empty = plants["status"] == EMPTY  # such a visit is of the treatments that the plot has
    empty, found = plants[is_empty], {}
    for name, own in plants[~is_empty].groupby(names, sort=False):
        found[str(name)] = pd.concat([own, empty[empty["plot"].isin(own["plot"])]])
    return found


def are_mixed(treatments: dict[str, pd.DataFrame], notes: list[str]) -> bool:
    """Whether some plot holds several treatments, so that a recruit's own says nothing."""
    plots = pd.concat([own["plot"].drop_duplicates() for own in treatments.values()])
    has_young = [(own["state"] == 0).any() for own in treatments.values()]
    if (plots == "").all() and all(has_young):
        said = (
            "The file has no plots, so each recruit was taken as the offspring of its own"
            " treatment. If the treatments are mixed on the ground, add a column headed plot."
        )
        notes.append(Doubt(said))
        return False
    if plots.duplicated().any():
        said = (
            "Some plots hold several treatments, so their recruits were shared among all the"
            " parents there. If each treatment has its own part of a plot, give those as plots."
        )
        if any("fruit" in own for own in treatments.values()):
            notes.append(said)
        else:
            unseen = (
                "With no counts of fruit, any harm to recruitment cannot show: the untreated rate"
                " would then be too low, and the treated one too high."
            )
            notes.append(Doubt(f"{unseen} {said}"))
    return bool(plots.duplicated().any())


def with_the_stages_of_all(
    own: Followed, everyone: Followed, treatment: str, stages: list[str], notes: list[str]
) -> Followed:
    """A treatment may be given to some stages only. The others then live as all such plants do."""
    lent = everyone.moves[~everyone.moves["state"].isin(own.moves["state"])]
    if lent.empty:
        return own
    names = listed(stages[state] for state in sorted(lent["state"].unique()))
    notes.append(f"No plant of {treatment} was followed from {names}, so the others stand in.")
    return own._replace(moves=pd.concat([own.moves, lent]))
