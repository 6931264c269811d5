"""Each study under runs/ is run as its README says, and gives the figures that it quotes.

A study's check is the function named for its folder. Every number in the prose, in digits or in
words, must be held to a value by `says`, or be listed in `not_results`.
"""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from quoting import Prose
from stands import ROOT

from wildharvest import load, project

RUNS = ROOT / "runs"
STUDIES = sorted(page.parent.name for page in RUNS.glob("*/README.md"))
COMMAND = re.compile(r"^wildharvest .*", re.MULTILINE)
# In the prose: a whole command, or an option with a value, to be added to the first command.
ASIDE = re.compile(r"`((?:wildharvest|python|--[\w-]+) [^`]+)`")
DRAW_NOTHING = ("new", "show")


class Output:
    """What a command printed as JSON, and the tables that it wrote."""

    def __init__(self, printed):
        self._printed = printed

    def __getitem__(self, key):
        return self._printed[key]

    def table(self, name):
        return pd.read_csv(Path(self["out"]) / f"{name}.csv")

    def at(self, series, year):
        (row,) = self.table("summary").query("series == @series and year == @year").itertuples()
        return row

    def outcome(self, name, year):
        return self.table("outcomes").set_index(["outcome", "year"])["mean"][name, year]

    def follows_the_equations(self, series, year):
        row = self.at(series, year)
        return row.mean == approx(row.aggregate, abs=4 * row.sd / self["replicates"] ** 0.5)


class Study(Prose):
    """A study in the working folder. `outputs` are those of its README's block of commands."""

    def __init__(self, cli):
        page = Path("README.md").read_text(encoding="utf-8")
        super().__init__(page)
        self._cli, self._commands = cli, COMMAND.findall(page)
        self._asides = {" ".join(aside.split()) for aside in ASIDE.findall(page)}
        self.outputs = [self._run(command) for command in self._commands]

    def also(self, aside):
        """Run something that the prose suggests."""
        assert aside in self._asides, f"the README no longer suggests `{aside}`"
        self._asides.remove(aside)
        if aside.startswith("python "):
            return runpy.run_path(aside.split()[1], run_name="__main__")
        return self._run(f"{self._commands[0]} {aside}" if aside.startswith("--") else aside)

    def faults(self):
        return super().faults() + [
            f"suggests `{aside}`, which is not run" for aside in self._asides
        ]

    def _run(self, command):
        words = shlex.split(command)[1:]
        jobs = [] if words[0] in (*DRAW_NOTHING, "fit") else ["--jobs", 1]
        return Output(self._cli("", *words, *jobs, "--json").json)


def settings(file="scenario.toml"):
    scenario = load(file)
    return scenario.parameter_values | {"years": scenario.years}


def agouti_refuge(study):
    (refuge,), given = study.outputs, settings()
    last = refuge.at("agouti", given["years"])
    study.says("Hunting {} the agoutis", given["hunting"])
    study.says("leaves {} in year {}, by the equations", last.aggregate, last.year)
    study.says("Closing {} patch in {}", 1, 1 / given["closed"])
    study.says("leaves about {}: the refuge", last.mean)
    assert study.also("--set closed=0").follows_the_equations("agouti", last.year)


def felling_diameter(study):
    (classes, kernel), cycle = study.outputs, settings()["cycle"]
    years, row = [1 + cycle * cut for cut in range(4)], " | {} | {} | {} | {} |"
    study.says("cut every {} years", cycle)
    study.says("Cut in year" + row, *years)
    study.says("Size classes" + row, *(classes.at("offtake", y).aggregate for y in years))
    study.says("grow steadily" + row, *(classes.at("offtake", y).mean for y in years))
    study.says("size.md)" + row, *(kernel.at("offtake", y).aggregate for y in years))
    study.not_results("three answers")
    by_chance = study.also("--set steady=0")
    assert all(by_chance.follows_the_equations("offtake", year) for year in years)


def gathering_order(study):
    (found,), given = study.outputs, settings("before.toml")
    early, late = found.table("compare").query("population == 'tree'").itertuples()
    study.says("Taking {} fruits in {}", 10 * (1 - given["germination"]), 10)
    study.says("yields about {} a year, and leaves {} trees", early.mean_gathered, early.mean_final)
    study.says("after {} years", given["years"])
    study.says("season yields {} a year, and leaves {}.", late.mean_gathered, late.mean_final)
    shown = study.also("wildharvest show brazil-nut-mapped")
    assert shown["scenario"]["parameters"]["find"]["basis"] == "assumed"


