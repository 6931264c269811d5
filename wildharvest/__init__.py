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

from wildharvest._commands import COMMANDS as _COMMANDS
from wildharvest._shadowing import refuse_hidden_packages as _refuse_hidden_packages
from wildharvest._version import __version__ as __version__

if TYPE_CHECKING:
    from abm.agents import Disperser as Disperser, Tree as Tree
    from abm.stand import Stand as Stand
    from lifecycle.compile.resolving import load as load
    from lifecycle.errors import InputError as InputError, LimitError as LimitError
    from lifecycle.scenario import Scenario as Scenario
    from wildharvest._commands.equations.analyze import analyze as analyze
    from wildharvest._commands.equations.fit import fit as fit
    from wildharvest._commands.equations.optimize import optimize as optimize
    from wildharvest._commands.equations.project import project as project
    from wildharvest._commands.evidence.reproduce import reproduce as reproduce
    from wildharvest._commands.evidence.validate import validate as validate
    from wildharvest._commands.scenarios.new import new as new
    from wildharvest._commands.scenarios.open_run import open_run as open_run
    from wildharvest._commands.scenarios.run import run as run
    from wildharvest._commands.scenarios.show import catalogue as catalogue, show as show
    from wildharvest._commands.studies.compare import compare as compare
    from wildharvest._commands.studies.experiment import experiment as experiment
    from wildharvest._commands.studies.limit import limit as limit
    from wildharvest._commands.studies.sensitivity import sensitivity as sensitivity
    from wildharvest._commands.studies.sweep import sweep as sweep
    from wildharvest._commands.studies.timing import timing as timing
    from wildharvest._explore import explore as explore
    from wildharvest._results.base import Result as Result
    from wildharvest._results.equations import (
        AnalyzeResult as AnalyzeResult,
        FitResult as FitResult,
        OptimizeResult as OptimizeResult,
    )
    from wildharvest._results.evidence import (
        ReproduceResult as ReproduceResult,
        ValidateResult as ValidateResult,
    )
    from wildharvest._results.run import Run as Run
    from wildharvest._results.scenarios import (
        CatalogueResult as CatalogueResult,
        NewResult as NewResult,
        ShowResult as ShowResult,
    )
    from wildharvest._results.studies import (
        CompareResult as CompareResult,
        ExperimentResult as ExperimentResult,
        LimitResult as LimitResult,
        SensitivityResult as SensitivityResult,
        SweepResult as SweepResult,
        TimingResult as TimingResult,
    )

_refuse_hidden_packages()

_HOMES = {
    "Disperser": "abm.agents",
    "Tree": "abm.agents",
    "Stand": "abm.stand",
    "load": "lifecycle.compile.resolving",
    "InputError": "lifecycle.errors",
    "LimitError": "lifecycle.errors",
    "Scenario": "lifecycle.scenario",
    "project": "wildharvest._commands.equations.project",
    "open_run": "wildharvest._commands.scenarios.open_run",
    "explore": "wildharvest._explore",
    "Result": "wildharvest._results.base",
    "AnalyzeResult": "wildharvest._results.equations",
    "FitResult": "wildharvest._results.equations",
    "OptimizeResult": "wildharvest._results.equations",
    "ReproduceResult": "wildharvest._results.evidence",
    "ValidateResult": "wildharvest._results.evidence",
    "Run": "wildharvest._results.run",
    "CatalogueResult": "wildharvest._results.scenarios",
    "NewResult": "wildharvest._results.scenarios",
    "ShowResult": "wildharvest._results.scenarios",
    "CompareResult": "wildharvest._results.studies",
    "ExperimentResult": "wildharvest._results.studies",
    "LimitResult": "wildharvest._results.studies",
    "SensitivityResult": "wildharvest._results.studies",
    "SweepResult": "wildharvest._results.studies",
    "TimingResult": "wildharvest._results.studies",
} | {name: f"wildharvest._commands.{module}" for name, module in _COMMANDS.items()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wildharvest' has no attribute '{name}'")
    found = getattr(import_module(_HOMES[name]), name)
    if _HOMES[name].startswith("wildharvest._commands."):
        from wildharvest._commands.option_kinds import checked
        from wildharvest._execution.progress_display import shown

        found = globals()[name] = shown()(checked(found))
        found.__module__ = __name__  # where pickle will find it
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
