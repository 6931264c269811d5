"""The table of a study marks its best setting, whatever the parameter is called."""

import pytest

import wildharvest

SCENARIO = {
    "years": 3,
    "parameters": {"choice": 0.1},
    "populations": {"palm": {"stages": ["adult"], "initial": [70]}},
    "calendar": [
        {"name": "cut", "harvest": {"share": "choice"}},
        {"name": "births", "reproduce": 1},
    ],
}


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (wildharvest.sweep, {"vary": {"choice": (0, 0.4, 3)}}),
        (wildharvest.optimize, {"vary": {"choice": (0, 1)}, "replicates": 64, "seed": 1}),
    ],
)
def test_a_parameter_may_be_called_choice(study, options, tmp_path):
    study(SCENARIO, out=tmp_path / "study", jobs=1, **options)
    assert ">best</td>" in (tmp_path / "study" / "report.html").read_text(encoding="utf-8")
