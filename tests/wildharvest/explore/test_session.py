"""What the live view is given to draw."""

import json
from pathlib import Path

import pytest
from stands import ROOT

import wildharvest
from lifecycle.runtime.trajectories import columns
from wildharvest._explore import picture
from wildharvest._explore.session import Session

GLADE = Path(__file__).with_name("glade.toml")
REFUGE = ROOT / "runs" / "agouti-refuge" / "scenario.toml"


def opened(scenario, seed=1, **changes):
    return Session(wildharvest.load(scenario, **changes), seed)


def stepped(session, steps=1):
    for _ in range(steps):
        session.step()
    return session.frame()


def named(layers, name):
    (layer,) = (layer for layer in layers if layer["name"] == name)
    return layer


def story(session, unique_id):
    session.choose(unique_id)
    return session.life()["story"]


@pytest.mark.parametrize("scenario", ["mahogany-fire-drought", "palm", "logistic", GLADE, REFUGE])
def test_the_stand_is_the_first_replicate_of_a_run_and_every_agent_is_drawn(scenario):
    session = opened(scenario, years=3)
    while not session.frame()["over"]:
        frame = stepped(session)
        json.dumps([session.setup(), frame], allow_nan=False)
        drawn = [i for layer in frame["stages"] for i in layer["marks"]["id"]]
        assert sorted(drawn) == sorted(one.unique_id for one in session.run.stand.agents)
        for layer in frame["stages"]:
            assert len(layer["marks"]["id"]) == (0 if layer["hidden"] else layer["count"])
    summary = wildharvest.run(scenario, years=3, seed=1, replicates=1, out=False).summary
    for column, shown in zip(columns(session.run.scenario), session.run.series, strict=True):
        if column.population and not column.series.startswith("taken"):
            rows = (summary["population"] == column.population) & (
                summary["series"] == column.series
            )
            assert summary.loc[rows, "mean"].tolist() == shown.tolist()


def test_a_reset_repeats_the_run_and_keeps_the_last_one_that_went_anywhere():
    session = opened("palm", set={"harvest": 0.004})
    first = stepped(session)
    session.reset({})
    session.reset({"harvest": "4e-3"})
    assert session.setup()["last"]["curves"] == first["curves"]
    assert session.setup()["settings"] == "harvest = 0.004; random seed 1"
    assert stepped(session) == first
    session.reset({"random seed": "2"})
    assert stepped(session) != first


@pytest.mark.slow
def test_hunting_leaves_fewer_agoutis_in_the_picture():
    session = opened("brazil-nut")
    unhunted = named(stepped(session)["stages"], "agouti")["marks"]["id"]
    session.reset({"hunting": "0.3"})
    hunted = named(stepped(session)["stages"], "agouti")["marks"]["id"]
    assert len(hunted) / len(unhunted) == pytest.approx(0.7, abs=0.03)


def test_the_picture_says_who_is_left_out(monkeypatch):
    # A tenth of a km2 starts with 500 seedlings, 50 saplings, 10 adults and 520 agoutis.
    session = opened(REFUGE)
    assert (
        "(held only as counts): tree, 550 of 560, in seedlings" in session.frame()["omissions"][0]
    )
    monkeypatch.setattr(picture, "MOST_DRAWN", 100)
    frame = session.frame()
    assert "(too many): agouti, 520 of 520" in frame["omissions"][1]
    assert sum(len(layer["marks"]["id"]) for layer in frame["stages"]) == 10


@pytest.mark.slow
def test_a_refuge_is_marked_and_nobody_is_hunted_in_it():
    session = opened(REFUGE)
    assert session.frame()["closed"] == {1: ["hunting"]}
    session.reset({"closed": "0.4"})
    frame = stepped(session)
    assert frame["closed"] == {1: ["hunting"], 2: ["hunting"]}
    marks = named(frame["harvests"], "hunting")["marks"]
    squares = {(int(x), int(y)) for x, y in zip(marks["x"], marks["y"], strict=True)}
    assert squares == {(2, 1), (0, 0), (1, 0)}  # patches 3 to 5, three to a row from the top
    session.reset({"hunting": "0"})
    assert stepped(session)["closed"] == {}


def test_a_rotation_closes_other_patches_each_year():
    cut = {"name": "cut", "harvest": {"share": "0.5 * (patch == year)"}}
    plants = {"stages": ["adult"], "initial": [30], "traits": {"patch": {"average": 2}}}
    session = opened({"patches": 3, "years": 2, "populations": {"p": plants}, "calendar": [cut]})
    closed = [list(stepped(session, steps)["closed"]) for steps in (0, 1, 1)]
    assert closed == [[], [2, 3], [1, 3]]