def one_inventory(study):
    rules = study.outputs[1].table("rules")
    study.says("With a cycle of {} years", rules["cycle"].max())
    study.not_results("90% of stands", "with one inventory")
    for rule in rules.query("cycle == 30 and felling_diameter != 70").itertuples():
        start = f"| {rule.felling_diameter:g} cm"
        study.not_results(start)
        study.says(start + " | {} | {} | {} | {} to {} |", *rule[3:])
    assert (rules["recovery"] < 1).all()


def leaf_harvest(study):
    study.not_results("Every 3 years")
    for name, found in zip(("Every year", "Every 3 years"), study.outputs[1:], strict=True):
        figures = (found[key] for key in ("limit", "yield", "limit_at_estimates"))
        study.says(name + " | {} | {} | {} |", *figures)


def part(output, series, cause):
    (row,) = output.table("causes").query("series == @series and cause == @cause").itertuples()
    return row.gap, row.low, row.high


def households(study):
    made, given = study.also("python study.py"), settings()
    compared, scenario = made["compared"], load("scenario.toml")
    usual = compared.means.query("scenario == 'scenario'").set_index("measure")["mean"]
    changes = compared.differences.query("population == ''").set_index(["scenario", "measure"])

    def change(rule, outcome):
        row = changes.loc[rule, outcome]
        return abs(row["difference"]), *sorted(abs(row[["low", "high"]]))

    def share(rule, outcome):
        return change(rule, outcome)[0] / usual[outcome]

    study.says("Each of {} households has {} hours", given["households"], given["hours"])
    study.says("closes {} of the forest", scenario.places["refuge"].x[1] / scenario.map.width)
    stands = json.loads((compared.out / "run.json").read_text("utf-8"))["options"]["replicates"]
    study.says("Mean of {} years, in {} stands", given["years"], stands)
    more, fewer = " | {} more ({} to {})", " | {} fewer ({} to {})"
    for row, outcome, rules in [
        ("Seedlings | {}" + 2 * more, "seedlings", ["closed-season", "refuge"]),
        ("year | {} | None that is clear" + fewer, "nuts", ["refuge"]),
        ("killed a year | {}" + 2 * fewer, "agoutis_killed", ["closed-season", "refuge"]),
    ]:
        study.says(row, usual[outcome], *(n for rule in rules for n in change(rule, outcome)))
        for rule in rules:
            assert (changes.loc[(rule, outcome), "difference"] > 0) == ("more" in row)
    assert changes.loc[("closed-season", "nuts"), ["low", "high"]].prod() < 0
    for rule in ("closed-season", "refuge"):
        study.says("adds about {} to the seedlings", share(rule, "seedlings"))
    study.says("season costs {} of the meat", share("closed-season", "agoutis_killed"))
    study.says(
        "costs {} of the nuts and {} of", share("refuge", "nuts"), share("refuge", "agoutis_killed")
    )
    study.not_results("95% intervals", "others (2020)", "both harvests")
    assert made["check"].verdict == "agree"


def fitted_crowding(study):
    crowded, plain, with_it, without_it = study.outputs
    row = crowded.table("estimates").set_index("parameter").loc["thinning"]
    study.says("in {} plots", pd.read_csv("census.csv", comment="#")["plot"].nunique())
    study.says("thinning of {} ({} interval: {} to {})", row.estimate, 0.95, row.q025, row.q975)
    study.says("the truth is {}", runpy.run_path("make_data.py")["THINNING"])
    study.says("leaves it at {}", settings()["thinning"])
    study.says("higher by {}", plain["aic"] - crowded["aic"])
    # Markov chains magnify rounding, so their draws and these limits differ between processors.
    study.not_results("between 5% and 7%")
    assert 0.05 < with_it["limit"] < 0.07
    study.says("the limit is about {}", without_it["limit"])


