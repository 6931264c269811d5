"""Notice a user's own file that hides one of the packages which wildharvest is made of."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("abm", "aggregate", "lifecycle", "validation")


def refuse_hidden_packages() -> None:
    for name in _PACKAGES:
        module = sys.modules.get(name)
        spec = None if module else find_spec(name)
        file = getattr(module, "__file__", None) or (spec and spec.origin)
        if file and not _is_ours(Path(file)):
            theirs = Path(file).parent if Path(file).name == "__init__.py" else Path(file)
            raise ImportError(
                f"{theirs} hides the package '{name}', which is part of wildharvest. Rename it,"
                f" for example to my_{theirs.name}."
            )


def _is_ours(file: Path) -> bool:
    return file.resolve().parent.parent == Path(__file__).resolve().parent.parent