@pytest.mark.parametrize(
    ("scenario", "harvests"),
    [
        ("mahogany", ["h_n", "h_l"]),
        ("logistic", ["h_n", "h_l"]),
        ("palm-threshold", ["threshold", "period"]),
    ],
)
def test_the_harvests_come_first(scenario, harvests):
    controls = opened(scenario).setup()["controls"]
    assert [control["name"] for control in controls[:2]] == harvests
    assert [control["name"] for control in controls if control["is_harvest"]] == harvests


@pytest.mark.parametrize(
    ("typed", "at_fault"),
    [
        ({"x0": "1600", "h_n": "0.1"}, ["x0"]),
        ({"x0": "1600", "k": "2000", "tau": "0"}, ["tau"]),
        ({"x0": "900", "k": "850"}, ["k", "x0"]),
        ({"h_l": "-1", "tau": "0", "h_n": "0.1"}, ["tau", "h_l"]),
        ({"h_l": "0,1"}, ["h_l"]),
        ({"h_l": "nan"}, ["h_l"]),
        ({"h_l": ""}, ["h_l"]),
        ({"random seed": "-1"}, ["random seed"]),
    ],
)
def test_a_refusal_names_the_controls_at_fault_and_leaves_no_run(typed, at_fault):
    session = opened("logistic", years=2)
    session.reset(typed)
    assert stepped(session) is None
    assert sorted(session.setup()["refusal"]["names"]) == sorted(at_fault)


def test_a_run_that_fails_part_way_says_why_and_goes_no_further():
    survival = {"name": "crowding", "survive": "1 + (now(adult) < 30)"}
    cut = {"name": "cut", "harvest": {"share": 0.001}}
    plants = {"stages": ["adult"], "initial": [31]}
    session = opened({"years": 5, "populations": {"p": plants}, "calendar": [survival, cut]})
    for one in list(session.run.stand.agents)[:5]:  # a bad year that the equations do not have
        one.remove()
    frame = stepped(session, 3)
    assert frame["status"] == "Year 1, stopped part way"
    assert "crowding" in frame["failure"]
    assert frame["over"]


def test_seeds_are_seen_to_go_from_where_they_lay_to_their_caches():
    session = opened(GLADE)
    frame = stepped(session, 2)
    caches = named(frame["stages"], "cache")["marks"]
    assert frame["carried"] == caches["id"] != []
    assert [trip[2:] for trip in frame["trips"]] == [
        list(site) for site in zip(caches["x"], caches["y"], strict=True)
    ]
    born, carried = story(session, caches["id"][0])
    assert born == (1, "fruit fall", "Born, as seed")
    distance = session.run.scenario.map.between(*frame["trips"][0])
    assert carried == (1, "hoarding", f"Carried {distance:.3g} m. Became cache")
    assert story(session, frame["eaten"]["id"][0])[-1].what == "Eaten"

    agoutis = named(frame["stages"], "agouti")["marks"]["id"]
    meals = [row.what.split() for one in agoutis for row in story(session, one)[1:]]
    assert sum(int(meal[-1]) for meal in meals) == len(frame["eaten"]["id"])
    assert sum(int(meal[1]) for meal in meals) == len(frame["eaten"]["id"]) + len(caches["id"])
    assert stepped(session)["trips"] == []


def test_a_felled_tree_is_marked_for_its_year_and_its_life_stays_open():
    session = opened("mahogany", set={"h_n": 1, "h_l": 1, "sigma_a": 1})
    frame = stepped(session)
    assert frame["season"] == "dry"
    felled = named(frame["harvests"], "logging")["marks"]["id"]
    assert len(felled) == 54
    life = [
        (0, "start", "Here from the start, as adult"),
        (1, "pruning", "Harvested alive"),
        (1, "logging", "Killed by this harvest"),
    ]
    assert story(session, felled[0]) == life
    assert not set(felled) & set(named(stepped(session, 2)["harvests"], "logging")["marks"]["id"])
    assert session.life()["story"] == life
    assert session.life()["about"] == "dead"


def test_the_kind_of_year_is_the_one_whose_rates_were_used():
    kinds = {"calm": {"weight": 1}, "storm": {"weight": 1, "set": {"share": 1}}}
    cut = {"name": "cut", "harvest": {"share": "share", "lethal": False}}
    scenario = {
        "years": 12,
        "parameters": {"share": 0},
        "populations": {"p": {"stages": ["adult"], "initial": [1]}},
        "year_kinds": kinds,
        "calendar": [cut],
    }
    frame = stepped(opened(scenario), 12)
    _, harvested = frame["curves"]
    assert frame["kinds"] == harvested[1:]
    assert set(frame["kinds"]) == {0, 1}