def measured_trees(study):
    made, best, check = study.outputs
    files = sorted(Path().glob("census-*.csv"))
    tags = pd.concat(pd.read_csv(file, comment="#")["tag"] for file in files)
    span = int(files[-1].stem[-4:]) - int(files[0].stem[-4:])
    study.says("From {} censuses", len(files))
    study.says("The {} files follow {} tagged trees", len(files), tags.nunique())
    study.says("trees over {} years", span)
    aside = [row["plant"] for row in made["set_aside"]]
    misread = aside.count("7")  # the tree that make_data.py misreads
    study.says("sets aside {} increments ({} are", len(aside), misread)
    assert "vigour" in check["relaxed"]
    study.says("in {} of stands", 1 - best["risk_bound"])
    study.not_results("two minutes or so")

    diameter, cycle = best["best"]["felling_diameter"], best["best"]["cycle"]
    study.says("Felling from {} cm every {} years", diameter, cycle)
    study.says("gives {} m3 a year, at a risk of {}", best["objective"], best["risk"])
    naive = best["equations_best"]["felling_diameter"]
    study.says("fell from {} cm, at a risk of {}", naive, best["equations_risk"])
    second = check.at("offtake", 1 + cycle)
    study.says("cut takes {} trees, where they give {}", second.mean, second.aggregate)
    study.says("A cycle of {} puts the last cut in the last year", cycle)
    assert check.at("offtake", check["years"]).mean > 0


def nut_factorial(study):
    (found,) = study.outputs
    effects = found.table("effects").fillna("").query("population == ''")
    effects = effects.set_index(["measure", "factor", "level", "by"]).sort_index()
    change, (least, *_, most) = effects["difference"], found["factors"]["gathering"]
    study.says("The {} cells", len(found["cells"]))
    study.says("Gathering from {} of the trees, not {}", most, least)
    study.says("adds {} dollars a year", change["income", "gathering", str(most), ""])
    by_timing = effects.loc["income", "gathering", str(most), "timing"]
    assert by_timing["low"] < 0 < by_timing["high"]
    study.says("costs about {} more", change["seedlings", "gathering", str(most), "timing"])
    risks = change["risk"].xs("", level="by")
    assert risks.abs().idxmax() == ("timing", "late")
    study.says("by {} percentage points", -100 * risks["timing", "late"])


def nuts_and_hunting(study):
    (found,) = study.outputs
    best, naive = found["best"], found["equations_best"]
    study.says("from {} of the trees and hunting {}", best["gathering"], best["hunting"])
    study.says("brings {} dollars a year, with a {} chance", found["objective"], found["risk"])
    floor, years = re.search(r"below (\d+)% of the start in (\d+) years", found["answer"]).groups()
    study.says("below {} their start in {} years", int(floor) / 100, int(years))
    study.says("would choose {} and {}", naive["gathering"], naive["hunting"])
    more = found["equations_objective"] / found["objective"] - 1
    study.says("for {} more income and a risk of {}", more, found["equations_risk"])

    def adults(**values):
        last = project("scenario.toml", set=values).query(f"year == {years}")
        return last.loc[last["series"].str.fullmatch(r"adult\d+"), "value"].sum()

    assert adults(**best) / adults(gathering=0, hunting=0) == approx(1, abs=0.01)


def own_data(study):
    made, found, _, with_more = study.outputs
    *sheets, inventory = made["account"]
    study.says("holds {} yearly matrices", len(sheets))
    study.says("the inventory's {} rows", sum(inventory["rows"].values()))
    assert Path("stand-life-cycle.svg").exists()
    study.says("The limit is {} of the large trees", found["limit"])
    study.says("it would be {}", found["limit_at_estimates"])
    study.says("only to {}", with_more["limit"])
    study.says("is that {} years", len(sheets))
    study.not_results("150 plants", "eight times")


def own_vigour(study):
    (found,), given = study.outputs, settings()
    steps, capacity = given["years"], given["k"] * load("scenario.toml").area
    last = found.at("plant", steps)
    study.says("fall to {} of capacity in {} years", last.aggregate / capacity, steps * given["dt"])
    study.says("The plants hold {}", last.mean / capacity)
    study.says("they hold {}", study.also("--set inherited=0").at("plant", steps).mean / capacity)
    assert study.also("--set unevenness=0").follows_the_equations("plant", steps)
    study.not_results("95% interval")
    main = part(study.outputs[0], "total", "traits")
    study.says("traits give {} more plants (95% interval: {} to {})", *main)
    study.says("numbers give {} ({} to {})", *part(study.outputs[0], "total", "small numbers"))


def palm_crowding(study):
    def excess(output):
        adults = output.table("summary").query("series == 'class7' and 201 <= year <= 300")
        return adults["mean"].sum() / adults["aggregate"].sum() - 1

    (found,) = study.outputs
    study.says("Under a {} cut", settings()["harvest"])
    study.says("years {} to {} hold {} more adults", 201, 300, excess(found))
    assert excess(study.also("--scale 3")) == approx(excess(found), abs=0.02)
    assert excess(study.also("--set locality=0")) == approx(0, abs=0.02)
    study.not_results("95% interval")
    main = part(study.outputs[0], "class7", "patches")
    study.says("patches give {} more adults (95% interval: {} to {})", *main)
    study.says("numbers give {} ({} to {})", *part(study.outputs[0], "class7", "small numbers"))


