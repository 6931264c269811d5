"""Files that are easily misread. Each was simulated or counted by hand, so its truth is known."""

import numpy as np
import pandas as pd
import pytest
from field_files import FILES, Read, census, saved, stand
from pytest import approx

from wildharvest import InputError, analyze, new, run

CLASSES = {"size_limits": [10, 30, 50]}


def renamed(name, **headings):
    """Return a file under headings that no vocabulary has."""
    return pd.read_csv(FILES / name).rename(columns=headings)


def fitted(data, **options):
    made = new("s.toml", census=data, continuous_size=True, **options)
    return made, made.scenario.parameter_values


def mean_change(values, size):
    relative = np.log(size / values["typical"])
    return sum(values.get(f"growth_{power}", 0) * relative**power for power in range(3))


def test_harvested_bark_is_no_death():
    with pytest.raises(InputError, match=r"'bark harvested'.*`dead=\['dead'\]`"):
        census(FILES / "bark-harvested.csv", **CLASSES)
    assert census(FILES / "bark-harvested.csv", dead=["dead"], **CLASSES).rows["dead"] == 4


@pytest.mark.parametrize("status", ["liana cut", "punta seca", "dead top", "wurzel geerntet"])
def test_a_living_tree_whose_status_holds_a_word_for_death(status):
    name = saved(f"tag,dbh,status|1,12,alive|2,35,{status}|3,55,dead")
    with pytest.raises(InputError, match="`dead="):
        stand(name)
    assert stand(name, dead=["dead"]).start == [1, 1, 0]


def test_a_code_for_death_may_hold_a_comma():
    name = saved('tag,dbh,status|1,12,alive|2,35,"felled, poor regrowth"')
    with pytest.raises(InputError, match="`dead="):
        stand(name)
    assert stand(name, dead=["felled", "poor regrowth"]).start == [1, 0, 0]


def test_the_dead_that_grow_on_are_asked_about():
    trees = [(t, y, 20 + t + y % 10) for t in range(12) for y in (2020, 2021, 2022)]
    rows = [f"{t},{y},{s},{'harvested' if t < 4 and y == 2021 else 'alive'}" for t, y, s in trees]
    name = saved("tag,year,dbh,status|" + "|".join([*rows, "99,2020,30,alive", "99,2021,,dead"]))
    with pytest.raises(InputError, match=r"'harvested' are alive at the next.*`dead=\['dead'\]`"):
        census(name, size_limits=[10])
    assert census(name, size_limits=[10], dead=["dead"]).rows["dead"] == 1


@pytest.mark.parametrize("heading", ["PlotCensusNumber", "Block"])
def test_a_census_number_is_no_plot(heading):
    trees = renamed("census-number.csv", PlotCensusNumber=heading)
    with pytest.raises(InputError, match=f"`pick={{'{heading}': '3'}}`"):
        stand(trees)
    assert stand(trees, pick={heading: 3}).start == [2, 2, 2]


def test_an_interval_that_its_dates_deny():
    with pytest.raises(InputError, match="`step='year'`"):
        Read(FILES / "interval.csv")
    assert new("s.toml", matrix=FILES / "interval.csv", step="year").scenario.step == "year"


def test_stages_whose_names_hold_commas(cli):
    given = ["--matrix", FILES / "interval.csv", "--step", "year", "--years", "2"]
    made = cli("new s.toml --json", *given, "--stages", "a, b", "--stages", "c, d").json
    assert [row["stage"] for row in made["stages"]] == ["a, b", "c, d"]
    cli("new t.toml", *given, "--harvest-stages", "young, small")
    options = {"replicates": 4, "engine": "counts", "out": False, "seed": 1}
    whole = run("t.toml", stages="old, large", **options)
    assert run("t.toml", stages=["old", "large"], **options).answer == whole.answer


@pytest.mark.slow
def test_nested_plots_are_weighed():
    options = {"size_limits": [10, 20, 40], "column": {"count": "trees_per_ha"}}
    assert census(FILES / "nested-census.csv", **options).start == [200, 20, 10]
    # One class spans two plots. Of 40 + 40 + 10 + 10 trees, 10 die.
    rows = "1,1,11,40|2,1,12,40|3,1,25,10|4,1,26,10|1,2,12,40|2,2,13,40|3,2,26,10|4,2,dead,"
    found = census(saved(f"tag,year,dbh,w|{rows}"), size_limits=[10], column={"count": "w"})
    assert found.matrices[0].survival[0, 0] == approx(0.9)
    assert found.matrices[0].intervals[0].moves[1].sum() == approx(4)


