"""`catalogue`: the scenarios that come with wildharvest."""

import pandas as pd

from lifecycle.file import finding
from wildharvest._commands.catalogue import page as report
from wildharvest._commands.catalogue.result import CatalogueResult


def catalogue() -> CatalogueResult:
    """List the scenarios that come with wildharvest, in the table `scenarios`."""
    entries = {name: finding.read(finding.locate(name)) for name in finding.catalogue_names()}
    table = pd.DataFrame(
        {"name": name} | {key: entry[key] for key in ("title", "description", "source")}
        for name, entry in entries.items()
    )
    result = CatalogueResult(scenarios=table)
    result._explain(report.catalogue_page)
    return result
