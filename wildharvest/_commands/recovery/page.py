"""The report of `recovery`."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent
from wildharvest._commands.recovery.result import RecoveryResult
from wildharvest._pages import description, studies, uncertainty
from wildharvest._pages.figures import BLUE, GREY, INK
from wildharvest._pages.page import Draft, Page, Panel, Section
from wildharvest._studies.cautions.caution import Caution, serious

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEEWAY = 0.5  # cm, by which the smallest tree may lie above the inventory's own lower limit
_NOTABLE = 0.02
_MOST_NAMED, _MOST_PANELS = 4, 6
_FEW_TREES = 20
_SOURCE = "Picard and others 2012"


class Details(NamedTuple):
    engine: str
    replicates: int
    smallest: float  # diameter in the inventory
    has_spread: bool  # in growth


def page(details: Details, result: RecoveryResult) -> Page:
    rules, draft = result.rules.dropna(subset="recovery"), Draft()
    if len(rules):
        said = _answer(rules, result.harvest)
        draft.lead += said[:2]
        draft.answer += said[2:]
        draft.answer += _against_the_formula(rules, details, result)
        draft.answer += _later_cuts(rules, result.cuts)
        draft.doubts += uncertainty.if_exact(result.scenario, "each range")
    else:
        draft.lead.append("No tree is over these felling diameters, so nothing can be cut.")
    draft.warnings += _doubts(details, result) + _flaws(rules, result)
    draft.method.append(studies.engine_note(details.engine, details.replicates, result.seed))
    shares = ["formula", "recovery", "low", "high"]
    shown = result.rules.assign(**{name: (100 * result.rules[name]).round(1) for name in shares})
    shown = shown.rename(columns={name: f"{name} (%)" for name in shares})
    by_cycle = list(rules.groupby("cycle"))[:_MOST_PANELS]
    draft.sections += [
        Section(
            "Recovery at the next cut",
            "The trees over the felling diameter just before the second cut, as a share of those"
            " just before the first. 90% of simulated stands lie between low and high.",
            [_panel(own, result.rules) for _, own in by_cycle],
            shown.rename(columns={"first_cut": "first cut (trees)"}),
            brief=True,
        ),
        Section(
            "The first four cuts",
            "Means over the stands. 90% of them lie between low and high. A cut is beyond the"
            " inventory if trees that were too small to be measured would have grown into it.",
            table=result.cuts.rename(columns={"low": "low (trees)", "high": "high (trees)"}),
        ),
        *description.sections(result.scenario),
    ]
    question = "How much of the felled stock is back at the next cut?"
    return draft.page(
        f"Stock recovery: {result.scenario.title}",
        question,
        states_its_doubt=not result.scenario.lasting_draws,
    )


def _named(rule: Any) -> str:
    return f"{number(rule.felling_diameter)} cm and {counted(rule.cycle, 'year')}"


def _some(rules: pd.DataFrame) -> str:
    names = [_named(rule) for rule in rules.head(_MOST_NAMED).itertuples()]
    more = len(rules) - len(names)
    return "; ".join(names) + (f"; and {more} more" if more else "")


def _answer(rules: pd.DataFrame, harvest: float) -> list[str]:
    best = next(rules.nlargest(1, "recovery").itertuples())
    which = "all" if harvest == 1 else percent(harvest)
    trees = "trees" if harvest == 1 else f"{which} of the trees"
    said = (
        f"If {trees} over {number(best.felling_diameter)} cm are cut every"
        f" {counted(best.cycle, 'year')}, {percent(best.recovery)} of their number is back at the"
        f" next cut (90% of stands: {percent(best.low)} to {percent(best.high)})."
    )
    cut = (
        f"The first cut takes {which} of the trees over that diameter:"
        f" about {number(best.first_cut, 3)}."
    )
    if len(rules) == 1:
        return [said, cut]
    worst = next(rules.nsmallest(1, "recovery").itertuples())
    whole = int((rules["recovery"] >= 1).sum())
    return [
        f"{said[:-1]}, which is the most of {len(rules)} rules.",
        f"The least is {percent(worst.recovery)}, with {_named(worst)}.",
        f"On average, {whole or 'none'} of the rules {'brings' if whole < 2 else 'bring'} the whole"
        " stock back.",
        cut.replace("The first cut", f"With {_named(best)}, the first cut"),
    ]


def _against_the_formula(
    rules: pd.DataFrame, details: Details, result: RecoveryResult
) -> list[str]:
    gaps = (rules["recovery"] - rules["formula"]).abs()
    error = (rules["high"] - rules["low"]) / 3.29 / np.sqrt(details.replicates)
    if (gaps <= np.maximum(_NOTABLE, 3 * error)).all():
        return [f"The standard formula agrees, to {number(100 * gaps.max(), 2)} percentage points."]
    widest, scenario = next(rules.loc[[gaps.idxmax()]].itertuples()), result.scenario
    second = result.cuts[result.cuts["cut"] == 2]
    left_out = {
        "the large trees that the first cut leaves standing": result.harvest < 1,
        "the spread in growth, by which some smaller trees arrive and some larger ones do not": (
            details.has_spread or bool(scenario.averaged)
        ),
        "the doubt about the rates, for which it has their middle values": scenario.lasting_draws,
        "good and bad years": scenario.has_random_years,
        "any recruits that reach the felling diameter": second["beyond_inventory"].any(),
        "changes in crowding": scenario.reads_the_stand,
    }
    reasons = [reason for reason, applies in left_out.items() if applies]
    because = f"It leaves out {'; '.join(reasons)}." if reasons else "That may be chance."
    return [
        f"The standard formula differs most with {_named(widest)}: it gives"
        f" {percent(widest.formula)}, and the simulation {percent(widest.recovery)}. {because}"
    ]


def _later_cuts(rules: pd.DataFrame, cuts: pd.DataFrame) -> list[str]:
    best = rules.nlargest(1, "recovery")
    own = cuts.merge(best[["felling_diameter", "cycle"]])
    third, fourth = own["share_of_first"].iloc[2:]
    said = (
        f"With {_named(next(best.itertuples()))}, the third cut is {percent(third)} of the first,"
        f" and the fourth {percent(fourth)}."
    )
    if own["beyond_inventory"].any():
        first = own["cut"][own["beyond_inventory"]].min()
        said += f" From cut {first} on, trees too small for the inventory would be in it."
    return [said]


def _doubts(details: Details, result: RecoveryResult) -> list[Caution | str]:
    found: list[Caution | str] = []
    rules, cuts = result.rules, result.cuts
    if len(short := cuts[(cuts["cut"] == 2) & cuts["beyond_inventory"]]):
        found.append(
            serious(
                f"The inventory starts too high, at {number(details.smallest, 3)} cm, to hold all"
                f" the trees that will grow into the next cut ({_some(short)}). There the formula"
                " is too low. Measure smaller trees."
            )
        )
    if len(empty := rules[rules["recovery"].isna()]):
        diameters = listed(map(number, empty["felling_diameter"].unique()))
        found.append(f"No tree is over {diameters} cm, so recovery is undefined there.")
    stock = rules["first_cut"] / result.harvest
    if len(few := rules[(stock > 0) & (stock < _FEW_TREES)]):
        found.append(
            f"Fewer than {_FEW_TREES} trees stand over the felling diameter ({_some(few)}). A few"
            " trees more or less in the inventory would change that recovery greatly."
        )
    return found


def _flaws(rules: pd.DataFrame, result: RecoveryResult) -> list[Caution | str]:
    """Mention the formula's known flaws, each where it applies."""
    found: list[Caution | str] = []
    if len(falls := rules[rules.groupby("cycle")["formula"].diff() < -_NOTABLE]):
        found.append(
            f"The formula is lower at a larger felling diameter ({_some(falls)}). That comes from"
            f" the shape of this inventory, and is a known flaw ({_SOURCE}). It does not show that"
            " felling smaller trees is safer."
        )
    third = result.cuts[result.cuts["cut"] == 3].set_index(result.rules.index)["share_of_first"]
    flatters = (third[rules.index] / rules["recovery"] > rules["recovery"] + 5 * _NOTABLE) & (
        third[rules.index] < 1
    )
    if flatters.any() or (rules["recovery"] > 1).any():
        found.append(
            "Recovery is a ratio, so it is high where few large trees stand. It rewards a heavy"
            f" first cut, after which a small stock is easily regained ({_SOURCE}). Compare the"
            " numbers of trees in each cut too."
        )
    if not result.scenario.reads_the_stand:
        found.append(
            "Trees often grow faster after logging. Neither the formula nor this scenario has that,"
            f" so both may be too low ({_SOURCE})."
        )
    return found


def _panel(rules: pd.DataFrame, every: pd.DataFrame) -> Panel:
    title = f"a cycle of {counted(rules['cycle'].iloc[0], 'year')}"
    top = 100 * max(every[["high", "formula"]].max(axis=None), 1)
    has_the_best = rules["recovery"].max() == every["recovery"].max()
    draw = partial(_draw, rules)
    return Panel(
        title, "felling diameter (cm)", "stock back (%)", draw, top=top, leads=has_the_best
    )


def _draw(rules: pd.DataFrame, axes: "Axes") -> None:
    diameters = rules["felling_diameter"]
    axes.axhline(100, color=GREY, linewidth=0.8, linestyle="-", label="the whole stock")
    low, high = 100 * rules["low"], 100 * rules["high"]
    axes.vlines(diameters, low, high, color=BLUE, linestyle="-", label="90% of stands")
    axes.plot(diameters, 100 * rules["recovery"], "o", color=BLUE, label="simulated")
    axes.plot(diameters, 100 * rules["formula"], "x", color=INK, label="standard formula")
    axes.set_xticks(diameters[:: 1 + len(diameters) // 9])
    axes.margins(x=0.12)
