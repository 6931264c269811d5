"""Check that the sizes of one census follow plausibly from those of the census before."""

import pandas as pd

from lifecycle.errors import InputError
from wildharvest._data.account import Account
from wildharvest._data.records import headings
from wildharvest._data.sheets.names import key

_ENOUGH = 30  # plants, to judge a correlation by


def require_like_units(tidy: pd.DataFrame, accounts: list[Account]) -> None:
    """Trees do not all double or halve between censuses: the unit or the measure has changed."""
    measured = tidy[tidy["size"] > 0]
    before = measured.groupby("plant", sort=False)["size"].shift()
    ratios = (measured["size"] / before)[before > 0].groupby(measured["census"])
    for census, ratio in ratios.median().items():
        first = measured[measured["census"] == census].iloc[0]
        is_large = before[measured["census"] == census].median() >= 10
        if ratio < 0.4 or ratio > 8 or (ratio > 2.8 and is_large):
            raise InputError(
                f"at the census of {int(census)} ({accounts[first['file']].source}) most plants are"
                f" {ratio:.2g} times their size before. If the unit or the measure changed, put it"
                " in each heading, as in dbh_mm and girth_cm."
            )


def require_same_plants(tidy: pd.DataFrame, accounts: list[Account]) -> None:
    """Trunks keep their order of size. If they do not, each census numbered its trees anew."""
    measured = tidy[tidy["size"] > 0]
    pairs = measured.assign(before=measured.groupby("plant", sort=False)["size"].shift())
    for census, own in pairs[pairs["before"] > 0].groupby("census"):
        shrunk = (own["size"] < 0.9 * own["before"]).mean()
        if len(own) < _ENOUGH or shrunk < 0.15 or own[["size", "before"]].nunique().min() < 2:
            continue
        if own["size"].rank().corr(own["before"].rank()) > 0.4:
            continue
        account = accounts[own["file"].iloc[0]]
        doubt = (
            f"at the census of {int(census)}, {shrunk:.0%} of the plants have shrunk by over a"
            " tenth, and their sizes bear little relation to those before. A tag must mean the same"
            " plant at every census: if another column does, name it with"
            " `column={'plant': 'HEADING'}`."
        )
        # Herbs, and shrubs that are cut back, can do this.
        is_of_trunks = headings.BREAST_HEIGHT.search(key(account.columns.get("size", "")))
        if is_of_trunks and own["before"].median() >= 10:
            raise InputError(doubt)
        account.warn(doubt)
