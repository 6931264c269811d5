"""A run is resumed only with the classes that began it."""

import os
import re
import subprocess
import sys
import types

import pandas as pd
import pytest
from stands import stand

from wildharvest import InputError, compare, run
from wildharvest._execution.fingerprints import fingerprint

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


@pytest.mark.slow
def test_the_same_class_defined_again_is_accepted():
    run(SCENARIO, **options(SOURCE))
    again = run(SCENARIO, resume=True, **options("# a comment\n" + SOURCE))
    assert again.summary.query("series == 'total'")["mean"].tolist() == [5, 5]


PREAMBLE = """
import collections, dataclasses, datetime, decimal, enum, fractions, functools, logging, math
import pathlib, random, re, threading, types
import numpy as np, pandas as pd
from scipy import interpolate, sparse, spatial, stats
import wildharvest
class Slotted:
    __slots__ = ("rate",)
    def __init__(self, rate): self.rate = rate
    def get(self): return self.rate
class Locked:
    def __init__(self, rate): self.rate, self.lock = rate, threading.Lock()
    def __getstate__(self): raise TypeError("it holds a lock")
def with_attribute(rate):
    def function(): pass
    function.rate = rate
    return function
def module(rate):
    made = types.ModuleType("settings")
    made.rate, made.unread = rate, random.random()
    return made
def chain(rate):
    for _ in range(3000): rate = [rate]
    return rate
def reading(value):
    class Own(wildharvest.Tree):
        def survival(self, chance, event): return value.rate
    return Own
xs, shared = [0, 1, 2, 3, 4], ([1], [2])
"""
# Each holds an N, and shows how a class would use it.
VALUES = {
    "pd.Series([1, N], index=['a', 'b'])": "value['a']",
    "pd.Series([1, 2], index=[0, N])": "value.loc[0]",
    "pd.Series(['a', 'bN'], dtype='category')": "value == 'a'",
    "pd.DataFrame({'unique_id': [1, 2], 'b': ['x', 'N']}).assign(c=1)": "value.values, value['b']",
    "pd.DataFrame({'a': [1], 'b': [N], 'c': [1]}).set_index(['a', 'b'])": "value.index[0]",
    "stats.norm(N)": "value.cdf(1), value.rvs(), value.mean()",
    "stats.poisson(mu=N)": "value.pmf(1), value.rvs()",
    "[stats.norm, stats.logistic][N - 1](1).cdf": "value(1)",
    "stats.gaussian_kde([0, 3, N])": "value(1)",
    "stats.multivariate_normal([0, N])": "value.pdf([0, 0])",
    "interpolate.interp1d(xs, [0, N, 1, 1, 1])": "value(1)",
    "interpolate.CubicSpline(xs, [0, N, 1, 1, 1])": "value(1)",
    "interpolate.UnivariateSpline(xs, [0, N, 1, 1, 1])": "value(1)",
    "interpolate.RegularGridInterpolator([xs], [0, N, 1, 1, 1])": "value([1])",
    "spatial.KDTree(np.arange(80).reshape(40, 2) * N)": "value.query([0, 0])",
    "sparse.csr_array([[0, N]])": "value @ [1, 1]",
    "np.random.default_rng(N)": "",
    "np.array([None, N])": "",
    "np.ma.array([1, 2], mask=[0, N - 1])": "",
    "np.polynomial.Polynomial([1, N])": "value(1)",
    "np.vectorize(lambda x: x * N)": "value([1])",
    "[np.sin, np.cos][N - 1]": "value(1)",
    "[math.sin, math.cos][N - 1]": "value(1)",
    "random.Random(N)": "",
    "(random.random, np.random.rand, threading.Lock(), N)": "value[0](), value[1]()",
    "pathlib.Path('rates-N.csv')": "str(value), hash(value)",
    "logging.getLogger('N')": "value.debug('')",
    "datetime.date(2000, 1, N)": "",
    "decimal.Decimal(N)": "",
    "fractions.Fraction(N, 3)": "",
    "re.compile('N')": "",
    "range(N)": "",
    "collections.deque([N])": "",
    "collections.defaultdict(lambda: N)": "",
    "types.SimpleNamespace(rate=N)": "",
    "enum.Enum('Rates', {'usual': N}).usual": "",
    "dataclasses.make_dataclass('Rates', ['rate'], slots=True)(N)": "repr(value)",
    "functools.cache(lambda x: x * N)": "value(1)",
    "Slotted(N)": "",
    "Slotted(N).get": "value()",
    "Locked(N)": "",
    "with_attribute(N)": "",
    "module(N)": "",
    "chain(N)": "",
    "[*shared, shared[N - 1]]": "",
    "wildharvest.load('palm', years=N)": "value.parameter_values",
}


def made(value, number):
    names = {"__name__": "mine"}
    exec(PREAMBLE + "value = " + re.sub(r"N\b", str(number), value), names)
    return names


def fingerprint_of(names):
    return fingerprint(names["reading"](names["value"]))


@pytest.mark.parametrize(("value", "use"), VALUES.items())
def test_changing_a_value_is_noticed_and_using_it_is_not(value, use):
    first = made(value, 1)
    before = fingerprint_of(first)
    exec(use, first)
    assert before == fingerprint_of(first) == fingerprint_of(made(value, 1))
    assert before != fingerprint_of(made(value, 2))


@pytest.mark.slow
def test_unchanged_values_are_recognised_in_another_process():
    lines = [f"print(fingerprint(reading({re.sub(r'N(?![a-z])', '1', v)})))" for v in VALUES]
    script = "\n".join([PREAMBLE, f"from {fingerprint.__module__} import fingerprint", *lines])

    def printed(seed):
        varied = os.environ | {"PYTHONHASHSEED": seed, "MALLOC_PERTURB_": seed}
        said = subprocess.check_output([sys.executable, "-c", script], env=varied, text=True)
        return dict(zip(VALUES, said.split(), strict=True))

    assert printed("1") == printed("2")


@pytest.mark.parametrize(
    "body",
    [
        "return own_rates.RATES['a']",
        "return getattr(own_rates, 'RAT' + 'ES'.upper())['a']",
        "from own_rates import RATES; return RATES['a']",
    ],
)
@pytest.mark.slow
def test_a_series_that_changed_in_another_module_is_refused(body, monkeypatch):
    rates = types.ModuleType("own_rates")
    rates.RATES = pd.Series({"a": 1.0})
    monkeypatch.setitem(sys.modules, "own_rates", rates)
    source = re.sub("return helper.*", body, SOURCE)
    source += "" if "import" in body else "import own_rates"
    run(SCENARIO, **options(source))
    run(SCENARIO, resume=True, **options(source))
    rates.RATES["a"] = 0.5
    with pytest.raises(InputError, match="cannot resume, because the code"):
        run(SCENARIO, resume=True, **options(source))
