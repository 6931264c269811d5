"""Say what a user's own code is offered when it chooses whom a harvest takes."""

from lifecycle.compile import harvests
from lifecycle.compile.outcomes import gates
from lifecycle.compile.vocabulary.names import Names
from lifecycle.file.schema import Document, EventTable
from lifecycle.formula.expressions import Constant, Expression
from lifecycle.formula.mixing import well_mixed
from lifecycle.formula.parsing import compose
from lifecycle.layout import Layout
from lifecycle.operations import Choice, Event, Exit


def choice_in(
    event: Event, table: EventTable, document: Document, layout: Layout, names: Names
) -> Choice | None:
    """The choice takes the place of the share, quota or threshold, and of the rank."""
    if (harvest := table.harvest) is None:
        return None
    stages = harvests.harvested_stages(harvest, harvests.population_of(table, layout), layout)
    if isinstance(harvest.share, list):  # where 0 is the only way to leave a stage out
        shares = harvests.formulas_by_stage(table, "share", layout)
        stages = [stage for stage in stages if shares[stage] != 0] or stages
    by_stage, eligible, exits = names.eligibility(table), {}, {}
    for source in harvests.harvested_compartments(harvest, stages, layout):
        own = by_stage.get(layout.compartments[source].home, 1.0)
        eligible[source] = well_mixed(compose("own if due else 0", own=own, due=event.due))
        exits[source] = Exit(None if harvest.lethal else source, "harvest", event.name)
    due: Expression = Constant(1.0)
    for gate in gates(event, document, names):
        due = compose("due * gate", due=due, gate=gate)
    return Choice(eligible, exits, due)
