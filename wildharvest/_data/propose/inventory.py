"""Describe an inventory: a row for each tree or stem, or a tally."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._data import read
from wildharvest._data.description import Description, Part
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose import coordinates, headings, rows, sizes, status, tags
from wildharvest._data.propose.draft import Draft, find_table, roles_in
from wildharvest._data.sheets.names import key, words
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.table import Table

_SLIPS = 0.02  # the share of tags that may be repeated by mistake


def find_inventory(sheet: Sheet, reading: ReadOptions) -> Table | None:
    def is_header(cells: list[str]) -> bool:
        named = key(reading.named("size"))
        widths = [cell for cell in cells if key(cell) == named or not headings.is_length(cell)]
        return "size" in roles_in(widths, reading) or any(map(headings.is_size_class, cells))

    table = find_table(sheet, reading, is_header)
    # A sheet of notes may mention the headings, but it holds no numbers.
    cells = sheet.values[table.grid[:200]].ravel().tolist() if table else []
    return table if any(str(c).lstrip("<>=≥[('- ")[:1].isdigit() for c in cells) else None


def drafted(table: Table, reading: ReadOptions, *more_roles: str, kind: str = "inventory") -> Draft:
    draft = Draft(Part(table), reading, (*rows.OF_PLANTS, "quadrat_x", "quadrat_y", *more_roles))
    for column in [] if draft.candidates("size") else draft.without_a_role():
        if headings.is_size_class(draft.heading(column)):
            draft.reassign(column, "size")
    # A column headed "tree" that repeats a few words holds species, and not tags.
    for column in draft.candidates("plant"):
        counted = table.tally(column)
        are_words = all(len(name) > 2 and not re.search(r"\d", name) for name in counted)
        if counted and are_words and len(counted) <= counted.total() / 2:
            is_tree = not headings.core(draft.heading(column)) and not draft.candidates("species")
            draft.reassign(column, "species" if is_tree else None)
    rows.choose_rows(draft, kind)
    draft.take("plant")
    draft.take("stem")
    for role in ("site", "plot", "subplot"):
        draft.use(role, *draft.candidates(role))
    return draft


def describe(draft: Draft, *, beside_census: bool) -> Description:
    _choose_one_census(draft)
    columns = sizes.size_columns(draft)
    if not columns:
        raise InputError("no column of sizes is left. Name one with `column`.")
    status.propose_status(draft, sizes.are_measured(draft.table, columns))
    described = [
        sizes.propose_sizes(draft, column, of_trunks=True, one_of_many=beside_census)
        for column in columns
    ]
    size, top, _ = read.read_sizes(draft.table, described[0])
    _propose_counts(draft, pd.Series(size), are_classes=not np.isnan(top).any())
    _find_where_tags_start_again(draft, pd.Series(size))
    return draft.described(sizes=tuple(described), points=coordinates.points_of(draft))


def _names(draft: Draft, *more: int) -> pd.Series:
    roles = ("site", "plot", "subplot", "plant", "stem")
    columns = [column for role in roles for column in draft.roles.get(role, ())]
    return pd.Series(draft.table.codes(*columns, *more), dtype=object)


def _choose_one_census(draft: Draft) -> None:
    """Tagged trees may have been measured over some years, if each was measured once."""
    plant = draft.first("plant")
    is_tagged = plant is not None and draft.table.tally(plant).total() == len(draft.table)
    for role in ("year", "census"):
        if draft.candidates(role) and not (is_tagged and _names(draft).is_unique):
            rows.require_one(draft, role)


def _propose_counts(draft: Draft, size: pd.Series, *, are_classes: bool) -> None:
    table, steps = draft.table, size.diff().dropna().to_numpy()
    is_tally = are_classes or (len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0]))
    columns, plant = rows.count_columns(draft, is_tally=is_tally), draft.first("plant")
    draft.use("count", *columns)
    if not columns:
        # After a column of size classes, one headed "No." may count the trees and not name them.
        if is_tally and size.is_unique and plant is not None and "plant" not in draft.named:
            is_after = plant > draft.roles["size"][0] and table.is_numeric(plant)
            if is_after and not draft.is_numbering(plant):
                rows.ask_whether_a_count(draft, plant)
        return
    others = [column for column in draft.without_a_role() if is_tally and table.is_numeric(column)]
    if others and "count" in draft.named:
        every = ",".join(map(draft.heading, [*columns, *others]))
        draft.account.doubt(
            f"{listed(map(draft.heading, others))} was not used. If it counts more trees, as of"
            f" another plot, add them up with {to_name('count', every)}."
        )
    if "ha" in words(draft.heading(columns[0])):
        if draft.reading.area not in (None, 1):
            raise InputError(
                f"the counts under '{draft.heading(columns[0])}' are for one hectare. Leave `area`"
                " out, and give `scale` to a run for a larger stand."
            )
        draft.account.warn("the counts are for one hectare, so that is the stand's area.")


def _find_where_tags_start_again(draft: Draft, size: pd.Series) -> None:
    """Find a column of plots under an unknown heading: not one of stems, nor one of censuses."""
    if draft.reading.stems or "count" in draft.roles or "plant" not in draft.roles:
        return
    if (names := _names(draft)).is_unique:
        return
    if (size / size.groupby(names).shift()).dropna().between(0.95, 1.5).mean() > 0.7:
        return  # the same trees, measured again
    for column in draft.without_a_role():
        values = pd.Series(draft.table.codes(column))
        in_blocks = (values != values.shift()).sum() == values.nunique() <= len(values) / 2
        if in_blocks and _names(draft, column).is_unique:
            draft.use("subplot", column)
            draft.account.warn(f"tags were taken to start again in each '{draft.heading(column)}'.")
            return


def extra_stems(draft: Draft, records: pd.DataFrame) -> pd.Series:
    """Mark the records that are further stems of a tree."""
    reading, account, heading = draft.reading, draft.account, draft.account.columns.get("plant")
    reading.log.used.add("stems")
    none = pd.Series(False, records.index)
    if reading.stems == "each" or "count" in draft.roles:
        return none
    if reading.stems is None:
        _doubt_hidden_stems(draft, records)
        repeated = records.duplicated(["plant", "stem"])
        if repeated.mean() > _SLIPS:
            line, tag = records.loc[repeated.idxmax(), ["line", "tag"]]
            draft.ask(
                "stems",
                f"{repeated.sum():,} rows repeat a tag under '{heading}', such as {tag} on line"
                f" {line}. If they are stems of one tree, add `stems='largest'`; if each is a tree,"
                " `stems='each'`; if they are several censuses, choose one with `pick`.",
            )
        elif repeated.any() and "stem" not in draft.roles:
            account.warn(
                f"{repeated.sum():,} rows repeat a tag, and were counted as trees of their own. If"
                " they are stems, add `stems='largest'`."
            )
            return none
    extra = read.is_extra_stem(records, [])
    if extra.any():
        account.mention(
            "a tree with several stems was counted once, by its largest living stem."
            " `stems='each'` counts every stem."
        )
    return extra


def _doubt_hidden_stems(draft: Draft, records: pd.DataFrame) -> None:
    account, has_stems, has_tags = draft.account, "stem" in draft.roles, "plant" in draft.roles
    if has_stems and not has_tags:
        account.doubt(
            "it has stems but no column of trees, so each stem was counted as a tree. Name that"
            f" column with {to_name('plant')}."
        )
    elif not has_stems and (lettered := tags.lettered(records["tag"])):
        account.doubt(
            f"tags such as {listed(lettered[:2])} were counted as trees of their own. If they are"
            " stems of one tree, add `stems='largest'`."
        )
    untagged = (records["tag"] == "").sum()
    if has_tags and 0 < untagged < len(records) and has_stems:
        draft.ask(
            "fill_down",
            f"{untagged:,} stems have no tag under '{account.columns['plant']}'. If they belong to"
            " the tree above, add `fill_down=True`; if each is a tree, `stems='each'`.",
        )
    elif has_tags and 0 < untagged < len(records):
        account.doubt(
            f"{untagged:,} rows with no tag were counted as trees. If they are stems of the tree"
            " above, add `fill_down=True` and `stems='largest'`."
        )
