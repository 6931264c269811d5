"""Doubts about a mesh: it is too narrow, or the answer on it did not converge."""

from aggregate.sizes import refining
from lifecycle.numbers import number
from lifecycle.scenario import Scenario


def on_meshes(scenario: Scenario) -> list[str]:
    """Warn of a mesh that is too narrow, or on which the answer did not converge."""
    choice, found = refining.chosen(scenario), []
    for population, trait in scenario.meshes.items():
        if choice.beyond[population].max() > refining.HELD:
            found.append(_too_narrow(scenario, population))
        if population in choice.kernels and not choice.kernels[population].settled:
            found.append(
                f"The spread of {trait.name} in a rare stand of {population} never settles, so its"
                " lambda is only a guide. That happens where no stage reproduces, a quota"
                " applies, or size is inherited exactly."
            )
    if not choice.holds_still:
        points = max(mesh.cells for mesh in choice.meshes.values())
        is_fixed = any(trait.points for trait in scenario.meshes.values())
        mend = "Leave out points, or give more." if is_fixed else "Narrow the mesh, or give points."
        found.append(
            f"The equations did not converge on a mesh of {points:,} points: with half as many,"
            f" a count or yield moves by {number(100 * choice.path_moved, 2)}%, and lambda by"
            f" {choice.rate_moved:.2g}. {mend}"
        )
    return found


def _too_narrow(scenario: Scenario, population: str) -> str:
    trait, passed = scenario.meshes[population], refining.chosen(scenario).beyond[population]
    ends = [
        f"1 in {number(1 / share, 2)} would pass its {side} end, {size:g}"
        for share, side, size in zip(passed, ("low", "high"), (trait.low, trait.high), strict=True)
        if share > refining.HELD
    ]
    if wider := refining.range_that_holds(scenario, population):
        mend = f"mesh = {{ low = {wider[0]:g}, high = {wider[1]:g} }} would hold them."
    else:
        mend = "No wider mesh was found to hold them: bound the trait's formulas with clip()."
    return (
        f"The mesh of {trait.name} is too narrow for {population}, in this run or in the long run:"
        f" in a {scenario.step}, up to {', and '.join(ends)}."
        f" The equations keep them at that size, and the individuals do"
        f" not. {mend}"
    )


def on_the_long_run(scenario: Scenario) -> list[str]:
    """Warn of a mesh that holds the run, but not the stable sizes on which lambda rests."""
    found = []
    for population, trait in scenario.meshes.items():
        rates = refining.lambda_on_a_wider_mesh(scenario, population)
        if rates and abs(rates[1] - rates[0]) > 5 * refining.RATE_TOLERANCE:
            found.append(
                f"In the long run {population} outgrows the mesh of {trait.name}: with twice the"
                f" range, lambda changes by {rates[1] - rates[0]:.2g}. Widen the mesh."
            )
    return found
