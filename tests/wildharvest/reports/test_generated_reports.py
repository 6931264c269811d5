"""On any scenario, a report points at nothing that is absent, and agrees with its tables."""

import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from metamorphic.generator import generate
from report_faults import faults_of

import wildharvest
from lifecycle.describing import plain_numbers

pytestmark = pytest.mark.slow
QUICK = {"seed": 1, "jobs": 1}


@pytest.mark.parametrize("seed", range(8))
def test_a_run(seed):
    found = wildharvest.run(generate(seed), replicates=12, out="here", **QUICK)
    assert faults_of(found.out) == []
    total = pd.read_csv("here/tables/table-1.csv").query("stage == 'total'").iloc[0]
    told = re.search(r"goes from (\S+) to (\S+) individuals", found.answer).groups()
    numbers = [float(text.replace(",", "")) for text in told]
    assert numbers == pytest.approx([total["start"], total["final mean"]], rel=0.005)


@pytest.mark.parametrize("seed", range(8, 12))
def test_the_studies(seed):
    scenario = wildharvest.load(generate(seed))
    name, (value, _, _) = next(item for item in plain_numbers(scenario).items() if item[1][0] > 0)
    simulated = {"replicates": 12, **QUICK}
    studies = {
        "analyze": {},
        "timing": simulated,
        "sweep": {"vary": {name: (value / 2, value, 3)}, **QUICK},
        "experiment": {"factors": {name: [value, value / 2]}, **simulated},
        "limit": {"vary": {name: (value / 2, value)}, "risk": 0.3, **simulated},
    }
    for command, options in studies.items():
        with suppress(wildharvest.InputError):  # not every study suits every scenario
            getattr(wildharvest, command)(scenario, out=command, **options)
    reports = list(Path().glob("*/report.html"))
    assert reports
    assert {report: faults for report in reports if (faults := faults_of(report.parent))} == {}


def test_a_fault_would_be_found():
    wildharvest.run("mahogany", years=2, replicates=4, out="here", **QUICK)
    Path("here/tables/table-1.csv").write_text("other\n1\n")
    Path("here/risk.csv").unlink()
    assert faults_of(Path("here")) == [
        "a link to risk.csv",
        "risk.csv",
        "tables/table-1.csv differs from its table",
    ]