@pytest.mark.parametrize("heading", ["hom", "altmed"])
def test_a_moved_point_of_measurement_is_no_shrinking(heading):
    trees, stated = renamed("moved-pom.csv", hom=heading), {}
    if heading != "hom":
        with pytest.raises(InputError, match=r"`column={'measured_at': 'altmed'}`"):
            fitted(trees)
        stated = {"column": {"measured_at": heading}}
    _, values = fitted(trees, **stated)
    assert np.exp(mean_change(values, np.array([15, 60]))) == approx(0.4, abs=0.03)


@pytest.mark.parametrize("heading", ["seedling", "kiem"])
def test_overlooked_adults_are_no_recruits(heading):
    plants, stated = renamed("overlooked.csv", seedling=heading), {}
    if heading != "seedling":
        with pytest.raises(InputError, match=r"recruits are 20, not 40.*'recruit': 'kiem'"):
            fitted(plants)
        stated = {"column": {"recruit": heading}}
    assert "20 recruits" in fitted(plants, **stated)[0].answer


def test_large_recruits_are_the_first_doubt():
    plants = renamed("overlooked.csv").drop(columns="seedling")
    plants.loc[plants["plant"] > 140, "size"] += 15
    assert "new plants are larger than most" in fitted(plants)[0].warnings[0]


@pytest.mark.parametrize("name", ["shrubs.csv", "shrubs-steady.csv"])
@pytest.mark.parametrize("as_logs", [False, True])
def test_plants_that_shrink_are_no_timber(name, as_logs):
    plants = renamed(name)
    pairs = plants[["size", "size_next"]].dropna().apply(np.log)
    line = np.polyfit(pairs["size"], pairs["size_next"] - pairs["size"], 1)
    if as_logs:
        plants[["size", "size_next"]] = np.log(plants[["size", "size_next"]])
    _, values = fitted(plants, size_is="log" if as_logs else None)
    assert "cycle" not in values
    assert mean_change(values, 90) == approx(np.polyval(line, np.log(90)), abs=0.002)


@pytest.mark.slow
def test_plants_may_shrink_on_the_plain_scale():
    made, values = fitted(FILES / "shrubs.csv", size_scale="plain")
    pairs = renamed("shrubs.csv").dropna()
    relative = np.log(pairs["size"] / values["typical"])
    weights = np.exp(-values["spread_1"] * relative)
    curve = np.polyfit(relative, pairs["size_next"] - pairs["size"], 2, w=weights)
    assert mean_change(values, 90) == approx(
        np.polyval(curve, np.log(90 / values["typical"])), rel=1e-3
    )
    on_logs = new("t.toml", census=FILES / "shrubs.csv", continuous_size=True)
    rates = [analyze(one.scenario, out=False).lambda_ for one in (made, on_logs)]
    assert rates[0] == approx(rates[1], abs=0.01)


@pytest.mark.parametrize("name", ["herbs-two-years.csv", "herbs-three-years.csv"])
@pytest.mark.slow
def test_a_year_keeps_the_order_of_sizes(name):
    _, low, high = fitted(FILES / name)[0].fits.set_index("parameter").loc["growth_1"]
    assert -0.65 < low < high < -0.35


def test_half_a_year_of_growth_gives_the_years():
    """A year multiplies log(size / 6) by 0.49, so half a year multiplies it by 0.7."""
    sd = 0.4 * np.sqrt((1 - 0.49) / (1 - 0.49**2))
    sizes = np.geomspace(1.5, 24, 25)
    pairs = [(x, 6 * (x / 6) ** 0.7 * np.exp(more), 1) for x in sizes for more in (-sd, sd)]
    plants = pd.DataFrame(pairs + [(x, None, 0) for x in sizes[::3]], columns=["a", "b", "alive"])
    _, values = fitted(plants, column={"size": "a", "size_next": "b"}, census_years=[2020, 2020.5])
    assert (values["growth_1"], np.exp(values["spread_0"])) == approx((-0.51, 0.4), rel=1e-3)


def test_one_recruit_gives_no_certainty():
    fits = fitted(renamed("shrubs.csv").iloc[:201])[0].fits.set_index("parameter")
    assert fits.loc["recruit_mean", "high"] - fits.loc["recruit_mean", "low"] > 1
    assert fits.loc["recruit_sd", "high"] > 0.3


