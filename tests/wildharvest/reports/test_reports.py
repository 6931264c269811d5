"""A reader who has only the page can say what was run, what came of it and what was assumed."""

import re
from pathlib import Path

import pytest
from matplotlib import pyplot
from report_faults import faults_of, words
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


def opening(folder):
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    return page, words(page[page.index("<header>") : page.index("</header>")])


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_a_report_opens_with_its_question_answer_doubt_and_figure(command):
    getattr(wildharvest, command)(GROVE, out="here", **COMMANDS[command])
    page, first = opening("here")
    assert re.search(r"\? The answer .* What could change it .* Figure \d", first)
    assert "(h)" not in first
    said = words(page)
    if "set" in COMMANDS[command]:
        assert "'cut' removes 25% of the adult plants every year" in said
        assert "share felled (h) = 0.25 a year, in place of 0.1" in said
    else:
        assert re.search(r"Varied: share felled \(h\) (from 0 to 0.8|at 0, 0.25)", said)
    assert "A <b>guess</b>" in said
    assert "<b>guess" not in page
    assert faults_of(Path("here")) == []


def test_a_limit_is_given_in_the_readers_terms():
    """One cut must leave half of 400 trees, with a risk of 5%. So it takes a little under 46%."""
    trees = {"stages": ["10-50", "50+"], "initial": [0, 400]}
    trees["sizes"] = {"limits": [10, 50], "unit": "cm diameter"}
    cut = {"name": "cut", "harvest": {"stages": ["50+"], "share": "h"}}
    forest = {"years": 1, "parameters": {"h": 0}, "populations": {"p": trees}, "calendar": [cut]}
    found = wildharvest.limit(forest, vary={"h": (0, 1)}, stages="50+", seed=1, jobs=1, out=False)
    advice = r"Cut at most 4[45]\S*% of the trees over 50 cm diameter each year: about 18\d trees"
    assert re.search(advice, found.answer)


def test_a_comparison_says_which_is_better_and_how_they_differ():
    heavy = wildharvest.load(GROVE, set={"h": 0.5})
    wildharvest.compare(GROVE, heavy, outcome="income", out="here", **QUICK)
    page, first = opening("here")
    assert re.search(
        r"2 is worse for the stand .* better for the harvest .* euros higher per", first
    )
    assert "share felled (h) = 0.5 a year, not 0.1" in words(page)


def test_no_scenario_is_better_for_its_size_or_for_more_of_a_stock():
    larger = wildharvest.compare(GROVE, wildharvest.load(GROVE, scale=2), out=False, **QUICK)
    assert larger.answer.startswith("The areas differ")
    stocked = GROVE | {"outcomes": {"stock": {"value": "2.5 * standing(adult)", "unit": "m3"}}}
    heavy = wildharvest.load(stocked, set={"h": 0.5})
    said = wildharvest.compare(stocked, heavy, outcome="stock", out=False, **QUICK).answer
    assert re.search(r"better for the harvest .*? Its 'stock' is \S+ m3 lower on average", said)


@pytest.mark.slow
def test_few_replicates_give_a_cautious_limit_and_not_zero():
    """One cut of 100 adults leaves under half with a chance of 5% at a share of 0.423."""
    cut = stand([0, 100], CUT | {"harvest": {"share": "h"}}, parameters={"h": 0})
    options = {"vary": {"h": (0, 1)}, "replicates": 60, "jobs": 1, "out": False}
    assert min(wildharvest.limit(cut, seed=seed, **options).limit for seed in range(30)) > 0.2


def test_a_limit_says_first_which_population_it_does_not_protect():
    hunted = stand([0, 100], {"name": "hunt", "harvest": {"stages": ["doe"], "share": "h"}})
    hunted["populations"]["deer"] = {"kind": "disperser", "stages": ["doe"], "initial": [200]}
    hunted["parameters"] = {"h": 0}
    found = wildharvest.limit(hunted, vary={"h": (0, 0.9)}, out=False, **QUICK)
    assert found.answer.startswith("Take care: this limit does not protect deer")
    assert "in 100% of replicates" in found.answer


def test_a_first_cut_that_is_too_heavy_is_not_put_down_to_chance():
    heavy = stand([0, 200], CUT | {"harvest": {"share": "h"}}, {"reproduce": 1}, years=6)
    heavy["calendar"][0]["when"], heavy["parameters"] = "year == 1", {"h": 0.9}
    found = wildharvest.limit(heavy, vary={"h": (0.9, 0.95)}, out=False, **QUICK)
    assert "below the floor even at its safest, and without any chance" in found.answer


def test_sensitivity_gives_a_direction_and_a_size():
    """The first year's income is 100 h times the price. Its quarters have h of 0.1 and 0.7."""
    vary = RANGE | {"price": (1.9, 2.1)}
    found = wildharvest.sensitivity(GROVE, vary=vary, outcome="income", years=1, seed=1, out=False)
    low, high = re.search(r"the mean rises from (\S+) to (\S+) euros", found.answer).groups()
    assert (float(low), float(high)) == pytest.approx((20, 140), rel=0.01)


def test_a_value_that_follows_a_varied_one_is_not_stated():
    scenario = GROVE | {"parameters": {"h": "1 - spared", "spared": 0.875, "price": 2}}
    found = wildharvest.sweep(scenario, vary={"spared": (0, 1, 3)}, jobs=1, out="here")
    assert "0.125" not in words(opening(found.out)[0])


def test_a_curve_keeps_its_colour_where_others_are_absent():
    other = stand([50, 50], GROWTH | {"population": "plant"}, years=3)
    other["populations"]["moss"] = {"stages": ["tuft"], "initial": [30]}
    drawn = wildharvest.compare(GROVE, other, out=False, **QUICK).plot().axes
    colours = {(line.get_label(), line.get_color()) for axes in drawn for line in axes.lines}
    assert len(colours) == 2
    assert min(len(axes.lines) for axes in drawn) == 1
    pyplot.close("all")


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
    assert "'logging' removes 2% of the trees over 20 cm diameter" in said
    assert "1,000 replicates" in said
    assert "Phillips" in said
