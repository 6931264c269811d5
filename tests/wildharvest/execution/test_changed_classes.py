"""A run is resumed only with the classes that began it."""

import pytest
from stands import stand

from wildharvest import InputError, compare, run

SOURCE = """
from wildharvest import Tree
RATES = {"usual": 1}
def helper(chance): return chance * 1.0
class Base(Tree):
    factor = 1
class Own(Base):
    def survival(self, chance, event):
        return helper(chance) * self.factor * RATES["usual"] + 0
"""
SCENARIO = stand([5], {"survive": 1})


def options(source):
    names = {"__name__": "mine"}
    exec(source, names)
    return {"classes": {"plant": names["Own"]}, "replicates": 2, "jobs": 1, "out": "here"}


@pytest.mark.parametrize(
    ("old", "new"), [("+ 0", "* 0"), ("factor = 1", "factor = 0"), (": 1}", ": 0}"), ("1.0", "0.5")]
)
def test_a_changed_class_of_the_same_name_is_refused(old, new):
    run(SCENARIO, **options(SOURCE))
    with pytest.raises(InputError, match="cannot resume, because the code"):
        run(SCENARIO, resume=True, **options(SOURCE.replace(old, new)))


def test_a_study_refuses_it_too():
    compare(SCENARIO, SCENARIO, **options(SOURCE))
    with pytest.raises(InputError, match="cannot resume, because the code"):
        compare(SCENARIO, SCENARIO, resume=True, **options(SOURCE.replace("+ 0", "* 0")))


def test_the_same_class_defined_again_is_accepted():
    run(SCENARIO, **options(SOURCE))
    again = run(SCENARIO, resume=True, **options("# a comment\n" + SOURCE))
    assert again.summary.query("series == 'total'")["mean"].tolist() == [5, 5]