def test_survival_that_looks_ahead():
    limits = {"size_limits": [0, 5, 15]}
    assert census(FILES / "survives-ahead.csv", **limits).start == [48, 14, 43]
    plants = renamed("survives-ahead.csv", survives="alive")
    with pytest.raises(InputError, match=r"`column={'fate': 'alive'}`"):
        census(plants, **limits)
    found = census(plants, column={"fate": "alive"}, **limits)
    first = plants.query("year == 2011 and size >= 15")
    assert found.matrices[0].survival[:, 2].sum() == approx(first["alive"].mean())


def test_the_dead_may_be_measured_where_they_stand():
    rows = "1,2020-05-01,20,1|2,2020-05-02,30,1|1,2021-05-01,21,1|2,2021-05-02,30,0"
    assert census(saved(f"tag,date,dbh,survival|{rows}"), size_limits=[10]).start == [1]


def test_the_year_measured_beside_the_years_name():
    with pytest.raises(InputError, match=r"`column={'date': 'measyear'}`"):
        fitted(FILES / "measured-year.csv")
    _, values = fitted(FILES / "measured-year.csv", column={"date": "measyear"})
    assert np.exp(values["growth_0"]) == approx(0.4, abs=0.01)


def test_a_corrected_species_is_no_recruit_and_no_loss():
    trees = renamed("renamed-species.csv")
    files = [own for _, own in trees.groupby("year")]
    made = new("s.toml", census=files, pick={"species": "Carapa alba"}, **CLASSES)
    assert list(made.censuses["new"]) == [0, 4]
    trees.loc[(trees["tag"] == 2) & (trees["year"] == 2019), "species"] = "Inga vera"
    made = new("t.toml", census=trees, pick={"species": "Carapa alba"}, **CLASSES)
    assert made.censuses[["alive", "lost"]].to_numpy().tolist() == [[119, 0], [118, 0]]


def test_tags_that_start_again_for_each_species_are_other_plants():
    rows = "a,1,1,12|b,1,1,50|b,2,1,51|a,1,2,13|b,1,2,dead|a,2,2,11|b,2,2,52"
    found = census(saved(f"sp,tag,year,dbh|{rows}"), pick={"sp": "a"}, size_limits=[10])
    assert (found.start, found.matrices[0].total.tolist()) == ([2], [[2]])


@pytest.mark.parametrize("row", ["empty", "none", "another species"])
def test_a_plot_found_empty_has_recruits(row):
    trees = renamed("empty-plot.csv").assign(species="a")
    is_empty = trees["tag"].isna()
    if row == "none":
        trees = trees[~is_empty]
    elif row == "another species":
        trees.loc[is_empty, ["tag", "dbh_cm", "status", "species"]] = [999, 20, "alive", "b"]
    found = census(trees, pick={"species": "a"}, **CLASSES)
    assert found.matrices[0].fecundity[0, 2] == approx(15 / 26)


def test_blocks_with_their_own_origins_are_not_stacked():
    with pytest.raises(InputError, match=r"`column={'plot': 'UT'}`"):
        stand(FILES / "blocks.csv")
    assert "space" not in stand(FILES / "blocks.csv", column={"plot": "UT"}).scenario


def test_inches_beside_feet():
    stated = {"column": {"size": "DIA"}, "size_is": "diameter"}
    with pytest.raises(InputError, match="`size_unit='in'`"):
        stand(FILES / "inches.csv", **stated)
    assert stand(FILES / "inches.csv", size_unit="in", **stated).start == [21, 20, 19]


def test_the_other_species_show_the_unit():
    name = saved("sp,dbh|shrub,12|shrub,35|shrub,105|oak,640|oak,710|oak,455")
    with pytest.raises(InputError, match=r"not picked.*`size_unit='mm'`"):
        stand(name, pick={"sp": "shrub"})


def test_an_impossible_basal_area_shows_the_unit():
    name = saved("dbh|" + "95|140|" * 200)
    with pytest.raises(InputError, match=r"basal area of 450 m2.*`size_unit`"):
        stand(name, area=1)
    assert stand(name, area=1, size_unit="mm").start == [200, 0, 0]


def test_a_year_with_four_decimals():
    assert "over 4.9 years" in census(FILES / "decimal-years.csv", size_limits=[10, 30]).notes


def test_untagged_pairs_of_several_years():
    made, _ = fitted(FILES / "stacked-pairs.csv")
    assert "39 deaths and 45 recruits" in made.answer
    assert list(made.stages["start"]) == [86]
    pairs = renamed("stacked-pairs.csv")
    years = census(pairs, size_limits=[0]).matrices
    # Survivors and recruits, for each plant at the start of that year's pairs.
    assert [one.total[0, 0] for one in years] == approx([83 / 80, 81 / 83, 86 / 81])


