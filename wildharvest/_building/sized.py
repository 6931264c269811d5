"""Turn a census of measured plants into the plain data of a scenario with a mesh."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from aggregate.inference.posterior.priors import Priors
from aggregate.inference.posterior.sized import PRIORS
from aggregate.inference.sized.curves import survival
from aggregate.inference.sized.model import SizeModel, fit_sizes
from aggregate.inference.sized.records import Scale
from aggregate.inference.sized.recruits import assumed_power
from lifecycle.errors import InputError, at, listed, require
from lifecycle.formula.values import Array
from wildharvest._building import felling, flowering, mapping, sized_rates, start
from wildharvest._building.censuses.following import follow
from wildharvest._building.censuses.stages import DEAD, UNKNOWN, Staged
from wildharvest._building.estimates import GOOD_YEAR
from wildharvest._building.harvests import share_parameter
from wildharvest._building.outline import Outline, ground_of
from wildharvest._data import tidy
from wildharvest._data.account import Aside, Doubt, notes_of
from wildharvest._data.options import ReadOptions
from wildharvest._data.tidy import Tidy

_HERB_YEARS = 20
_TOO_LONG_A_LIFE = 400  # years
_ERRORS_SHOW = -0.15  # the correlation of successive increments
_WIDE_FOR_THE_SMALLEST = 90  # cm
_NAMED = 5  # of the plants set aside


def sized_outline(
    census: Tidy,
    reading: ReadOptions,
    years: int | None,
    size_scale: str | None,
    prior: Mapping[str, Any],
) -> tuple[Outline, SizeModel]:
    with at("`size_scale`"):
        size_scale = size_scale and require("scale", size_scale, ("log", "plain"))
    priors = Priors().changed(prior, PRIORS)
    notes: list[str] = []
    with at(listed(dict.fromkeys(account.file for account in census.accounts))):
        plants = tidy.observed(census.plants)
        if "stage" in plants or plants["size"].isna().all():
            raise InputError(
                "`continuous_size` needs measured sizes, not stages. Name their column, as in"
                " `column={'size': 'HEADING'}`."
            )
        if "count" in plants:
            raise InputError(
                "`continuous_size` takes each row as one plant, so it has no use for a count. Use"
                " size classes, with `size_limits`; or choose plots of one size with `pick`."
            )
        if "treatment" in plants and plants["treatment"].nunique() > 1:
            notes.append(Doubt("All treatments were fitted together. Choose one with `pick`."))
        state = np.where(plants["alive"], np.where(plants["size"].isna(), UNKNOWN, 0), DEAD)
        followed = follow(Staged(plants.assign(state=state), ["plant"], True), notes).plants
        size_scale = size_scale or ("log" if census.measure == "log" else None)
        if "flowering" in reading.covariates:
            followed, size_scale = _with_flowering(followed), size_scale or "log"
        on_logs = None if size_scale is None else size_scale == "log"
        model = fit_sizes(followed.assign(alive=followed["state"] != DEAD), on_logs)
    ground = ground_of(reading)
    reading.require_all_used()
    last = _at_the_end(model.records.plants)
    standing, is_of_trunks = last["size"].dropna().to_numpy(), model.records.scale.is_of_trunks
    stages = ["vegetative", "flowering"] if model.flowering else ["plant"]
    population: dict[str, Any] = {"stages": stages, "initial": [len(last), 0][: len(stages)]}
    if reading.keeps_places:
        mapped = _mapped(census, last, stages[0], is_of_trunks, reading.area, notes)
        population["positions"], ground = mapped.positions, {"space": mapped.space}
    notes += notes_of(census.accounts)
    notes += _doubts(model)
    estimates = sized_rates.estimated(model, priors)
    notes += estimates.notes()
    written = _of_trunks if is_of_trunks else _of_herbs
    scenario = estimates.written_into(written(model, standing, estimates.parameters))
    told = ["The start is the last census.", *map(str, census.accounts), *notes]
    scenario["populations"]["plant"] |= population | {"note": " ".join(told)}
    if years is not None:
        scenario["years"] = years
    return Outline(scenario | ground, census.accounts, notes, census, estimates), model


def _with_flowering(plants: pd.DataFrame) -> pd.DataFrame:
    if (flowered := tidy.in_flower(plants)) is None or not flowered.any():
        raise InputError(
            "`harvest_type`: nothing says which plants are in flower. Name the column that marks"
            " them, or that counts their flowers, with `column={'flowering': 'HEADING'}`."
        )
    return plants.assign(flowered=flowered)


def _at_the_end(plants: pd.DataFrame) -> pd.DataFrame:
    """Return the plants alive at each plot's last census, each with its last known size."""
    last = plants[plants["census"] == plants.groupby("plot")["census"].transform("max")]
    if "pairs_from" in last:
        last = last[last["pairs_from"] == last["pairs_from"].max()]
    if last["held"].isna().all():
        raise InputError(
            "no plant is alive at the last census, so there is no stand to start from."
        )
    return last.assign(size=last["held"])[last["alive"]]


