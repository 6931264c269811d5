"""Propose how the records of a census fit together: whose each is, when, and which are spare."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._data import read
from wildharvest._data.account import Account
from wildharvest._data.description import ALIVE, DEAD, MISSING, NOT_YET, Description
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose import dates, tags
from wildharvest._data.propose.times import censuses_and_times


def placed_in_time(records: pd.DataFrame, description: Description, name: str) -> pd.DataFrame:
    """Add what one table says of when: its `year`, `visit` and the year in its `name`."""
    part, roles = description.part, description.roles
    year, visit, date = pd.Series(np.nan, records.index), "", records["date"]
    if part.year is not None and not 0 <= date.dropna().median() - part.year < 2:
        date = np.nan  # one column of dates for a whole wide table is no use for each of its years
    if "year" in roles:
        year = part.table.numbers(roles["year"][0])
        if (lacking := (year % 1 != 0) & (records["status"] != MISSING).to_numpy()).any():
            place = part.table.place(lacking, roles["year"][0])
            raise InputError(f"{place}: expected a whole year. Fill it in.")
    elif "census" in roles:
        visit = records["when"]
        years = {own: dates.year_in(own) for own in visit.unique()}
        if all(years.values()) and len({*years.values()}) == len(years):
            year = visit.map(years).astype(float)
    if part.name:  # a row of a wide table is one plant, tagged or not
        lines = "line " + records["line"].astype(str).astype(object)
        records = records.assign(tag=records["tag"].mask(records["tag"] == "", lines))
    named_year = part.year or dates.year_in(name) or np.nan
    return records.assign(
        year=year,
        visit=visit,
        date=date,
        name=name,
        named_year=named_year,
        is_next=part.is_next,
        is_a_step_later=part.is_next and not part.has_own_year,
    )


def joined(records: pd.DataFrame, accounts: list[Account], reading: ReadOptions) -> pd.DataFrame:
    """Return the records to be kept, each with its `plant`, `census` and `time`."""
    records = _with_pairs_linked(tags.in_one_spelling(records), accounts[0])
    records = _without_the_unseen(records, accounts, reading)
    if "old_tag" in records:
        records["tag"] = _with_first_tags(records)
    records["tag"] = tags.without_leading_zeros(records)
    records["plant"] = tags.name_plants(records, reading.stems, ["file", "year", "visit", "date"])
    records["census"], records["time"] = censuses_and_times(records, accounts[0], reading)
    records = _apart_by_file(records, accounts[0])
    reading.log.used.add("stems")
    if "recruit" in records:  # a mark in any of its records is the plant's
        marks = records["recruit"].astype(float).groupby(records["plant"]).transform("max")
        records["recruit"] = marks != 0
    if records["is_other"].any():
        records = _set_aside(
            records, _are_of_other_species(records, accounts[0]), accounts, "other species"
        )
    if not records.duplicated(["plant", "census", "stem"]).any():
        return records
    records = records.sort_values("is_next", kind="stable")
    compared = [n for n in ("stem", "status", "size", "stage", "fate", "fruit") if n in records]
    repeated, are_pairs = (
        records.duplicated(["plant", "census", *compared]),
        records["is_next"].any(),
    )
    if repeated.sum() > max(1, 0.1 * len(records)) and not are_pairs:
        _ask_for_one_record(records, accounts, reading)  # too many to be slips
    elif repeated.any() and not are_pairs:
        accounts[0].warn(f"{repeated.sum():,} repeated records were counted once.")
    repeated |= records["is_next"] & records.duplicated(["plant", "census", "stem"])
    records = _set_aside(records, repeated, accounts, "repeated")
    _ask_for_one_record(records, accounts, reading)
    return records


def _set_aside(
    records: pd.DataFrame, chosen: pd.Series, accounts: list[Account], outcome: str = ""
) -> pd.DataFrame:
    read.enter(records[chosen], outcome or records.loc[chosen, "status"], accounts)
    return records[~chosen].copy()


def _without_the_unseen(
    records: pd.DataFrame, accounts: list[Account], reading: ReadOptions
) -> pd.DataFrame:
    is_unseen, is_untagged = records["status"].isin([MISSING, NOT_YET]), records["tag"] == ""
    if "fate" not in records and (count := (is_untagged & ~is_unseen).sum()):
        if count > 0.2 * len(records):
            raise InputError(
                f"{count:,} rows have no tag under '{accounts[0].columns['plant']}'. If a blank"
                " means the same as above, add `fill_down=True`; otherwise fill them in."
            )
        accounts[0].warn(f"{count:,} rows with no tag were left out.")
        records["status"], is_unseen = (
            records["status"].mask(is_untagged, MISSING),
            is_unseen | is_untagged,
        )
    if is_unseen.all():
        raise InputError("no plant in it has a size or a stage. Is it the right file?")
    return _set_aside(records, is_unseen, accounts)


def _with_pairs_linked(records: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Date the second of each pair. If no tag links the years' pairs, keep them apart."""
    is_next, is_later = records["is_next"], records["is_a_step_later"]
    years = np.sort(records.loc[~is_next, "year"].dropna().unique())
    if len(years) < 2 or not is_next.any():
        return records.assign(year=records["year"] + is_later)
    gap, measure = np.diff(years).min(), "stage" if "stage" in records else "size"
    linked = records.assign(year=records["year"] + gap * is_later)
    seen = linked.dropna(subset=measure)
    links = seen[seen["is_next"]].merge(
        seen[~seen["is_next"]], on=["plot", "subplot", "tag", "stem", "year"]
    )
    if (links[f"{measure}_x"] == links[f"{measure}_y"]).mean() > 0.5:
        return linked
    account.warn(
        "no tag links the pairs of one year to those of the next, so each row is a plant of its"
        " own, followed for one step. The start is the end of the last year's pairs."
    )
    year, lines = records["year"] + is_later, "line " + records["line"].astype(str).astype(object)
    first = year.mask(is_next).groupby(lines).transform("min").fillna(year - gap)
    return records.assign(pairs_from=first, year=year, tag=lines)


