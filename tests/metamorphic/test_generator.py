"""The random scenarios are valid, can be made again, and use all that a file can say."""

from typing import Literal, get_args, get_origin

import pytest

from lifecycle.file.fields import Table
from lifecycle.file.schema import Document
from lifecycle.formula.parsing import CONSTANTS, FUNCTIONS
from metamorphic import formulas
from metamorphic.generator import generate
from wildharvest import load

NEVER_GENERATED = {
    "words for the reader": "format title description source step measured_under_harvest basis"
    " published derived assumed note label unit",
    "read by studies that no rewrite runs": "factors resampled replicates",
    "defaults, which a file need not state": "staged tree",
}
OTHER_WORDS = (
    "census now patch_census patch_now taken standing harvested amount before due neighbours"
    " neighbors nearest distance stumps x y apart from_parent handled eaten year time area patches"
    " age time_in_stage years_since_harvest times_harvested diameter outgrown patch offtake"
    " uniform poisson normal truncated_normal lognormal gamma beta if and or not"
)


@pytest.fixture(scope="module")
def scenarios():
    return [generate(seed) for seed in range(600)]


def keys_allowed(annotation):
    """Yield each table's keys, and the words that a key may choose among."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        for key, field in annotation.model_fields.items():
            yield annotation.__name__, key
            yield from keys_allowed(field.annotation)
    elif get_origin(annotation) is Literal:
        yield from (("choice", word) for word in get_args(annotation))
    else:
        for inner in get_args(annotation):
            yield from keys_allowed(inner)


def keys_used(part):
    if isinstance(part, Table):
        for key in part.model_fields_set:
            yield type(part).__name__, key
            yield from keys_used(getattr(part, key))
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from keys_used(inner)
    elif isinstance(part, str):
        yield "choice", part


def test_every_key_is_generated(scenarios):
    used = {key for one in scenarios for key in keys_used(Document.model_validate(one))}
    exempt = " ".join(NEVER_GENERATED.values()).split()
    missing = {
        (table, key) for table, key in set(keys_allowed(Document)) - used if key not in exempt
    }
    assert not missing, "add a feature to metamorphic.generator.FEATURES"


def test_every_function_is_generated(scenarios):
    used = set().union(*map(formulas.words_read, scenarios))
    assert not {*FUNCTIONS, *CONSTANTS, *OTHER_WORDS.split()} - used


def test_the_scenarios_are_valid(scenarios):
    for scenario in scenarios[:100]:
        load(scenario)


def test_a_seed_gives_the_same_scenario_again(scenarios):
    assert generate(17) == scenarios[17] != scenarios[18]
