"""A folder for each command, with its `command`, its `flags`, its `result` and its `page`."""

# Each command, with the class of its result, in the order of the help. A new one is one more line.
COMMANDS = {
    "catalogue": "CatalogueResult",
    "show": "ShowResult",
    "new": "NewResult",
    "run": "Run",
    "explore": None,
    "project": None,
    "analyze": "AnalyzeResult",
    "fit": "FitResult",
    "hindcast": "HindcastResult",
    "timing": "TimingResult",
    "compare": "CompareResult",
    "experiment": "ExperimentResult",
    "optimize": "OptimizeResult",
    "sweep": "SweepResult",
    "limit": "LimitResult",
    "recovery": "RecoveryResult",
    "sensitivity": "SensitivityResult",
    "validate": "ValidateResult",
    "reproduce": "ReproduceResult",
}
