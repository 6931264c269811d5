"""The curves that `new` fitted to measured plants, each drawn over its data."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.inference.sized import curves, flowering, recruits
from aggregate.inference.sized.model import SizeModel
from lifecycle.formula.values import Array
from wildharvest._commands.new.page import about_the_fits, about_the_tidy_table, what_was_read
from wildharvest._commands.new.result import NewResult
from wildharvest._pages.figures import BLUE, GREY, INK, ORANGE
from wildharvest._pages.page import Page, Panel, Section
from wildharvest._spelling import shell_word

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 12


def page(
    model: SizeModel, files: Sequence[Path], accounts: Sequence[str], result: NewResult
) -> Page:
    path, records = str(result.out), model.records
    answer = [
        f"Wrote {path}. Edit it, then run `wildharvest run {shell_word(path)}`.",
        f"Its curves rest on {len(records.growth):,} increments,"
        f" {(~records.fates['lived']).sum():,} deaths and {model.recruitment.count:,}"
        f" recruits. Check them in {files[0]}.",
        *(f"The increments that were set aside are in {file}." for file in files[1:]),
        *about_the_tidy_table(result),
    ]
    if model.correlation is not None:
        said = f"With size allowed for, successive increments correlate at {model.correlation:.2f}."
        if "vigour_variance" in model.coefficients:
            said += (
                " So each individual has a vigour of its own, and the equations have the mean"
                " vigour: `run` shows what they miss."
            )
        else:
            said += " No lasting vigour can be shown, so individuals differ only in size."
        answer.append(said)
    sections = [
        Section("The fits", about_the_fits(result), panels(model), result.fits, brief=True),
        what_was_read(accounts, result),
    ]
    return Page(result.scenario.title, answer, sections, folds_notes=True)


def panels(model: SizeModel) -> list[Panel]:
    drawing = _Drawing(model)
    change = "change in log size" if model.records.scale.on_logs else "cm"
    found = [
        Panel("growth", drawing.label, f"{change} a year", drawing.growth),
        Panel("survival", drawing.label, "chance of living a year", drawing.survival),
    ]
    if model.flowering:
        found[1] = replace(found[1], title="survival, if not in flower")
        found.append(Panel("flowering", drawing.label, "chance of flowering", drawing.flowering))
    if model.recruitment.fruit:
        found.append(Panel("fruit", drawing.label, "for each plant", drawing.fruit))
    if model.recruitment.size:
        found.append(Panel("recruits", drawing.label, "plants", drawing.recruits))
    return found


class _Drawing:
    def __init__(self, model: SizeModel) -> None:
        self.model, self.scale, self.fitted = model, model.records.scale, model.coefficients
        ends = self.scale.state(np.array([self.scale.smallest, self.scale.largest]))
        self.states = np.linspace(ends[0], ends[1], 300)
        self.label = "diameter (cm)" if self.scale.is_of_trunks else "size (cm)"
        if self.scale.on_logs:
            self.label = "log size"

    def growth(self, axes: "Axes") -> None:
        records = self.model.records
        years = np.full_like(self.states, records.growth["years"].median())
        mean, per_vigour, variance, _ = curves.expected(self.scale, self.fitted, self.states, years)
        sd = np.sqrt(variance + per_vigour**2 * self.fitted.get("vigour_variance", 0)) / years
        yearly = (mean - self.states) / years
        states, changes = self._increments(records.growth)
        axes.plot(states, changes, ".", color=GREY, markersize=2, alpha=0.5, rasterized=True)
        axes.plot(self.states, yearly, "-", color=BLUE, label="mean, and 90%")
        for side in (-1.645, 1.645):
            axes.plot(self.states, yearly + side * sd, "--", color=BLUE, linewidth=0.8)
        self._means(axes, states, changes)
        if len(records.impossible):
            low, high = axes.get_ylim()
            states, changes = self._increments(records.impossible)
            shown = np.clip(changes, low, high)
            axes.plot(states, shown, "x", color=ORANGE, markersize=4, label="set aside")

    def survival(self, axes: "Axes") -> None:
        steps = self.model.records.fates
        states = self.scale.state(steps["size"].to_numpy())
        bins = steps.assign(state=states).groupby(_bins(states))[["state", "lived", "years"]].mean()
        yearly = bins["lived"] ** (1 / bins["years"])
        fitted = curves.survival(self.scale, self.fitted, self.states)
        axes.plot(self.states, fitted, "-", color=BLUE, label="fit")
        axes.plot(bins["state"], yearly, "o", color=INK, markersize=4, label="means of the data")

    def flowering(self, axes: "Axes") -> None:
        seen = flowering.looked_at(self.model.records)
        fitted = flowering.chance(self.scale, self.fitted, self.states)
        axes.plot(self.states, fitted, "-", color=BLUE, label="fit")
        self._means(axes, self.scale.state(seen["held"].to_numpy()), seen["flowered"].to_numpy())

    def fruit(self, axes: "Axes") -> None:
        counted = recruits.fruit_counts(self.model.records)
        assert counted is not None
        states, fruit = self.scale.state(counted["size"].to_numpy()), counted["fruit"].to_numpy()
        axes.plot(states, fruit, ".", color=GREY, markersize=2, alpha=0.5, rasterized=True)
        fitted = recruits.crop(self.scale, self.fitted, self.states)
        axes.plot(self.states, fitted, "-", color=BLUE, label="fit")
        self._means(axes, states, fruit)

    def recruits(self, axes: "Axes") -> None:
        states = self.scale.state(self.model.recruitment.sizes)
        counts, edges = np.histogram(states, _BINS)
        axes.stairs(counts, edges, fill=True, color=GREY, alpha=0.5, label="worked back to entry")
        sd = np.sqrt(max(self.fitted["recruit_variance"], 0))
        fitted = np.exp(self.fitted["recruit_mean"] + np.array([-1.645, 0, 1.645]) * sd)
        low, middle, high = self.scale.state(fitted)
        axes.axvline(middle, color=BLUE, label="fitted median, and 90%")
        for end in (low, high):
            axes.axvline(end, color=BLUE, linestyle="--", linewidth=0.8)

    def _increments(self, steps: pd.DataFrame) -> tuple[Array, Array]:
        states, later = (self.scale.state(steps[name].to_numpy()) for name in ("size", "later"))
        return states, (later - states) / steps["years"].to_numpy()

    def _means(self, axes: "Axes", states: Array, values: Array) -> None:
        means = pd.DataFrame({"x": states, "y": values}).groupby(_bins(states)).mean()
        axes.plot(means["x"], means["y"], "o", color=INK, markersize=4, label="means of the data")


def _bins(states: Array) -> NDArray[np.intp]:
    """Number the plants' bins of size, which hold equally many."""
    return states.argsort().argsort() * _BINS // len(states)