def _mapped(
    census: Tidy,
    last: pd.DataFrame,
    stage: str,
    are_trunks: bool,
    area: float | None,
    notes: list[str],
) -> mapping.Mapped:
    if not are_trunks:
        notes.append("The plants keep their places, but their sizes are shuffled among them.")
        return mapping.of_a_census(census, last.assign(state=0), [stage], [], area)
    sizes, unknown = last["size"].copy(), last["size"].isna()
    sizes[unknown] = np.quantile(
        sizes.dropna(), (np.arange(unknown.sum()) + 0.5) / max(unknown.sum(), 1)
    )
    trees = last.assign(state=0, size=sizes)
    return mapping.with_everyone(mapping.of_a_census(census, trees, [stage], [0], area), trees)


def _of_trunks(model: SizeModel, standing: Array, fitted: Collection[str]) -> dict[str, Any]:
    scale, coefficients = model.records.scale, model.coefficients
    largest = float(math.ceil(max(scale.largest, standing.max())))
    mean = f"exp({_polynomial('growth', coefficients)})"
    traits: dict[str, Any] = {
        "diameter": {"mesh": {"low": 0, "high": largest}},
        "relative_size": {"value": "log(clip(diameter, smallest, largest) / typical)"},
        "volume": felling.VOLUME,
    }
    if model.recruitment.size:
        traits["diameter"]["birth"] = "min(exp(normal(recruit_mean, recruit_sd)), largest)"
    if "vigour_variance" in coefficients:
        traits["vigour"], mean = _vigour("gamma(1, vigour_sd)", 1), f"vigour * {mean}"
    growth = f"clip(diameter + normal({mean}, {_spread(coefficients)}), 0, largest)"
    life = [*_life(model, fitted), {"name": "growth", "change": {"diameter": growth}}]
    population = {"sizes": start.sizes([0], standing), "traits": traits}
    scenario = felling.with_felling(standing, _range(scale, largest), life)
    return scenario | {"populations": {"plant": population}}


