"""Estimates of the time left, on a clock that the tests move."""

import pytest

from lifecycle import progress


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def watch():
    with progress.watched(progress.Watch(Clock())) as watch:
        yield watch


def test_a_loop_that_nobody_watches_is_left_as_it_is():
    items = [1, 2]
    assert progress.steps(items) is items


def test_an_inner_loop_gives_an_estimate_within_the_first_step(watch):
    for _ in progress.steps(range(10), "years"):
        for step in progress.steps(range(4), "pairs"):
            if step == 1:
                assert watch.estimate() == ("years", 3, 117)
                return
            watch.clock.now += 3


def test_a_step_of_several_inner_loops_lasts_as_long_as_the_earlier_ones(watch):
    seen = []
    for year in progress.steps(range(3)):
        for _ in range(5):
            for _ in progress.steps(range(2)):
                seen += [watch.estimate().left] if year else []
                watch.clock.now += 1
    assert seen == list(range(20, 0, -1))


def test_a_single_task_shows_the_loop_within_it_and_is_never_done_early(watch):
    for _ in progress.steps(["task"], "Simulating"):
        watch.clock.now += 100
        assert watch.estimate() == ("Simulating", 100, None)
        for year in progress.steps(range(4)):
            if year == 1:
                assert watch.estimate().share_done == 0.25
            watch.clock.now += 1
        assert watch.estimate().share_done == 0
    assert watch.estimate() is None


def test_the_parts_of_a_phase_are_its_steps(watch):
    with progress.phase("Checking", parts=4):
        watch.clock.now += 5
        progress.next_part()
        assert watch.estimate() == ("Checking", 5, 15)


def test_tasks_that_are_part_done_elsewhere_count(watch):
    for _ in progress.steps(range(4), "Simulating", elsewhere=lambda: 0.5):
        watch.clock.now += 10
        assert watch.estimate().left == 70
        break


def test_a_loop_that_is_left_early_is_forgotten(watch):
    for _ in progress.steps(range(9)):
        break
    assert list(progress.first(9, iter("ab"))) == ["a", "b"]
    with pytest.raises(ZeroDivisionError), progress.phase("failing"):
        [1 / number for number in progress.steps(range(9))]
    assert not watch.loops
