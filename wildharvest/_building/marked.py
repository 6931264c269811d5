"""Turn a tidy census into the steps of marked plants, in the stages and traits of a scenario."""

import numpy as np
import pandas as pd

from aggregate.inference.marked.steps import ALIVE, Steps, heading
from aggregate.inference.sized.records import has_moved
from lifecycle.errors import InputError, listed
from lifecycle.formula.spatial import Mapped, Neighbours
from lifecycle.formula_list import any_reads
from lifecycle.scenario import Scenario
from wildharvest._building import covariates
from wildharvest._building.censuses.estimating import NEARLY_A_YEAR
from wildharvest._building.censuses.following import follow, span_of_fates, visits_of
from wildharvest._building.censuses.stages import DEAD, TOO_SMALL, UNKNOWN, Staged
from wildharvest._building.in_its_terms import Terms, in_its_terms
from wildharvest._building.marked_recruits import recruits_of, without_the_overlooked
from wildharvest._data.tidy import Tidy


def reads_places(scenario: Scenario) -> bool:
    return any_reads(
        [f for f in scenario.formulas if f.use in ("rate", "change")], Mapped, Neighbours
    )


def steps_of(
    census: Tidy, scenario: Scenario, harvests: dict[str, str], area: float | None, notes: list[str]
) -> Steps:
    """`harvests` gives the covariate that records each harvest, and `area` that of each plot."""
    terms = in_its_terms(census, scenario)
    plants, visits = followed(terms, notes)
    names = covariates.fill_in(plants, harvests, notes)
    if "x" in plants:
        plants = _placed(plants, notes)
    if "end" in plants:
        span = span_of_fates(plants[plants["state"] >= 0], notes)
        is_paired = "pairs_from" in plants or (visits["gap"] - span).abs().max() < 0.5
        has_recruits = (visits["gap"].notna() & is_paired) & plants["tagged"].all()
        visits = visits.assign(gap=span, years=span, has_recruits=has_recruits)
        visits = _numbered(visits, plants, scenario, area)
        rows = plants[plants["state"] >= 0].assign(later=np.nan, gap=span, years=span)
        rows = rows.merge(visits[["plot", "census", "visit"]])
    else:
        visits = visits[visits["gap"].notna()].assign(has_recruits=plants["tagged"].all())
        visits = _numbered(visits, plants, scenario, area)
        rows = _at_visits(_linked(plants), visits)
    rows["end"] = rows["end"].replace(TOO_SMALL, DEAD)
    if terms.size and terms.grows:
        rows["end"] = rows["end"].mask(rows["end"] >= 0, ALIVE)
    rows["years"] = _in_years(rows["years"], rows["gap"], finely=bool(terms.size))
    if (rows["end"] == UNKNOWN).all():
        raise InputError(
            "no plant can be followed from one census to the next. There must be two censuses, and"
            " the tags must match."
        )
    first = terms.stages[0]
    for name in ("state", "end"):
        rows[name] = rows[name].mask(rows[name] >= 0, rows[name] + first)
    recruits = recruits_of(plants, visits, terms).assign(chance=1.0)
    if "end" not in plants and "recruit" not in plants:
        recruits = without_the_overlooked(recruits, plants, rows, visits, terms, notes)
    if any(name.startswith("offspring in ") for name in plants):
        visits["has_recruits"] = True
    seen = pd.concat([rows["state"], rows["end"], recruits["end"]])
    stages = tuple(stage for stage in terms.stages if stage >= seen[seen >= 0].min())
    table = _table(rows.rename(columns={"state": "start"}), terms, names)
    return Steps(table, visits, recruits, terms.population, stages, terms.size, names, harvests)