def _of_herbs(model: SizeModel, standing: Array, fitted: Collection[str]) -> dict[str, Any]:
    """For any plant that can shrink. Its trait is the size or the size's log."""
    scale, coefficients, logs = model.records.scale, model.coefficients, np.log(standing)
    largest = float(f"{1.01 * max(scale.largest, standing.max()):.3g}")
    if scale.on_logs:
        name, size, drawn = "log_size", "exp(log_size)", "normal({}, {})"
        ends, relative = "log(smallest), log(largest)", "log_size - log(typical)"
        low, high = math.floor(math.log(scale.smallest) - 0.01), math.ceil(math.log(largest))
    else:
        name, size, drawn = "size", "size", "exp(normal({}, {}))"
        ends, relative = "smallest, largest", "log(clip(size, smallest, largest) / typical)"
        low, high = 0, math.ceil(largest)
    trait = {
        "start": f"clip({drawn.format(f'{logs.mean():.4g}', f'{logs.std():.4g}')}, {ends})",
        "mesh": {"low": low, "high": high},
        "note": "The start has the mean and sd of the last census",
    }
    if model.recruitment.size:
        trait["birth"] = f"clip({drawn.format('recruit_mean', 'recruit_sd')}, {ends})"
    traits = {name: trait, "relative_size": {"value": relative}}
    mean = _polynomial("growth", coefficients)
    if "vigour_variance" in coefficients:
        traits["vigour"], mean = _vigour("normal(0, vigour_sd)", 0), f"vigour + {mean}"
    if "growth_in_good_years" in fitted:
        mean += f" + growth_in_good_years * {GOOD_YEAR}"
    growth = f"clip({name} + normal({mean}, {_spread(coefficients)}), {ends})"
    if model.flowering:
        parameters, events = {"harvest": share_parameter(flowering.NOTE)}, _in_flower(model, fitted)
    else:
        parameters = {
            "harvest": share_parameter(
                "Share of the plants over harvest_size cut just after the census"
            ),
            "harvest_size": {"value": scale.typical},
        }
        cut = {"share": "harvest", "eligible": f"{size} >= harvest_size"}
        events = [{"name": "harvest", "harvest": cut}, *_life(model, fitted)]
    return {
        "years": _HERB_YEARS,
        "parameters": parameters | _range(scale, largest),
        "populations": {"plant": {"traits": traits}},
        "calendar": [*events, {"name": "growth", "change": {name: growth}}],
    }


def _in_flower(model: SizeModel, fitted: Collection[str]) -> list[dict[str, Any]]:
    """The flowering stage is empty at the census. Plants enter it for a part of the year."""
    *seeding, survival = _life(model, fitted)
    lives = "survival_after_flowering"
    if "after_flowering_0" in model.coefficients:
        lives = f"plogis({_polynomial('after_flowering', model.coefficients)})"
    lives += "^mortality_this_year" if "mortality_this_year" in fitted else ""
    survival["survive"] = {"vegetative": survival["survive"], "flowering": lives}
    chance = f"plogis({_polynomial('flowering', model.coefficients)})"
    return [
        {"name": "flowering", "grow": {"vegetative": chance}},
        {"name": "harvest", "harvest": {"stages": ["flowering"], "share": "harvest"}},
        *(event | {"reproduce": {"flowering": event["reproduce"]}} for event in seeding),
        survival,
        {"name": "end of flowering", "shrink": {"flowering": 1}},
    ]


def _life(model: SizeModel, fitted: Collection[str]) -> list[dict[str, Any]]:
    lives = f"plogis({_polynomial('survival', model.coefficients)})"
    lives += "^mortality_this_year" if "mortality_this_year" in fitted else ""
    each = "recruitment * crop" if "crop" in fitted else "recruitment"
    events: list[dict[str, Any]] = [{"name": "survival", "survive": lives}]
    if not model.recruitment.rate:
        return events
    if model.recruitment.fruit:
        young = {"reproduce": f"{each} * exp({_polynomial('fruit', model.coefficients)})"}
    else:
        power = assumed_power(model.records.scale)
        young = {
            "reproduce": f"{each} * exp({power} * relative_size)",
            "basis": "assumed",
            "note": "No fruit was counted, so the recruits are shared among the plants by"
            f" {'basal area' if power == 2 else 'size'}",
        }
    return [{"name": "recruitment", **young}, *events]


def _polynomial(name: str, coefficients: dict[str, float]) -> str:
    terms = [f"{name}_0", f"{name}_1 * relative_size", f"{name}_2 * relative_size^2"]
    return " + ".join(term for term in terms if term.split()[0] in coefficients)


def _spread(coefficients: dict[str, float]) -> str:
    return f"exp({_polynomial('spread', coefficients)})"