def test_a_tree_just_outside_its_plot():
    found = stand(FILES / "stray.csv", area=1)
    assert (found.scenario["space"], sum(found.start)) == ({"width": 100, "height": 100}, 60)
    assert "just outside it (1)" in found.notes


def test_seedlings_may_grow_fast():
    with pytest.raises(InputError, match=r"`size_limits=\[0\.1, 3\.0\]`"):
        census(FILES / "seedlings.csv", size_limits=[0.1, 3, 10])
    assert census(FILES / "seedlings.csv", size_limits=[0.1, 3]).start == [0, 6]


def test_years_of_two_digits_in_headings():
    found = census(FILES / "two-digit-years.csv", size_limits=[1, 2, 4])
    assert ([one.name for one in found.matrices], found.start) == (["2004", "2005"], [0, 2, 2])


def test_a_matrix_on_a_working_sheet():
    assert analyze(FILES / "worksheet.csv", out=False).lambda_ == approx(1.27178, abs=1e-5)


def test_all_questions_come_at_once():
    rows = "a,1,1,450,Q|a,2,1,700,Q|b,3,1,650,Q|a,1,2,460,Q|a,2,2,,Z|b,3,2,660,Q"
    with pytest.raises(InputError, match="4 questions") as asked:
        census(saved(f"sp,tag,year,dbh,status|{rows}"))
    assert all(
        f"`{name}=" in str(asked.value) for name in ("pick", "dead", "size_unit", "size_limits")
    )


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        ("# tag,dbh|1,12|2,35", {}, [1, 1, 0]),
        ("# measured in May, by us|tag,dbh|1,12|# 2,35", {}, [1, 0, 0]),
        ("tag,radius|1,6|2,16|3,26", {}, [1, 1, 1]),
        ("tag,r|1,6|2,16", {"column": {"size": "r"}, "size_is": "radius"}, [1, 1, 0]),
        ("tag,dbh|1,12|2,99.9|3,99.9|4,99.9|5,61", {}, [1, 0, 1]),
        ("tag,dbh|1,12|2,99.9|3,101", {}, [1, 0, 2]),
    ],
)
def test_an_inventory_and_the_account_of_every_line(text, options, start):
    found = stand(saved(text), **options)
    assert found.start == start
    assert sum(found.rows.values()) == text[text.index("tag") :].count("|")


def test_coordinates_within_quadrats():
    name = saved("x,y,east,north,dbh|1,2,0,0,12|15,3,20,0,35|4,18,20,40,55")
    found = stand(name, column={"quadrat_x": "east", "quadrat_y": "north"})
    places = found.scenario["populations"]["plant"]["positions"]
    assert [own[0][:2] for own in places.values()] == [[1, 2], [35, 3], [24, 58]]
    with pytest.raises(InputError, match="origins in metres"):
        stand(
            saved("x,y,i,j,dbh|1,2,0,0,12|15,3,1,1,35"), column={"quadrat_x": "i", "quadrat_y": "j"}
        )


def test_coordinates_in_two_systems_or_under_other_headings():
    points = np.random.default_rng(1).uniform(0, 100, (30, 2))
    trees = pd.DataFrame(points, columns=["Ost", "Nord"]).assign(dbh=20)
    assert "`column={'x': 'Ost', 'y': 'Nord'}`" in stand(trees).notes
    trees.loc[:11, ["Ost", "Nord"]] += [500_000, 4_100_000]
    with pytest.raises(InputError, match="two systems"):
        stand(trees, column={"x": "Ost", "y": "Nord"})


def test_a_header_with_no_rows_is_named_as_such():
    for read in (stand, census):
        with pytest.raises(InputError, match="no rows under its header"):
            read(saved("tag,year,dbh"))


def test_pairs_that_have_a_column_for_each_of_their_years():
    rows = "1,2004,10,2005,1,12,0|2,2004,20,2005,0,,0|1,2005,12,2006,1,13,0|3,,,2005,,11,1"
    name = saved(f"id,year_t,size_t,year_t1,survival_t1,size_t1,fresh|{rows}|3,2005,11,2006,1,12,0")
    made = new("s.toml", census=name, size_limits=[0], column={"recruit": "fresh"})
    assert made.censuses.to_numpy().tolist() == [
        ["2004", 2, 0, 0, 0, 0],
        ["2005", 2, 1, 0, 1, 1],
        ["2006", 2, 0, 0, 0, 0],
    ]
    assert census(name, size_limits=[0], pick={"year_t": 2004}).start == [1]


