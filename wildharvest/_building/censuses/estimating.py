"""Estimate matrices from marked plants.

From one year to the next, survival and growth are the shares observed. Recruits are the plants that
first appear, shared among the year before's plants in proportion to their fruit (anonymous
reproduction: Caswell 2001, section 6.7.1). Longer intervals are turned into yearly rates.
"""

import numpy as np
import pandas as pd

from aggregate.inference.posterior.staged import Interval
from lifecycle import limits
from lifecycle.errors import InputError, listed
from wildharvest._building.censuses import newcomers, treatments, yearly
from wildharvest._building.censuses.following import Followed, follow
from wildharvest._building.censuses.stages import DEAD, UNKNOWN, Staged, with_stages
from wildharvest._data import tidy
from wildharvest._data.account import Aside, Doubt
from wildharvest._data.matrices.model import Array, Matrices, MatrixData
from wildharvest._data.options import ReadOptions
from wildharvest._data.sheets.names import code
from wildharvest._data.tidy import Tidy

NEARLY_A_YEAR = 0.25
_NOTABLE = 0.02
_FEW = 10  # records
_LITTLE, _MUCH = 0.03, 0.5  # of the plant-years


def estimate(census: Tidy, reading: ReadOptions) -> MatrixData:
    notes: list[str] = []
    staged = with_stages(census, reading, notes)
    if tidy.FLOWERING in staged.plants and "fruit" not in staged.plants:
        staged.plants["fruit"] = staged.plants[tidy.FLOWERING]
    found = MatrixData([], census.accounts, census)
    last_rows = []
    groups = treatments.apart(staged.plants, reading, notes)
    everyone = follow(staged, []) if len(groups) > 1 else None
    are_mixed = everyone is not None and treatments.are_mixed(groups, notes)
    for treatment, plants in groups.items():
        followed = follow(staged._replace(plants=plants), notes)
        if everyone and are_mixed:
            new = newcomers.share_of(followed, everyone, len(staged.stages) - 1)
        else:
            new = newcomers.newcomers(followed)
        if everyone:
            followed = treatments.with_the_stages_of_all(
                followed, everyone, treatment, staged.stages, notes
            )
        estimator = _Estimator(staged, followed, new, notes)
        for one in estimator.matrices():
            one.treatment, one.name = treatment, f"{treatment} {one.name}".strip()
            one.notes = notes
            if treatment:
                one.pick = {census.accounts[0].columns.get("treatment", "treatment"): treatment}
            found.matrices.append(one)
        found.assumption = found.assumption or estimator.assumption
        if "flowering" in reading.covariates:
            found.flowered = estimator.fates_by_flowering()
        last_rows.append(_at_the_last_census(followed, notes))
    last = pd.concat(last_rows)
    found.standing = np.bincount(last["state"], last["count"], len(staged.stages)).astype(float)
    found.last_plants = last
    found.last_census = str(int(staged.plants["census"].max()))
    if "stage" not in last:
        found.sizes = last["size"].dropna().to_numpy()
    return found


def _would_lose_much(moves: pd.DataFrame, is_annual: pd.Series) -> bool:
    """Whether yearly shares would leave out more than a few records, and a little of the time.

    Those records are of years with no census, or of plants that were missed and had survived.
    """
    lost = moves.loc[~is_annual, "gap"]
    share = lost.sum() / moves["gap"].sum()
    return bool(share > (_LITTLE if len(lost) > _FEW else _MUCH))