def _vigour(draw: str, average: int) -> dict[str, Any]:
    note = "Kept for life and not inherited, though the censuses show only that it lasts a while"
    return {"start": draw, "average": average, "basis": "assumed", "note": note}


def _range(scale: Scale, largest: float) -> dict[str, Any]:
    return {
        "smallest": {"value": float(f"{scale.smallest:.3g}"), "note": "The smallest size measured"},
        "typical": {"value": scale.typical, "note": "The median size, where relative_size is 0"},
        "largest": felling.assumed(largest, "No plant grows past the largest size measured"),
    }


def _doubts(model: SizeModel) -> list[str]:
    found, records, overlooked = [], model.records, model.recruitment.overlooked
    if len(steps := records.impossible):
        worst = steps.loc[(steps["later"] - steps["size"]).abs().nlargest(_NAMED).index]
        named = (f"{s.plant} ({s.size:g} to {s.later:g})" for s in worst.itertuples())
        found.append(
            f"{len(steps):,} of {len(steps) + len(records.growth):,} increments were set aside as"
            f" impossible. The largest are of plants {listed(named)}."
        )
    if records.moved:
        found.append(
            f"{records.moved:,} increments were left out, because the point of measurement moved."
        )
    if len(overlooked):
        reason = "not marked as recruits" if "recruit" in overlooked else "too large to be recruits"
        found.append(
            f"{len(overlooked):,} new plants were {reason}, and were taken as"
            f" overlooked before: {listed(overlooked['plant'][:_NAMED])}"
            + (" and others." if len(overlooked) > _NAMED else ".")
        )
    if model.recruitment.on_the_missed:
        found.append(Doubt(model.recruitment.on_the_missed))
    if untraced := model.recruitment.untraced:
        found.append(
            Doubt(
                f"{untraced:,} new plants came after a census with nobody alive, and were not"
                " counted as recruits. If they are of another survey, choose years with `pick`."
            )
        )
    if records.scale.is_of_trunks and records.scale.smallest >= _WIDE_FOR_THE_SMALLEST:
        found.append(
            Doubt(
                f"The smallest trunk is {records.scale.smallest:.3g} cm across. If the sizes are in"
                " mm, add `size_unit='mm'`."
            )
        )
    if unmeasured := int((records.plants["alive"] & records.plants["size"].isna()).sum()):
        found.append(
            Aside(
                f"{unmeasured:,} records of living plants have no size. Those plants are counted,"
                " at their last known size, or else as like the others of their kind."
            )
        )
    if model.correlation is not None and model.correlation < _ERRORS_SHOW:
        found.append(
            "A large increment tends to be followed by a small one, which is the mark of errors of"
            " measurement. They are fitted as real growth, so its spread is too wide, and any"
            " lasting vigour is hidden. Censuses further apart suffer less: leave some out."
        )
    if not model.recruitment.rate:
        found.append(
            Doubt("No recruits were found, so no plant reproduces here. Add that yourself.")
        )
    elif model.recruitment.count < 5:
        found.append(Doubt(f"Recruitment rests on only {model.recruitment.count} new plants."))
    if (deaths := int((~records.fates["lived"]).sum())) < 20:
        found.append(f"Only {deaths} plants died, too few to show how survival changes with size.")
    sizes = np.quantile(records.fates["size"], [0.5, 0.75, 0.9, 1])
    risks = 1 - survival(records.scale, model.coefficients, records.scale.state(sizes))
    if (risks < 1 / _TOO_LONG_A_LIFE).any():
        first = int(np.argmax(risks < 1 / _TOO_LONG_A_LIFE))
        found.append(
            f"At a size of {sizes[first]:.3g}, only 1 in {1 / risks[first]:,.0f} dies in a year."
            " A short census misses old age and storms, so lambda and long runs are too high:"
            " consider a ceiling on survival."
        )
    return found