def palm_survey(study):
    (found,), given = study.outputs, settings()
    cells = found.table("cells").set_index(["error", "rule"])
    error = max(found["factors"]["error"])
    threshold, quota = cells.loc[error, "threshold"], cells.loc[error, "quota"]
    study.says("aims at {} of the adults", given["take"])
    study.says("above {} adult a plot", given["threshold"])
    study.not_results("three years apart", "at most 20% a year", "Neither rule halves the adults")
    assert list(cells.loc[0, "risk"]) == [0, 0]
    study.says("errors of up to {}", error)
    study.says("in {} of stands and the quota in {}", threshold["risk"], quota["risk"])
    study.says("for {} less income", 1 - quota["income"] / threshold["income"])
    others = study.also("--factor take=0.1,0.15,0.2")
    assert (others["factors"]["take"], others["failed"]) == ([0.1, 0.15, 0.2], 0)


def pruning_rotation(study):
    (found,), given = study.outputs, settings()
    last = found.at("seedling", given["years"])
    study.not_results("A third of the adults are pruned")
    study.says("take {} years to regain", given["recovery"])
    study.says("year {} has about {} seedlings", last.year, last.mean)
    study.says("the equations give {}", last.aggregate)
    study.says("whole, and gives {}", study.also("--set rotation=0").at("seedling", last.year).mean)
    assert study.also("--set damage=0").follows_the_equations("seedling", last.year)


def village_hunting(study):
    (hunted, refuge), given = study.outputs, settings()
    year = given["years"]

    def both(outcome):
        return [output.outcome(outcome, year) for output in study.outputs]

    study.not_results("One stand", "A refuge of 12 ha", "within 200 m", "From 200 to 400 m")
    study.says("stand in year {}", year)
    study.says("take {} agoutis in {}", 10 * given["hunting"], 10)
    taken = [refuge.outcome("hunted", each) for each in range(1, year + 1)]
    study.says("about {} a year over the whole run, and {} in", sum(taken) / year, taken[-1])
    study.says("In year {}, the mean of {} stands", year, hunted["replicates"])
    study.says("m of the village | {} | {} |", *both("within_200"))
    study.says("to 400 m | {} | {} |", *both("from_200_to_400"))
    study.says("refuge's ground | {} | {} |", *both("in_refuge"))
    study.says("Agoutis | {} | {} |", *(output.at("agouti", year).mean for output in study.outputs))
    study.not_results("Beyond 800 m")
    for far in both("beyond_800"):
        study.says("there are about {} young seedlings either way", far)
    Path("stand.png").unlink()
    study.also("python draw.py")
    assert Path("stand.png").exists()
    study.not_results("95% interval")
    parts = study.outputs[0].table("causes").query("population == 'tree' and series == 'total'")
    (clear,) = parts.query("low > 0 or high < 0").itertuples()
    assert clear.cause == "spatial pattern"
    study.says("gives {} trees (95% interval: {} to {})", clear.gap, clear.low, clear.high)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_study_gives_the_figures_that_it_quotes(cli, name, monkeypatch):
    shutil.copytree(RUNS / name, ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(Path.cwd())  # as Python does for a script
    check = globals()[name.replace("-", "_")]
    study = Study(cli)
    check(study)
    faults = [f"runs/{name}/README.md {fault}" for fault in study.faults()]
    assert not faults, "\n".join(faults)


def script(study):
    return (RUNS / study / "study.py").read_text(encoding="utf-8")


def test_the_index_lists_every_study_and_gives_their_seed():
    page = (RUNS / "README.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\]\(([\w-]+)\)", page)) == STUDIES
    index = Prose(page)
    index.not_results("three censuses", "one assumption", "one-inventory")
    assert index.faults() == []
    (seed,) = re.findall(r"Figures are for `(--seed \d+)`", page)
    for name in STUDIES:
        commands = COMMAND.findall((RUNS / name / "README.md").read_text(encoding="utf-8"))
        assert commands or seed.replace("--seed ", "seed=") in script(name), name
        for command in commands:
            assert command.split()[1] in DRAW_NOTHING or f" {seed} " in f"{command} ", command
