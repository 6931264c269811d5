"""Propose which records are of one plant."""

import re

import pandas as pd

from wildharvest._data.tidy import comparable

_STEM_LETTER = re.compile(r"(?<=\d)([a-zA-Z]|\.\d)$")


def in_one_spelling(records: pd.DataFrame) -> pd.DataFrame:
    """Give each plot and tag the spelling that it had first: A-12 is a12."""
    spelled = {}
    for name in {"plot", "subplot", "tag", "stem"} & {*records}:
        distinct = pd.Series(records[name].unique(), dtype=object)
        first = distinct.groupby(comparable(distinct), sort=False).transform("first")
        if not first.equals(distinct):
            spelled[name] = (
                records[name].map(dict(zip(distinct, first, strict=True))).astype(object)
            )
    return records.assign(**spelled)


def without_leading_zeros(records: pd.DataFrame) -> pd.Series:
    """A spreadsheet turns tag 007 into 7. They are one plant, unless some file has both."""
    tags, files = records["tag"], records["file"]
    bare = {
        tag: tag.lstrip("0") or tag for tag in tags.unique() if tag[:1] == "0" and tag.isdecimal()
    }
    if not bare or files.nunique() == 1:
        return tags
    short = tags.map(lambda tag: bare.get(tag, tag)).astype(object)
    return short if short.groupby(files).nunique().equals(tags.groupby(files).nunique()) else tags


def name_plants(records: pd.DataFrame, stems: str | None, within: list[str]) -> pd.Series:
    """Return a name for each record's plant. Tags may start again in each plot or subplot."""
    names, has_stems = records["tag"], (records["stem"] != "").any()
    may_be_lettered = stems == "largest" and not has_stems
    if may_be_lettered and not records.duplicated(["plot", "tag", *within]).any():
        names = names.str.replace(_STEM_LETTER, "", regex=True)
    if (records["subplot"] != "").any():
        marks = ["plot", "tag", "stem", *within]
        repeats = records.duplicated(marks).sum()
        if repeats and repeats > records.duplicated([*marks, "subplot"]).sum():
            names = records["subplot"] + " / " + names
    if (records["plot"] != "").any():
        names = records["plot"] + " / " + names
    if stems == "each" and has_stems:
        names = names + " / " + records["stem"]
    untagged = records.index[records["tag"] == ""]
    numbered = pd.Series([f"row {i + 1}" for i in untagged], untagged, dtype=object)
    return names.astype(object).mask(records["tag"] == "", numbered)


def lettered(tags: pd.Series) -> list[str]:
    """Return tags such as 12a and 12b, which are often the stems of one tree."""
    tags = tags.drop_duplicates()
    return tags[tags.str.replace(_STEM_LETTER, "", regex=True).duplicated(keep=False)].tolist()
