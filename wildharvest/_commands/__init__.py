"""A file for each command, which checks its arguments, computes, and returns a result."""

# Each command's function, by the module that holds it. A new command is one more line.
COMMANDS = {
    "catalogue": "scenarios.show",
    "show": "scenarios.show",
    "new": "scenarios.new",
    "run": "scenarios.run",
    "analyze": "equations.analyze",
    "fit": "equations.fit",
    "optimize": "equations.optimize",
    "timing": "studies.timing",
    "compare": "studies.compare",
    "experiment": "studies.experiment",
    "sweep": "studies.sweep",
    "limit": "studies.limit",
    "sensitivity": "studies.sensitivity",
    "validate": "evidence.validate",
    "reproduce": "evidence.reproduce",
}