def _at_the_last_census(followed: Followed, notes: list[str]) -> pd.DataFrame:
    """Return the living plants, from each plot's last visit if that was in the last round."""
    plants, visits = followed.plants, followed.visits
    last = visits.groupby("plot")["census"].max()
    interval = visits["gap"].median() if visits["gap"].notna().any() else 1
    is_recent = last > last.max() - 0.7 * interval
    if not is_recent.all() and "pairs_from" not in plants:
        notes.append(
            "Plots that the last census did not visit are not in the start:"
            f" {listed(last.index[~is_recent])}."
        )
    is_last = plants["census"] == plants["plot"].map(last[is_recent])
    if unmeasured := (is_last & (plants["state"] == UNKNOWN)).sum():
        notes.append(f"{unmeasured:,} living plants have no last size, and are not in the start.")
    return plants[is_last & (plants["state"] >= 0)]


class _Estimator:
    def __init__(
        self, staged: Staged, followed: Followed, new: newcomers.Newcomers, notes: list[str]
    ) -> None:
        _, self._stages, self._is_sized, self._limits = staged
        self._plants, self._moves, self._visits = followed
        self._newcomers, self._notes = new, notes
        self._living = self._plants[self._plants["state"] >= 0]
        self._parents = self._living  # the second of a pair is not followed, and nor are its young
        if "pairs_from" in self._living:
            self._parents = self._living[self._living["census"] == self._living["pairs_from"]]
        self._counts_fruit = "fruit" in self._plants and self._plants["fruit"].notna().any()
        self.assumption = ""
        # By census, the young that followed it and their parents, as `Interval` has them.
        self._young: dict[float, tuple[Array, dict[float, Array]]] = {}
        self._fruit_errors: Array | None = None

    def matrices(self) -> list[Matrices]:
        moves = self._moves
        is_annual = abs(moves["gap"] - 1) <= NEARLY_A_YEAR
        is_annual &= not moves.loc[is_annual, "years"].median() >= 1.5  # whatever the years' names
        if moves["gap"].median() < 1 - NEARLY_A_YEAR:
            raise InputError(
                f"the censuses are about {12 * moves['gap'].median():.0f} months apart. Choose one"
                " for each year with `pick`; or number them, as in `census_years=[1, 2, 3]`, and"
                " name the `step`."
            )
        limits.enforce(moves["years"].max(), 200, "years between censuses", "Check the years.")
        if not (moves["end"] == DEAD).any():
            self._notes.append(
                Doubt(
                    "No plant is recorded as dying, so survival is certain. If a code means dead,"
                    " name it with `dead`."
                )
            )
        if _would_lose_much(moves, is_annual):
            self._require_followed(moves)
            return [self._over_several_years()]
        self._require_followed(moves[is_annual])
        if not is_annual.all():
            self._notes.append(
                f"{(~is_annual).sum():,} records were not followed up the next year, and were left"
                " out of that year's rates."
            )
        return self._year_by_year(moves[is_annual])

    def fates_by_flowering(self) -> Array | None:
        """Count the plants that did not flower, and then those that did."""
        if (flowered := tidy.in_flower(self._plants)) is None:
            return None
        moves = self._moves[abs(self._moves["gap"] - 1) <= NEARLY_A_YEAR]
        marks = flowered.reindex(moves.index)
        return np.array([self._counted(moves[marks == mark]) for mark in (0, 1)])

    def _require_followed(self, moves: pd.DataFrame) -> None:
        unfollowed = [s for i, s in enumerate(self._stages) if not (moves["state"] == i).any()]
        if unfollowed and "stage" in self._plants:
            raise InputError(
                f"no plant was followed from {listed(unfollowed)}. If it means death, add"
                f" `dead={unfollowed[:1]!r}`; if it is a mistake, correct it."
            )
        if unfollowed:
            sizes = self._plants["size"]
            fewer = [
                e for e, s in zip(self._limits, self._stages, strict=True) if s not in unfollowed
            ]
            raise InputError(
                f"no plant was followed from the class {listed(unfollowed)} to another census, so"
                f" its fate is unknown. Sizes run from {sizes.min():.4g} to {sizes.max():.4g} cm."
                f" Give other classes, as in `size_limits={fewer!r}`."
            )

    def _counted(self, moves: pd.DataFrame) -> Array:
        """Count plants by the stage entered (the last row is death) and the stage left."""
        counted = np.zeros((len(self._stages) + 1, len(self._stages)))
        ends = moves["end"].replace(DEAD, len(self._stages))
        # A row that stands for many plants weighs more than others, but is still one observation.
        weights = moves["count"] / moves.groupby("state")["count"].transform("mean")
        np.add.at(counted, (ends, moves["state"]), weights.fillna(1))
        return counted

    def _by_stage(self, plants: pd.DataFrame, each: pd.Series | float = 1) -> Array:
        return np.bincount(plants["state"], plants["count"] * each, len(self._stages)).astype(float)

    def _effort(self, plants: pd.DataFrame) -> Array:
        """Return each stage's part in reproduction: its fruit, or the plants of the last stage."""
        if self._counts_fruit:
            return self._by_stage(plants, plants["fruit"].fillna(0))
        return self._by_stage(plants[plants["state"] == len(self._stages) - 1])

    def _effort_of_each(self, plants: pd.DataFrame) -> Array:
        counts = self._by_stage(plants)
        return self._effort(plants) / np.where(counts > 0, counts, 1)

    def _standing_at(self, visits: pd.DataFrame) -> pd.DataFrame:
        return self._living.merge(visits[["plot", "census"]])

    def _new_after(self, visits: pd.DataFrame) -> Array:
        """Count the plants that are new at the visits that follow these."""
        if self._plants["tagged"].all() or "recruit" in self._plants:
            new, overlooked = self._new_and_overlooked(visits)
            return np.maximum(new - overlooked, 0)
        following = visits[["plot", "following"]].rename(columns={"following": "census"})
        found = self._living.merge(following)
        # Without tags, those that moved in cannot be told from recruits, only taken away.
        before = self._standing_at(visits)
        moved_in = np.bincount(before.loc[before["end"] >= 0, "end"], None, len(self._stages))
        return np.maximum(self._by_stage(found) - moved_in, 0)

    def _new_and_overlooked(self, visits: pd.DataFrame) -> Array:
        found, size = self._newcomers.after(visits), len(self._stages)
        columns = found["new"], found["overlooked"]
        return np.array([np.bincount(found["state"], own, size) for own in columns], dtype=float)

    def _nurseries(self) -> Array:
        """Mark the stages in which a plant that is new after a year is a recruit."""
        seen = self._counted(self._moves)[:-1] > 0
        is_nursery = np.zeros(len(self._stages))
        if "recruit" in self._plants:
            is_nursery[:] = 1
        elif self._living["count"].nunique() > 1:
            pass  # in nested plots, trees are also new where they grow into a wider plot's sizes
        elif "stage" not in self._plants:
            is_nursery[seen[:, 0]] = 1  # as far as a plant of the first class can get
            is_nursery[-1] = 0
        elif not self._is_sized:
            is_entered = (seen & ~np.eye(len(seen), dtype=bool)).sum(axis=1) > 0
            is_nursery[:-1] = ~is_entered[:-1]
        is_nursery[0] = 1
        return is_nursery

    def _note_the_overlooked(self, new: Array, is_nursery: Array) -> None:
        others = new * (1 - is_nursery)
        if others.any():
            counts = (f"{n:,.0f} in {s}" for s, n in zip(self._stages, others, strict=True) if n)
            self._notes.append(
                f"Plants first seen in later stages ({listed(counts)}) were taken as overlooked"
                " before, and not as recruits."
            )

    def _within_reach(self, survival: Array, years: float) -> Array:
        """Mark the stages that a notable share of an interval's recruits reach by its end."""
        cohort = found = np.eye(len(survival))[0]
        for _ in range(1, round(years)):
            cohort = survival @ cohort
            found = found + cohort
        return 1.0 * (found > _NOTABLE * found.sum()) * (self._living["count"].nunique() == 1)

    def _assume(self, recruits: Array, more: str) -> None:
        entered = listed(s for s, count in zip(self._stages, recruits, strict=True) if count)
        parents = "plants of the last stage"
        if self._counts_fruit:
            parents = "plants in proportion to their fruit"
        self.assumption = (
            f"Assumed: new plants in {entered} are the offspring of the year before's {parents},"
            f" with no seed bank. {more}"
        )
        self._notes.append(self.assumption)
        if self._newcomers.missed.odds:
            self._notes.append(Doubt(self._newcomers.missed.note))
        self._fruit_errors = np.zeros(len(self._stages))
        if self._counts_fruit:
            fruit = self._parents["fruit"].fillna(0).groupby(self._parents["state"])
            errors = (fruit.sem() / fruit.mean()).fillna(1)
            self._fruit_errors[errors.index] = errors

    def _interval(self, census: float, moves: dict[float, Array]) -> Interval:
        if census not in self._young:
            return Interval(f"{census:g}", moves)
        young, parents = self._young[census]
        return Interval(f"{census:g}", moves, {"fecundity": young}, parents)

    def _keep_stated_offspring(self) -> None:
        for census, plants in self._parents.groupby("census"):
            stated = [name for name in plants if name.startswith("offspring in")]
            counted = self._by_stage(plants.dropna(subset=stated, how="all"))
            if (each := self._stated_offspring(plants)) is not None:
                self._young[census] = each * counted, {1: counted}

    def _no_recruits(self) -> Array:
        self._notes.append(
            Doubt(
                "The census shows no recruitment that can be traced to parents. Give it with"
                " `fecundity`."
            )
        )
        return np.zeros((len(self._stages),) * 2)

    def _stated_offspring(self, plants: pd.DataFrame) -> Array | None:
        """Average the columns that are named for a stage, which count each plant's young there."""
        places = {code(f"offspring in {stage}"): i for i, stage in enumerate(self._stages)}
        named = {places[code(name)]: name for name in plants if code(name) in places}
        if not named:
            return None
        fecundity = np.zeros((len(self._stages),) * 2)
        for entered, name in named.items():
            usual = self._living.groupby("state")[name].mean()
            means = plants.groupby("state")[name].mean().combine_first(usual).fillna(0)
            fecundity[entered, means.index] = means
        return fecundity

    def _year_by_year(self, moves: pd.DataFrame) -> list[Matrices]:
        pooled, found = self._counted(moves), []
        fecundities = self._annual_fecundities(sorted(moves["census"].unique()))
        for census, own in moves.groupby("census"):
            seen = self._counted(own)
            empty = seen.sum(axis=0) == 0
            counted = np.where(empty, pooled, seen)
            sample, year = counted.sum(axis=0), str(int(census))
            one = Matrices(year, None, counted[:-1] / sample, fecundities[census], year=year)
            one.stages, one.fruit_errors = self._stages, self._fruit_errors
            one.intervals = [self._interval(census, {1: seen})]
            found.append(one)
            if empty.any():
                names = listed(s for s, none in zip(self._stages, empty, strict=True) if none)
                self._notes.append(
                    Aside(f"In {year} no plant was followed from {names}, so all years stand in.")
                )
        return found

    def _annual_fecundities(self, censuses: list[float]) -> dict[float, Array]:
        living = {c: self._parents[self._parents["census"] == c] for c in censuses}
        stated = {c: f for c in censuses if (f := self._stated_offspring(living[c])) is not None}
        if stated:
            self._keep_stated_offspring()
            return stated
        annual = self._visits[abs(self._visits["gap"] - 1) <= NEARLY_A_YEAR]
        by_census = dict(list(annual.groupby("census")))
        new = {census: self._new_after(visits) for census, visits in by_census.items()}
        effort = {c: self._effort(self._standing_at(v)).sum() for c, v in by_census.items()}
        all_new = sum(new.values(), np.zeros(len(self._stages)))
        is_nursery = self._nurseries()
        self._note_the_overlooked(all_new, is_nursery)
        if not sum(effort.values()) or not (all_new * is_nursery).any():
            return dict.fromkeys(censuses, self._no_recruits())
        self._assume(all_new * is_nursery, "Years without a count of them take the mean rate.")
        for census, visits in by_census.items():
            parents = {1.0: self._by_stage(self._standing_at(visits))}
            self._young[census] = (new[census] * is_nursery)[:, None], parents
        usual_yield = all_new * is_nursery / sum(effort.values())
        usual_effort = self._effort_of_each(self._parents)
        found = {}
        for census in censuses:
            plants = self._by_stage(living[census])
            each = self._effort_of_each(living[census])
            yields = (
                new[census] * is_nursery / effort[census] if effort.get(census) else usual_yield
            )
            found[census] = np.outer(yields, np.where(plants > 0, each, usual_effort))
        return found

    def _over_several_years(self) -> Matrices:
        moves = self._moves
        survival = yearly.yearly_survival(self._by_length(moves))
        low, high = (
            f"{years:.1f}".removesuffix(".0") for years in moves["years"].agg(["min", "max"])
        )
        self._notes.append(
            f"Plants were followed over {low if low == high else f'{low} to {high}'} years."
            " Survival and growth are the yearly rates under which those moves are likeliest."
        )
        fecundity = self._stated_offspring(self._living)
        if fecundity is None:
            fecundity = self._recruitment(survival)
        else:
            self._keep_stated_offspring()
        first, last = (int(census) for census in self._plants["census"].agg(["min", "max"]))
        found = Matrices(f"{first}-{last}", None, survival, fecundity, stages=self._stages)
        found.fruit_errors = self._fruit_errors
        for census, own in moves.groupby("census"):
            found.intervals.append(self._interval(census, self._by_length(own)))
        return found

    def _by_length(self, moves: pd.DataFrame) -> dict[float, Array]:
        lengths = moves["years"].round(1).clip(0.1)
        return {years: self._counted(own) for years, own in moves.groupby(lengths)}

    def _standing_by_length(self, visits: pd.DataFrame) -> dict[float, Array]:
        by_length = visits.groupby(visits["years"].round(1))
        return {years: self._by_stage(self._standing_at(own)) for years, own in by_length}

    def _recruitment(self, survival: Array) -> Array:
        visits = self._visits.dropna()
        reached, first = (
            self._within_reach(survival, visits["years"].max()),
            np.eye(len(survival))[0],
        )
        is_counted = np.maximum(self._nurseries(), reached)
        self._note_the_overlooked(self._new_after(visits), is_counted)
        # Those found in a stage that recruits can grow into came in through the first.
        is_entrance = first if self._is_sized else np.maximum(is_counted - reached, first)

        def recruits_after(visits: pd.DataFrame) -> Array:
            new = self._new_after(visits) * is_counted
            return new * is_entrance + first * (new * (1 - is_entrance)).sum()

        recruits = recruits_after(visits)
        effort = self._effort_of_each(self._parents)
        if not recruits.any() or not effort.any():
            return self._no_recruits()
        standing = self._standing_by_length(visits)
        worth = self._newcomers.missed.worth(*self._new_and_overlooked(visits) @ is_counted)
        for census, own in visits.groupby("census"):
            parents = {years: worth * n for years, n in self._standing_by_length(own).items()}
            self._young[census] = worth * recruits_after(own)[:, None], parents
        shape = np.outer(recruits / recruits.sum(), effort)
        fecundity = yearly.yearly_fecundity(survival, shape, standing, recruits.sum())
        if not fecundity.any():
            return self._no_recruits()
        self._assume(
            recruits,
            f"Their yearly rate is that which leaves the {recruits.sum():,.0f} found at the"
            " censuses.",
        )
        return fecundity
