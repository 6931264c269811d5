"""A reader who has only the page can say what was run, what came of it and what was assumed."""

import html
import re
from pathlib import Path

import pytest
from matplotlib import pyplot
from stands import CUT, GROWTH, SEED_FALL, stand

import wildharvest
from wildharvest import InputError

QUICK = {"seed": 1, "jobs": 1, "replicates": 64}
SHARE = {"value": 0.1, "label": "share felled", "unit": "a year", "note": "By the guild's rule"}
GROVE = stand(
    [200, 100],
    CUT | {"harvest": {"stages": ["adult"], "share": "h"}},
    SEED_FALL,
    GROWTH | {"basis": "assumed", "note": "A <b>guess</b>"},
    years=3,
    title="Grove",
    parameters={"h": SHARE, "price": 2},
    outcomes={"income": {"value": "price * harvested(cut)", "unit": "euros"}},
)
RANGE = {"h": (0, 0.8)}
COMMANDS = {
    "run": {"set": {"h": 0.25}, **QUICK},
    "analyze": {"set": {"h": 0.25}},
    "timing": {"set": {"h": 0.25}, **QUICK},
    "sweep": {"vary": {"h": (0, 0.8, 5)}, "jobs": 1},
    "limit": {"vary": RANGE, **QUICK},
    "optimize": {"vary": RANGE, **QUICK},
    "sensitivity": {"vary": RANGE | {"price": (1, 3)}, "samples": 64, "seed": 1, "jobs": 1},
    "experiment": {"factors": {"h": [0, 0.25]}, **QUICK},
}


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def opening(folder):
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    return page, words(page[page.index("<header>") : page.index("</header>")])


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_a_report_opens_with_its_question_answer_and_assumptions(command):
    getattr(wildharvest, command)(GROVE, out="here", **COMMANDS[command])
    page, said = opening("here")
    assert re.match(r"The question .*\? .* The answer .* What is assumed .* Contents ", said)
    options = COMMANDS[command]
    if "set" in options:
        assert "'cut' removes 25% of the stage adult every year" in said
        assert "share felled (h) = 0.25 a year, in place of 0.1" in said
    else:
        assert re.search(r"Varied: share felled \(h\) (from 0 to 0.8|at 0, 0.25)", said)
    assert "A <b>guess</b>" in said
    assert "<b>guess" not in page
    assert all(f'id="{target}"' in page for target in re.findall(r'href="#(.*?)"', page))
    numbers = re.findall(r"<figcaption><strong>Figure (\d+)\.", page)
    assert numbers == [str(n + 1) for n in range(page.count("<figure "))]
    assert list(Path("here/figures").glob("figure-1*.svg"))


def test_a_comparison_says_how_its_scenarios_differ():
    wildharvest.compare(GROVE, wildharvest.load(GROVE, set={"h": 0.5}), out="here", **QUICK)
    assert "share felled (h) = 0.5 a year, not 0.1" in opening("here")[1]


def test_timing_names_the_best_time_or_says_that_it_cannot():
    """Adults that are cut after the seed fall have bred first."""
    found = wildharvest.timing(GROVE, set={"h": 0.5}, out=False, **QUICK)
    assert "best time for 'cut' is after 'seed fall'" in found.answer
    idle = wildharvest.timing(GROVE, set={"h": 0}, out=False, **QUICK)
    assert "best time for 'cut' is" not in idle.answer


def test_plot_draws_the_series_asked_for_on_the_axes_given():
    found = wildharvest.run(GROVE, out=False, **QUICK)
    figure, (left, right) = pyplot.subplots(1, 2)
    assert found.plot("adult", ax=left) is figure
    found.plot("income", ax=right)
    means = found.summary.query("series == 'adult'")["mean"].tolist()
    assert means in [list(line.get_ydata()) for line in left.lines]
    assert right.get_ylabel() == "euros"
    with pytest.raises(InputError, match="adult"):
        found.plot("adlut")
    pyplot.close("all")


def test_an_axis_has_the_scenarios_own_words():
    figure = wildharvest.sweep(GROVE, out=False, **COMMANDS["sweep"]).plot()
    assert figure.axes[0].get_xlabel() == "share felled (a year)"
    pyplot.close("all")


def test_the_methods_are_one_paragraph(cli):
    said = cli("show mahogany --set h_l=0.02 --years 1 --methods").out.strip()
    assert "\n\n" not in said
    said = " ".join(said.split())
    assert "ran for 1 year on" in said
    assert "'logging' removes 2% of the stage adult" in said
    assert "Phillips" in said
