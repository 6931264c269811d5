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
    from lifecycle.compile.resolving import load
    from lifecycle.errors import InputError, LimitError
    from lifecycle.scenario import Scenario
    from wildharvest._commands.equations.analyze import analyze
    from wildharvest._commands.equations.fit import fit
    from wildharvest._commands.equations.optimize import optimize
    from wildharvest._commands.evidence.reproduce import reproduce
    from wildharvest._commands.evidence.validate import validate
    from wildharvest._commands.scenarios.new import new
    from wildharvest._commands.scenarios.run import Run, open_run, run
    from wildharvest._commands.scenarios.show import catalogue, show
    from wildharvest._commands.studies.compare import compare
    from wildharvest._commands.studies.limit import limit
    from wildharvest._commands.studies.sensitivity import sensitivity
    from wildharvest._commands.studies.sweep import sweep
    from wildharvest._commands.studies.timing import timing
    from wildharvest._explore import explore
    from wildharvest._results.base import Result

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
    "lifecycle.compile.resolving": ("load",),
    "lifecycle.scenario": ("Scenario",),
    "wildharvest._commands.scenarios.new": ("new",),
    "wildharvest._results.base": ("Result",),
    "wildharvest._commands.scenarios.run": ("Run", "open_run", "run"),
    "wildharvest._commands.scenarios.show": ("catalogue", "show"),
    "wildharvest._commands.evidence.validate": ("validate",),
    "wildharvest._commands.equations.analyze": ("analyze",),
    "wildharvest._commands.equations.fit": ("fit",),
    "wildharvest._commands.equations.optimize": ("optimize",),
    "wildharvest._commands.studies.timing": ("timing",),
    "wildharvest._commands.studies.compare": ("compare",),
    "wildharvest._commands.studies.sweep": ("sweep",),
    "wildharvest._commands.studies.limit": ("limit",),
    "wildharvest._commands.studies.sensitivity": ("sensitivity",),
    "wildharvest._explore": ("explore",),
    "wildharvest._commands.evidence.reproduce": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'wildharvest' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
