"""The few private names that these tests need, because no command shows their exact workings."""

from wildharvest._commands.limit.search import Search
from wildharvest._commands.sensitivity.indices import contenders, count_settings, sobol
from wildharvest._studies.decline import DeclineRule, RiskTerms
from wildharvest._studies.intervals import Sample, is_clearly_ahead
from wildharvest._studies.risk import Risk, within_reach

__all__ = [
    "DeclineRule",
    "Risk",
    "RiskTerms",
    "Sample",
    "Search",
    "contenders",
    "count_settings",
    "is_clearly_ahead",
    "sobol",
    "within_reach",
]