SIZED = {
    "years": 3,
    "parameters": {"slope": -1.99, "rare": 0.0008, "unused": 3, "share": 0.25, "room": 40},
    "populations": {
        "oak": {
            "stages": ["small", "large"],
            "initial": [1, 1],
            "sizes": {"limits": [5, 50], "unit": "cm", "measured": [10, 112]},
            "traits": {"diameter": {"mesh": {"low": 5, "high": 205, "points": 100}}},
        }
    },
    "calendar": [
        {"name": "growth", "change": {"diameter": "diameter + 2"}},
        {"name": "deaths", "survive": "1 - rare * plogis(slope) * 0.1 / room"},
        {"name": "cut", "harvest": {"stages": ["large"], "share": "2 * share", "lethal": False}},
    ],
}


def test_a_size_is_drawn_and_its_growth_is_told():
    session = opened(SIZED)
    small, large = (named(session.frame()["stages"], name)["marks"] for name in ("small", "large"))
    assert large["size"][0] / small["size"][0] == pytest.approx(11.2, rel=0.01)
    stepped(session, 2)
    told = [row.what for row in story(session, small["id"][0])[1:]]
    assert told == [f"Its diameter is now {size} cm" for size in (10, 12, 14)]


def test_each_slider_holds_its_value_and_only_what_can_be_run():
    sliders = {control["name"]: control["slider"] for control in opened(SIZED).setup()["controls"]}
    assert "unused" not in sliders
    assert sliders["slope"] == (-3.98, 0, 0.01)
    assert sliders["rare"] == (0, 0.008, 0.00001)
    assert sliders["share"] == (0, 0.5, 0.01)  # it is doubled
    assert sliders["room"] == (0.1, 80, 0.1)  # it divides


def test_a_parents_life_has_its_young():
    session = opened(GLADE, set={"felled": 0})
    frame = stepped(session, 2)
    broods = [row for one in frame["crops"]["id"] for row in story(session, one)[1:]]
    assert [row.what for row in broods] == [
        f"Had {n:g} young, as seed" for n in frame["crops"]["young"]
    ]
    seeds = sum(named(frame["stages"], stage)["count"] for stage in ("seed", "cache"))
    assert sum(frame["crops"]["young"]) == seeds + len(frame["eaten"]["id"]) > 0
    session.reset({"hunted": "1"})
    unburied = named(stepped(session, 2)["stages"], "seed")["marks"]["id"]
    assert stepped(session)["rotted"]["id"] == unburied != []


def test_the_logistic_harvest_that_kills_none_is_drawn():
    harvest = named(stepped(opened("logistic", years=2))["harvests"], "non-lethal harvest")
    assert len(harvest["marks"]["id"]) == round(harvest["count"])
    assert harvest["count"] == pytest.approx(0.06 * 800, rel=0.1)


def test_a_stop_names_the_changed_controls_that_its_event_reads():
    plants = {"stages": ["adult"], "initial": [40], "traits": {"luck": {"start": "uniform(0, 2)"}}}
    plants["traits"]["luck"]["average"] = 1
    events = [{"name": "deaths", "survive": "s"}, {"name": "cut", "harvest": {"share": "h * luck"}}]
    scenario = {
        "parameters": {"h": 0.1, "s": 0.9},
        "populations": {"p": plants},
        "calendar": events,
    }
    session = opened(scenario)
    session.reset({"h": "0.9", "s": "0.95"})
    assert stepped(session)["suspects"] == {"h": "h = 0.9"}


@pytest.mark.slow
def test_a_part_of_a_patch_can_be_closed_and_the_effort_stays_the_same():
    found = wildharvest.run(REFUGE, set={"closed": 0.19}, years=1, replicates=40, seed=1, out=False)
    taken = found.harvests.query("year == 1 and series == 'taken: hunting'").iloc[0]
    assert taken["mean"] == pytest.approx(taken["aggregate"], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("runs/*/*.toml")), ids=lambda path: path.parent.name
)
def test_every_worked_study_opens_and_runs_at_the_ends_of_its_harvests(path):
    session = opened(path, years=2)
    assert not stepped(session)["failure"]
    for control in session.setup()["controls"]:
        for end in control["slider"][:2] if control["slider"] and control["is_harvest"] else ():
            session.reset({control["name"]: str(end)})
            assert session.setup()["refusal"] is None
            assert not stepped(session)["failure"]


def test_without_its_extra_the_command_that_installs_it_is_given(monkeypatch):
    monkeypatch.setattr("wildharvest._commands.explore.command.find_spec", lambda name: None)
    with pytest.raises(wildharvest.InputError, match=r'\n.* pip install .*"solara\[assets\]'):
        wildharvest.explore("palm")