def test_numbered_censuses_are_no_years():
    headings = ",".join(f"STAGE0{number}" for number in range(1, 12))
    name = saved(f"POP12,{headings}|7," + "a," * 10 + "dead|7," + ",".join("a" * 11))
    with pytest.raises(InputError, match="`census_years="):
        census(name)
    assert census(name, census_years=range(11)).start == [1]


def test_a_tree_does_not_fall_a_class_when_it_is_measured_higher_up():
    rows = "1,1,41,1.3|1,2,38,3|2,1,41,1.3|2,2,42,1.3|3,1,20,1.3|3,2,21,1.3"
    found = census(saved(f"tag,year,dbh,pom|{rows}"), size_limits=[10, 40])
    assert found.matrices[0].survival.tolist() == [[1, 0], [0, 1]]


def test_deaths_in_two_columns():
    name = saved("tag,dbh,status,notes|1,12,alive,leaning|2,35,dead,|3,55,alive,dead")
    with pytest.raises(InputError, match=r"`column={'status': 'status,notes'}`"):
        stand(name)
    assert stand(name, column={"status": "status,notes"}).start == [1, 0, 0]


def test_plants_that_were_tagged_again():
    rows = [f"{tag},2020,{20 + tag}," for tag in range(1, 7)] + ["5,2021,dead,", "6,2021,27,"]
    rows += [f"{100 + tag},2021,{21 + tag},{tag}" for tag in range(1, 5)]
    name = saved("tag,year,dbh,was|" + "|".join(rows))
    with pytest.raises(InputError, match=r"`column={'old_tag': 'was'}`"):
        census(name, size_limits=[10])
    found = census(name, size_limits=[10], column={"old_tag": "was"})
    assert found.matrices[0].total[0, 0] == approx(5 / 6)


def test_girths_in_one_plot_are_the_first_doubt():
    rows = [f"{t},{10 + t},{(11 + t) * (3.14 if t < 8 else 1):.1f}" for t in range(40)]
    made = new("s.toml", census=saved("tag,dbh2020,dbh2021|" + "|".join(rows)), size_limits=[10])
    assert any("8 trunks more than double" in text for text in made.warnings[:3])


@pytest.mark.parametrize("status", [{}, {"status": "Dead2001,Dead2002"}])
def test_each_year_of_a_wide_table_has_its_own_deaths(status):
    rows = "1,5,6,7,0,0|2,5,,,1,0|3,5,6,,0,1|4,5,6,,0,1"
    name = saved(f"tag,A,B,C,Dead2001,Dead2002|{rows}")
    stated = {"column": {"size": "A,B,C"} | status, "census_years": [2000, 2001, 2002]}
    found = census(name, size_limits=[1], **stated)
    assert [one.survival[0, 0] for one in found.matrices] == approx([3 / 4, 1 / 3])


def test_a_size_that_few_plants_have_is_asked_about():
    rows = [f"{t},{2000 + y},{'12' * (t == 3)},{20 + t + y}" for t in range(20) for y in (0, 1)]
    with pytest.raises(InputError, match=r"'height' is filled in only 2 of 40 rows.*D4"):
        census(saved("tag,year,height,D4|" + "|".join(rows)), size_limits=[10])


def test_columns_with_no_heading_are_not_two_of_a_name():
    name = saved("tag,,,dbh2020,dbh2021|1,a,b,12,13|2,c,d,15,dead")
    assert census(name, size_limits=[10]).start == [1]


def test_the_areas_of_nested_plots_are_a_doubt():
    rows = [f"{t},{10 + t},{11 + t},{500 if t < 10 else 10000}" for t in range(30)]
    name = saved("tag,dbh2020,dbh2021,area_m2|" + "|".join(rows))
    made = new("s.toml", census=name, size_limits=[10])
    assert any("'area_m2' was not used, so each row is one" in text for text in made.warnings)


def test_a_new_survey_after_nobody_was_left_brings_no_recruits():
    rng = np.random.default_rng(4)
    rows = [(t, 2000 + y, rng.uniform(1, 9)) for t in range(60) for y in range(1 + t % 3)]
    rows += [(t, 2001 + t % 3, "dead") for t in range(60)]
    rows += [(100 + t, 2001, 1 + t / 10) for t in range(7)] + [
        (100 + t, 2002, "dead") for t in range(7)
    ]
    rows += [(200 + t, 2004, 2 + t / 10) for t in range(40)]
    made, _ = fitted(pd.DataFrame(rows, columns=["tag", "year", "size"]))
    assert any("40 new plants came after a census with nobody alive" in w for w in made.warnings)
