import math
import pickle

import numpy as np
import pytest

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Constant
from lifecycle.formula.parsing import Vocabulary, compose, parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3^2", 19),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("0^0", 1),
        ("7 %% 4", 3),
        ("5 \u2212 2 \u00d7 2", 1),
        ("min(3, 1, 2) + max(0, -1)", 1),
        ("(1 < 2) + (2 < 3)", 2),
        ("1 < 3 < 2", 0),
        ("4 if 1 > 2 or not 0 else 5", 4),
        ("ifelse(1 == 2, 4, 5)", 5),
        ("plogis(log(3))", 0.75),
        ("1 /\n  inf", 0),
        ("9^9^9^9", math.inf),
    ],
)
def test_arithmetic(text, expected):
    assert parse(text, Vocabulary(None, {})).bind({}).value == pytest.approx(expected)


def test_one_formula_serves_numbers_and_arrays_and_can_be_sent_to_a_worker():
    formula = compose("min(x, 2) if x > 0 else 9", x=Constant(np.array([-1.0, 1, 3])))
    assert list(pickle.loads(pickle.dumps(formula)).evaluate(None)) == [9, 1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "unknown function"),
        ("open('file', 'w')", "unknown function 'open'"),
        ("(1).real", "not arithmetic"),
        ("[x for x in (1, 2)]", "not arithmetic"),
        ("'a' * 3", "not arithmetic"),
        ("lambda: 1", "not arithmetic"),
        ("expp(1)", "Did you mean 'exp'"),
        ("exp(1, 2)", "takes 1 argument"),
        ("0.5 *", "cannot read the formula"),
        ("0,5", "Write 0.5"),
        ("5%", "as a share"),
        ("-" * 500 + "1", "Simplify"),
        ("1+" * 2000 + "1", "characters in a formula"),
    ],
)
def test_only_arithmetic_is_understood(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, Vocabulary(lambda name: Constant(1.0), {}))