def _with_first_tags(records: pd.DataFrame) -> pd.Series:
    """Follow each plant that was tagged again back to the tag that it had first."""
    retagged = records[
        (records["old_tag"].fillna("") != "") & (records["old_tag"] != records["tag"])
    ]
    older = retagged.set_index(["plot", "tag"])["old_tag"].to_dict()
    found = records["tag"]
    for _ in range(records["file"].nunique() + records["when"].nunique()):
        found = pd.Series(
            [older.get(key, key[1]) for key in zip(records["plot"], found, strict=True)],
            found.index,
            object,
        )
    return found


def _apart_by_file(records: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Take files or sheets for plots where, but for their years, each has several censuses."""
    if records["name"].nunique() == 1 or (records["plot"] != "").any():
        return records
    bare = {name: dates.YEAR.sub("", name).strip(" _-") for name in records["name"].unique()}
    names = records["name"].map(bare).astype(object)
    spans_censuses = records["census"].groupby(names).nunique().min() > 1
    if not spans_censuses or names.groupby(records["census"]).nunique().max() == 1:
        return records
    account.warn(
        f"{listed(names.unique())} were taken as plots of one population. To read only one, give"
        " its files alone, or choose its sheets with `pick`."
    )
    return records.assign(plot=names, plant=names + " / " + records["plant"])


def _are_of_other_species(records: pd.DataFrame, account: Account) -> pd.Series:
    """A plant is of the species that it was given last. A tag used again is of two plants."""
    own = records[records["is_other"].groupby(records["plant"]).transform("any")]
    own = own.sort_values(["plant", "census"])
    before = own.groupby("plant").shift()
    ratio = own["size"] / before["size"]
    is_another = (before["status"] == DEAD) | (before["census"] == own["census"]) | (ratio < 0.7)
    changes = before["is_other"].notna() & (before["is_other"] != own["is_other"])
    is_one = ~(changes & (is_another | (ratio > 5))).groupby(own["plant"]).transform("any")
    decides = own["is_other"].where((own["status"] == ALIVE) & own["is_named"])
    ends_as_other = decides.groupby(own["plant"]).transform("last").fillna(True).astype(bool)
    names_given = own[is_one & own["is_named"]].groupby("plant")["is_other"].nunique()
    if renamed := int((names_given > 1).sum()):
        account.warn(
            f"{renamed:,} plants change species between censuses. Each was taken to be of the"
            " species that it was given last."
        )
    return ends_as_other.where(is_one, own["is_other"]).reindex(records.index, fill_value=False)


def _ask_for_one_record(
    records: pd.DataFrame, accounts: list[Account], reading: ReadOptions
) -> None:
    twice, is_measured = records.duplicated(["plant", "census", "stem"]), "stage" not in records
    if not twice.any() or (is_measured and reading.stems == "largest"):
        return
    second = records[twice].iloc[0]
    stems = " If they are its stems, add `stems='largest'`." if is_measured else ""
    reading.ask(
        "stems",
        f"{accounts[second['file']].source}: line {second['line']}: plant {second['tag']} has two"
        f" records in one year ({twice.sum():,} such).{stems} If tags start again in each plot,"
        f" or the rows are of several censuses, name that column with {to_name('plot')} or"
        f" {to_name('year')}; otherwise keep one.",
    )
