"""`model=` in `run` and the studies, against sums written out."""

import mesa
import pytest
from pytest import approx
from stands import stand

import wildharvest
from wildharvest import InputError, Stand, open_run, run

QUICK = {"seed": 1, "jobs": 1, "out": False}
CUT = {"name": "cut", "harvest": {"stages": ["adult"], "quota": 0}}
CREWS = {"crews": {"value": 2, "whole": True}, "spare": 1}
# Only the model reads `crews`. Each crew fells 3 adults a year.
WOOD = stand([11, 100], CUT, {"name": "rest", "survive": 1}, parameters=CREWS, years=4)


class Woodcutter(mesa.Agent):
    def pick(self, trees):
        return [trees.pop() for _ in range(min(3, len(trees)))]


class Logging(Stand):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.crews = Woodcutter.create_agents(self, int(self.parameters["crews"]))

    def choose(self, harvest, eligible):
        return [tree for crew in self.crews for tree in crew.pick(eligible)]


class Failing(Stand):
    def __init__(self, *args, replicate, **kwargs):
        super().__init__(*args, replicate=replicate, **kwargs)
        self.times = 2 if replicate == 5 else 1

    def choose(self, harvest, eligible):
        return eligible[:1] * self.times


@pytest.mark.slow
def test_workers_give_the_same_numbers():
    class Moody(Stand):  # a worker could not import this file
        def choose(self, harvest, eligible):
            return self.random.sample(eligible, self.random.randrange(9))

    alone, shared = (run(WOOD, model=Moody, replicates=6, **QUICK | {"jobs": n}) for n in (1, 2))
    assert shared.summary.equals(alone.summary)
    assert alone.summary["sd"].max() > 0


@pytest.mark.slow
def test_a_run_counts_the_take_and_calls_the_gap_no_fault(tmp_path):
    found = run(WOOD, model=Logging, replicates=6, follow=1, seed=1, jobs=1, out=tmp_path / "o")
    adults = found.summary.query("series == 'adult'")
    assert adults["mean"].tolist() == [100, 94, 88, 82, 76]
    assert (found.engine, found.verdict, len(found.deaths)) == ("mesa", "differ", 24)
    for result in (found, open_run(tmp_path / "o")):
        assert "do not know your own code (Logging)" in result.answer
        assert "fault" not in result.answer
    with pytest.raises(InputError, match="the model Logging must be passed"):
        run(tmp_path / "o" / "run.json", out=False)


def test_what_a_subclass_does_outside_the_calendar_is_in_the_same_years_census():
    class Clearing(Stand):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            self.add("young", 2)

        def step(self):
            super().step()
            self.agents[0].remove()

    found = run(WOOD, model=Clearing, replicates=2, **QUICK)
    assert found.summary.query("series == 'young'")["mean"].tolist() == [13, 12, 11, 10, 9]
    model = Clearing(WOOD)
    model.step()
    assert model.datacollector.model_vars["young"] == [13, 12]


@pytest.mark.slow
def test_every_study_uses_the_model():
    how = {"model": Logging, **QUICK}
    table = wildharvest.sweep(WOOD, vary={"crews": (0, 4, 3)}, replicates=2, **how).tables["sweep"]
    assert table["final"].tolist() == [111, 87, 63]

    more = wildharvest.load(WOOD, set={"crews": 5})
    assert wildharvest.compare(WOOD, more, replicates=3, **how).differences["difference"][0] == -36

    effects = wildharvest.experiment(WOOD, factors={"crews": [1, 3]}, replicates=3, **how).effects
    assert effects.query("measure == 'final'")["difference"].tolist() == [-24]

    means = wildharvest.timing(WOOD, replicates=3, **how).means
    assert set(means.query("measure == 'final'")["mean"]) == {87}

    vary = {"crews": (0, 8), "spare": (0, 1)}
    found = wildharvest.sensitivity(WOOD, vary=vary, method="prcc", samples=12, replicates=2, **how)
    assert "crews" in found.answer.split(". ")[0]

    # Half of 111 is passed by 5 crews, which fell 60, and not by 4.
    found = wildharvest.limit(WOOD, vary={"crews": (0, 8)}, risk=0.3, replicates=16, **how)
    assert found.limit == 4
    found = wildharvest.optimize(WOOD, vary={"crews": (0, 8)}, risk=0.3, replicates=16, **how)
    assert (found.best, found.objective) == ({"crews": 4}, approx(12))


def test_finished_replicates_are_kept_and_resumed_only_with_the_same_model(tmp_path):
    how = {"replicates": 9, "seed": 1, "jobs": 1, "out": tmp_path / "o"}
    with pytest.raises(InputError, match=r"harvest 'cut', year 1: .* twice"):
        run(WOOD, model=Failing, **how)
    assert len(list((tmp_path / "o").rglob("*.parquet"))) == 5
    with pytest.raises(InputError, match="was Failing and is now Logging"):
        run(WOOD, model=Logging, resume=True, **how)


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_numbers(tmp_path, monkeypatch):
    class Moody(Stand):
        def choose(self, harvest, eligible):
            return self.random.sample(eligible, self.random.randrange(9))

    whole = run(WOOD, model=Moody, replicates=8, **QUICK)
    how, step = {"replicates": 8, "seed": 1, "jobs": 1, "out": tmp_path / "o"}, Stand.step
    steps = iter(range(13))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):

        def stopping(self):
            if next(steps, None) is None:
                raise KeyboardInterrupt
            step(self)

        patch.setattr(Stand, "step", stopping)
        run(WOOD, model=Moody, **how)
    assert run(WOOD, model=Moody, resume=True, **how).summary.equals(whole.summary)
    assert whole.summary["sd"].max() > 0


class Deaf(Stand):
    def __init__(self, scenario, **kwargs):
        super().__init__(scenario, rng=7)


class Idle(Stand):
    def step(self):
        pass


class Narrow(Stand):
    def __init__(self, crews):
        super().__init__(WOOD)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": Woodcutter}, "give a subclass of wildharvest.Stand"),
        ({"model": Deaf}, "must pass its scenario, rng and replicate on"),
        ({"model": Idle}, r"must call super\(\).step\(\) once"),
        ({"model": Narrow}, "cannot be given a scenario"),
        ({"model": Logging, "engine": "counts"}, "needs agents"),
    ],
)
def test_a_model_that_cannot_give_the_runs_replicates_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        run(WOOD, replicates=2, **options, **QUICK)


def test_a_study_of_the_equations_alone_refuses_a_model():
    with pytest.raises(InputError, match="without `replicates`"):
        wildharvest.sweep(WOOD, vary={"crews": (0, 4, 3)}, model=Logging, **QUICK)


def test_a_harvest_is_not_spread_over_parts_that_a_model_would_take_whole():
    with pytest.raises(InputError, match="`spread` cuts a harvest"):
        wildharvest.timing(WOOD, spread=[1, 2], model=Logging, **QUICK)


def test_the_scenarios_own_harvest_is_not_passed_off_as_the_models(tmp_path):
    heavy = WOOD | {"calendar": [CUT | {"harvest": {"stages": ["adult"], "quota": 60}}]}
    how = {"model": Logging, "replicates": 2, "jobs": 1, "out": tmp_path / "o"}
    found = wildharvest.sweep(heavy, vary={"crews": (0, 1, 2)}, **how)
    assert not any("recovered stock" in warning for warning in found.warnings)
    assert "those of the scenario alone" in (tmp_path / "o/report.html").read_text("utf-8")