def followed(terms: Terms, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the plants, with `new` marked, and the visits. Subplots are joined into their plot."""
    names = [str(stage) for stage in terms.stages]
    plants, _, visits = follow(Staged(terms.plants, names, is_sized=False), notes)
    if plants["by_subplot"].any() and "pairs_from" not in plants:
        plants = plants.assign(plot="")
        visits = visits_of(plants, notes)
    return plants, visits


def _placed(plants: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    plants[["x", "y"]] = plants.groupby("plant", sort=False)[["x", "y"]].transform("first")
    is_lost = plants[["x", "y"]].isna().any(axis=1) & (plants["status"] != "empty")
    if (names := plants.loc[is_lost, "plant"].unique()).size:
        notes.append(
            f"{len(names):,} plants have no coordinates, and were left out: {listed(names[:3])}."
        )
    return plants[~is_lost]


def _in_years(years: pd.Series, gaps: pd.Series, *, finely: bool) -> pd.Series:
    """Yearly censuses are a year apart, whatever their dates."""
    is_yearly = (gaps == 1) & ((years - 1).abs() < NEARLY_A_YEAR)
    return years.where(years > 0, gaps).mask(is_yearly, 1.0).round(3 if finely else 1).clip(0.1)


def _numbered(
    visits: pd.DataFrame, plants: pd.DataFrame, scenario: Scenario, area: float | None
) -> pd.DataFrame:
    visits = visits.sort_values(["plot", "census"], ignore_index=True)
    visits["visit"] = visits.index
    visits["following"] = visits.groupby("plot")["visit"].shift(-1, fill_value=-1)
    visits["years"] = _in_years(visits["years"], visits["gap"], finely=True)
    visits["year"] = (visits["census"] - plants["census"].min()).round() + 1
    areas = plot_areas(plants, scenario, area)
    return visits.assign(scale=scenario.area / visits["plot"].map(areas))


def plot_areas(plants: pd.DataFrame, scenario: Scenario, area: float | None) -> pd.Series:
    """Each plot is one of the scenario's patches, unless it starts from all the plots together."""
    plots = plants["plot"].unique()
    if heading("area") in plants:
        areas = plants.groupby("plot")[heading("area")].median()
        if not (areas > 0).all():
            raise InputError(f"plot '{areas.index[~(areas > 0)][0]}' has no area. Fill it in.")
        return areas
    if area is None and "pairs_from" not in plants and _starts_from(plants, scenario):
        area = scenario.area / len(plots)
    return pd.Series(area or scenario.area / scenario.patches, plots)


def _starts_from(plants: pd.DataFrame, scenario: Scenario) -> bool:
    is_last = plants["census"] == plants.groupby("plot")["census"].transform("max")
    standing = plants.loc[is_last & (plants["state"] >= 0), "count"].sum()
    stated = [getattr(count.bind({}), "value", 0.0) for count in scenario.initial]
    return bool(abs(sum(stated) - standing) < 0.5)


def _linked(plants: pd.DataFrame) -> pd.DataFrame:
    """Join each living plant's record to its next. `until` ends the time when it surely lived."""
    is_last = ~plants["plant"].duplicated(keep="last")
    known = plants[(plants["state"] != UNKNOWN) | is_last]
    following = known.groupby("plant", sort=False)[["state", "census", "time", "measured"]].shift(
        -1
    )
    later = following["measured"].where(known["measured"].notna())
    rows = known.assign(
        end=following["state"].replace(UNKNOWN, ALIVE).fillna(UNKNOWN).astype(int),
        gap=following["census"] - known["census"],
        years=following["time"] - known["time"],
        later=later.mask(has_moved(known)),
        until=following["census"] + 1e-6 * (following["state"] == UNKNOWN),
    )
    rows["until"] = rows["until"].mask(rows["end"].isin([DEAD, TOO_SMALL]))
    return rows[rows["state"] >= 0]


def _at_visits(rows: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """A plant that was missed, and found alive later, still crowded others and bore young."""
    when = visits[["plot", "census", "visit", "gap", "years"]]
    rows = rows.merge(when, on=["plot", "census"], suffixes=("", " of visit"))
    missed = rows[rows["until"] > rows["census"] + rows["gap of visit"]]
    missed = missed.drop(columns=["visit", "gap of visit", "years of visit"]).merge(
        when, on="plot", suffixes=("", " of visit")
    )
    is_between = missed["census of visit"].between(missed["census"], missed["until"], "neither")
    rows = pd.concat(
        [rows, missed[is_between].assign(end=UNKNOWN, later=np.nan)], ignore_index=True
    )
    for name in ("gap", "years"):
        rows[name] = rows[name].mask(rows["end"] == UNKNOWN, rows[f"{name} of visit"])
    return rows


def _table(rows: pd.DataFrame, terms: Terms, names: tuple[str, ...]) -> pd.DataFrame:
    """Plants that are alike in every way share a row."""
    kept = ["visit", "start", "end", "gap", "years", *map(heading, names), *{"x", "y"} & {*rows}]
    rows = covariates.without_the_unknown(rows, names)
    if not terms.size and "x" not in rows:
        alike = rows.groupby(kept, as_index=False).agg({"plant": "first", "count": "sum"})
        return alike.assign(size=np.nan, later=np.nan, previous=-1)
    rows = rows.reset_index(drop=True)
    before = rows[["plant", "later"]].shift()
    follows = (before["plant"] == rows["plant"]) & (before["later"] == rows["size"])
    rows["previous"] = np.where(follows, rows.index - 1, -1)
    return rows[[*kept, "plant", "count", "size", "later", "previous"]]
