"""Name the coefficients that were fitted to measured plants, and their good and bad years."""

import numpy as np

from aggregate.inference.posterior import sized
from aggregate.inference.posterior.priors import Priors
from aggregate.inference.sized.model import SizeModel
from lifecycle.runtime.conditions import stream
from wildharvest._building.estimates import GOOD_YEAR, Estimates

_CURVES = {
    "growth": "growth",
    "spread": "spread of growth",
    "survival": "survival",
    "fruit": "fruit",
    "flowering": "flowering",
    "after_flowering": "survival after flowering",
}
_TERMS = ("{} at the typical size", "change in {} with size", "bend in {} with size")
_LABELS = {
    **{
        f"{c}_{i}": term.format(words)
        for c, words in _CURVES.items()
        for i, term in enumerate(_TERMS)
    },
    "vigour_sd": "lasting differences in growth",
    "recruitment": "recruitment",
    "survival_after_flowering": "survival after flowering",
    "recruit_mean": "size of recruits",
    "recruit_sd": "spread in the size of recruits",
}
_NOTES = {
    "growth_0": "Growth: the terms of a polynomial in relative_size",
    "spread_0": "The log of the sd of one year's growth: a line in relative_size",
    "vigour_sd": "How far plants differ in growth for life; 0 makes them alike",
    "survival_0": "The logit of a year's survival: a polynomial in relative_size",
    "fruit_0": "The log of a plant's fruit: a polynomial in relative_size",
    "flowering_0": "The logit of the chance of flowering: a polynomial in relative_size",
    "recruit_mean": "The mean and sd of the log size of a recruit",
}


def estimated(model: SizeModel, priors: Priors) -> Estimates:
    rng = stream(0, "posterior", 0)
    draws, variation, intervals = sized.estimate(model, priors, rng)
    estimates = Estimates(priors, intervals, sized.PRIORS)
    for name, value in model.parameters.items():
        note = {"note": _NOTES[name]} if name in _NOTES else {}
        estimates.add(name, _LABELS[name], float(f"{value:.5g}"), draws[name], **note)
    estimates.unsettled += [name for name, own in variation.items() if own.is_unsettled]
    if priors.years:
        _add_years(estimates, variation, model.records.scale.is_of_trunks, rng)
    return estimates


def _add_years(
    estimates: Estimates,
    variation: dict[str, sized.Variation],
    are_trunks: bool,
    rng: np.random.Generator,
) -> None:
    """A good year is one in which few die. A kernel for each of three kinds of year is affordable.

    A trunk's good and bad years of growth cancel long before it is felled, so they are left out.
    """
    deaths = variation["survival"]
    sd = estimates.add_sd(
        "mortality", "mortality", deaths.sds, is_assumed=deaths.is_assumed, unit="logs"
    )
    estimates.parameters["mortality_this_year"] = {
        "value": f"exp(-{sd} * {GOOD_YEAR} - {sd}^2 / 2)",
        "note": "This year's rate of death, as a share of the mean",
    }
    if not are_trunks:
        # Growth goes wholly with survival or against it, in such shares as keep their covariance.
        growth = variation["growth"]
        links = -deaths.links * growth.links
        signs = np.where(rng.uniform(-1, 1, len(links)) < links, 1, -1)
        name = estimates.add_variation(
            "growth_in_good_years",
            "variation between years in growth",
            signs * growth.sds,
            is_assumed=growth.is_assumed,
        )
        usual = np.copysign(np.median(growth.sds), links.mean())
        estimates.parameters[name]["value"] = float(f"{usual:.3g}")
    if (young := variation.get("recruitment")) and estimates.priors.crops:
        sds = np.sqrt(np.expm1(young.sds**2))
        sd = estimates.add_sd(
            "crop", "recruitment", sds, is_assumed=young.is_assumed, unit="share of the mean"
        )
        draw = estimates.following("lognormal", sd, "recruitment", -deaths.links * young.links)
        estimates.parameters["crop"] = {
            "value": 1,
            "each_year": draw,
            "label": "year's crop of young",
        }
