"""The check on quoted figures can fail, and says what it found."""

import pytest
from quoting import Prose, is_quoted_as


@pytest.mark.parametrize(
    ("text", "roughly", "near", "too_far"),
    [
        ("9.6", False, 9.64, 9.66),
        ("60", False, 60.4, 60.6),
        ("130", False, 129.6, 129.4),
        ("140", True, 144, 146),
        ("100", True, 104, 106),
        ("2,190", False, 2194, 2196),
        ("9,000", False, 9049, 9051),
        ("12%", False, 0.124, 0.126),
        ("-3", False, -3.4, 3),
        ("Eight", True, 8.4, 8.6),
        ("third", False, 0.333, 0.3),
    ],
)
def test_a_figure_is_held_to_its_last_digit(text, roughly, near, too_far):
    assert is_quoted_as(near, text, roughly=roughly)
    assert not is_quoted_as(too_far, text, roughly=roughly)


PAGE = """```
wildharvest run --seed 1
```
In year 25 it leaves
about 140 m3, or two [more](page-2.md) with `--set h=0`."""


def test_a_page_is_sound_once_every_number_is_claimed():
    prose = Prose(PAGE)
    assert [fault.split()[3] for fault in prose.faults()] == ["25", "140", "two"]
    prose.says("leaves about {} m3, or {}", 141.5, 2.2)
    prose.not_results("year 25")
    assert prose.faults() == []


def test_a_wrong_figure_or_a_lost_phrase_is_reported_with_the_value_found():
    prose = Prose(PAGE)
    prose.says("year {} it leaves about {} m3, or {}", 25, 151.5, 2)
    prose.says("takes {}", 7.25)
    prose.not_results("year 30")
    assert prose.faults() == [
        "says 140 in 'year 25 it leaves about 140 m3, or two', but we found 151.5",
        "no longer says 'takes {}', for which we found 7.25",
        "no longer says 'year 30'",
    ]
