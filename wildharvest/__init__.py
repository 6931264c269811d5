"""How much can be taken from a wild population, when in the year, and at what risk?

One scenario is run as individuals and solved as equations, and the two are compared:

    import wildharvest
    result = wildharvest.run("mahogany", set={"h_l": 0.02}, seed=1)
    result.verdict, result.summary, result.plot()

The names in `__all__` are the public API. Each is imported when first used, so that a command
loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.organisms import Disperser, Tree
    from abm.stand import Stand
    from lifecycle.errors import InputError, LimitError
    from lifecycle.resolving import load
    from lifecycle.scenario import Scenario
    from wildharvest._analysis import analyze
    from wildharvest._explore import explore
    from wildharvest._fit import fit
    from wildharvest._new import new
    from wildharvest._optimize import optimize
    from wildharvest._reproduce import reproduce
    from wildharvest._result import Result
    from wildharvest._run import Run, open_run, run
    from wildharvest._show import catalogue, show
    from wildharvest._studies.compare import compare
    from wildharvest._studies.limit import limit
    from wildharvest._studies.sensitivity import sensitivity
    from wildharvest._studies.sweep import sweep
    from wildharvest._studies.timing import timing
    from wildharvest._validate import validate

__version__ = "0.2.0"

__all__ = [
    "Disperser",
    "InputError",
    "LimitError",
    "Result",
    "Run",
    "Scenario",
    "Stand",
    "Tree",
    "analyze",
    "catalogue",
    "compare",
    "explore",
    "fit",
    "limit",
    "load",
    "new",
    "open_run",
    "optimize",
    "reproduce",
    "run",
    "sensitivity",
    "show",
    "sweep",
    "timing",
    "validate",
]

_HOMES = {
    "abm.organisms": ("Disperser", "Tree"),
    "abm.stand": ("Stand",),
    "lifecycle.errors": ("InputError", "LimitError"),
    "lifecycle.resolving": ("load",),
    "lifecycle.scenario": ("Scenario",),
    "wildharvest._new": ("new",),
    "wildharvest._result": ("Result",),
    "wildharvest._run": ("Run", "open_run", "run"),
    "wildharvest._show": ("catalogue", "show"),
    "wildharvest._validate": ("validate",),
    "wildharvest._analysis": ("analyze",),
    "wildharvest._fit": ("fit",),
    "wildharvest._optimize": ("optimize",),
    "wildharvest._studies.timing": ("timing",),
    "wildharvest._studies.compare": ("compare",),
    "wildharvest._studies.sweep": ("sweep",),
    "wildharvest._studies.limit": ("limit",),
    "wildharvest._studies.sensitivity": ("sensitivity",),
    "wildharvest._explore": ("explore",),
    "wildharvest._reproduce": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'wildharvest' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
