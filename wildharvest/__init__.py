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
    from wildharvest._commands.analyze.command import analyze as analyze
    from wildharvest._commands.analyze.result import AnalyzeResult as AnalyzeResult
    from wildharvest._commands.catalogue.command import catalogue as catalogue
    from wildharvest._commands.catalogue.result import CatalogueResult as CatalogueResult
    from wildharvest._commands.compare.command import compare as compare
    from wildharvest._commands.compare.result import CompareResult as CompareResult
    from wildharvest._commands.experiment.command import experiment as experiment
    from wildharvest._commands.experiment.result import ExperimentResult as ExperimentResult
    from wildharvest._commands.explore.command import explore as explore
    from wildharvest._commands.fit.command import fit as fit
    from wildharvest._commands.fit.result import FitResult as FitResult
    from wildharvest._commands.hindcast.command import hindcast as hindcast
    from wildharvest._commands.hindcast.result import HindcastResult as HindcastResult
    from wildharvest._commands.limit.command import limit as limit
    from wildharvest._commands.limit.result import LimitResult as LimitResult
    from wildharvest._commands.new.command import new as new
    from wildharvest._commands.new.result import NewResult as NewResult
    from wildharvest._commands.optimize.command import optimize as optimize
    from wildharvest._commands.optimize.result import OptimizeResult as OptimizeResult
    from wildharvest._commands.project.command import project as project
    from wildharvest._commands.recovery.command import recovery as recovery
    from wildharvest._commands.recovery.result import RecoveryResult as RecoveryResult
    from wildharvest._commands.reproduce.command import reproduce as reproduce
    from wildharvest._commands.reproduce.result import ReproduceResult as ReproduceResult
    from wildharvest._commands.run.command import run as run
    from wildharvest._commands.run.open_run import open_run as open_run
    from wildharvest._commands.run.result import Run as Run
    from wildharvest._commands.sensitivity.command import sensitivity as sensitivity
    from wildharvest._commands.sensitivity.result import SensitivityResult as SensitivityResult
    from wildharvest._commands.show.command import show as show
    from wildharvest._commands.show.result import ShowResult as ShowResult
    from wildharvest._commands.sweep.command import sweep as sweep
    from wildharvest._commands.sweep.result import SweepResult as SweepResult
    from wildharvest._commands.timing.command import timing as timing
    from wildharvest._commands.timing.result import TimingResult as TimingResult
    from wildharvest._commands.validate.command import validate as validate
    from wildharvest._commands.validate.result import ValidateResult as ValidateResult
    from wildharvest._result import Result as Result

_refuse_hidden_packages()

_HOMES = {
    "Disperser": "abm.agents",
    "Tree": "abm.agents",
    "Stand": "abm.stand",
    "load": "lifecycle.compile.resolving",
    "InputError": "lifecycle.errors",
    "LimitError": "lifecycle.errors",
    "Scenario": "lifecycle.scenario",
    "Result": "wildharvest._result",
    "open_run": "wildharvest._commands.run.open_run",
}


def _homes() -> dict[str, str]:
    """Return the module of each public name."""
    homes = dict(_HOMES)
    for command, result_class in _COMMANDS.items():
        homes[command] = f"wildharvest._commands.{command}.command"
        if result_class:
            homes[result_class] = f"wildharvest._commands.{command}.result"
    return homes


__all__ = sorted(_homes())


def __getattr__(name: str) -> Any:
    if name not in _homes():
        raise AttributeError(f"module 'wildharvest' has no attribute '{name}'")
    found = getattr(import_module(_homes()[name]), name)
    if name in (*_COMMANDS, "open_run") and name != "explore":  # which waits, and does no work
        from wildharvest._commands.checking import checked
        from wildharvest._execution.progress_display import shown

        found = globals()[name] = shown()(checked(found))
        found.__module__ = __name__  # where pickle will find it
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
