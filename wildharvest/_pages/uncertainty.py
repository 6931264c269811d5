"""What the data leave in doubt, in words."""

import pandas as pd

from lifecycle.errors import listed
from lifecycle.scenario import Scenario
from lifecycle.variants.uncertainty import has_resampling_only, moving_together
from wildharvest._pages import charts
from wildharvest._pages.page import Draft, Section
from wildharvest._studies.advice import Assurance

_MOST_NAMED, _MOST_DRAWN = 3, 8
_NOTABLE = 0.1


def if_exact(scenario: Scenario, answer: str) -> list[str]:
    """Say so if an answer takes no account of doubt about the rates."""
    if scenario.lasting_draws:
        return []
    if scenario.holds_its_estimates:
        return [f"The uncertainty was left out, so {answer} holds only if the estimates are exact."]
    said = f"This scenario states no uncertainty, so {answer} holds only if its rates are exact."
    return [said, *of_an_older_file(scenario)]


def in_all(scenario: Scenario) -> list[str]:
    """Give the doubt that every answer has."""
    if scenario.lasting_draws:
        return ["The rates are estimates, so the real stand may do better or worse than the mean."]
    return if_exact(scenario, "this answer")


def of_an_older_file(scenario: Scenario) -> list[str]:
    if not has_resampling_only(scenario):
        return []
    return [
        "`wildharvest new` can now do better: make this scenario again from its census, and every"
        " risk will allow for what the data do not know."
    ]


def because(assurance: Assurance, lightest: str, *, equations_fall: bool = False) -> str:
    """End the sentence that says that nothing is safe."""
    if assurance.cause == "too few data":
        return "because the data are too few to rule out a fall"
    if assurance.cause == "chance" and equations_fall:
        return f"because the stand falls below the floor even {lightest}, and without any chance"
    if assurance.cause == "chance":
        return f"because chance alone is too great a risk for this stand, even {lightest}"
    said = f"because the stand is declining even {lightest}"
    if assurance.sureness is None:
        return said
    if assurance.sureness.share > _NOTABLE:
        return f"{said}, as far as so few data can tell"
    return f"{said}, by its estimates"


def add(
    draft: Draft, scenario: Scenario, assurance: Assurance, if_exact: str, *, is_advised: bool
) -> None:
    """`if_exact` says what the answer would be if the estimates were exact."""
    if is_advised and assurance.sureness:
        draft.doubts += how_sure(assurance)
        draft.answer.append(if_exact)
    else:
        draft.doubts.append(if_exact)
    draft.answer += what_to_measure(assurance, scenario)


def how_sure(assurance: Assurance) -> list[str]:
    if assurance.sureness is None:
        return []
    share, draws = assurance.sureness
    return [
        f"The rates are estimates, and we are about {share:.0%} sure that the true risk is within"
        f" the bound. That holds for {round(share * draws)} of {draws} draws of the estimates. The"
        " risk given is the mean over such draws."
    ]


def what_to_measure(assurance: Assurance, scenario: Scenario) -> list[str]:
    if assurance.doubts is None or not assurance.doubts["share"].any():
        return []
    shares = assurance.doubts.set_index("parameter")["share"]
    families = pd.Series(
        {
            " with ".join(map(scenario.label_of, names)): shares[names].sum()
            for names in moving_together(scenario, list(shares.index))
        }
    )
    leading = families.sort_values(ascending=False, kind="stable").head(_MOST_NAMED)
    leading = leading[leading >= min(_NOTABLE, leading.max())]
    named = (f"{name} ({share:.0%})" for name, share in leading.items())
    return [f"The doubt comes most from {listed(named)}. More data there would help most."]


def section(doubts: pd.DataFrame | None, scenario: Scenario) -> list[Section]:
    if doubts is None:
        return []
    leading = doubts.head(_MOST_DRAWN)
    names = [scenario.label_of(name) for name in leading["parameter"]]
    panel = charts.bars("", "share of the doubt (%)", names, 100 * leading["share"])
    text = "How much of the doubt about the stand's later numbers comes from each estimate."
    table = leading[["parameter"]].assign(**{"share (%)": (100 * leading["share"]).round(1)})
    return [Section("What to measure next", text, [panel], table)]
