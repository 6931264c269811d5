"""What a stand remembers: the numbers that it keeps, and what its harvests have taken."""

from typing import TypeAlias

from lifecycle.formula.values import Value

# A tally's name or, for what one harvest did to one part of the stand, a tuple that starts with it.
Key: TypeAlias = str | tuple[str | int, ...]


def variable_key(name: str) -> Key:
    """Return where a variable is kept. No harvest has an empty name."""
    return ("", name)


def variable_of(key: Key) -> str | None:
    """Return the name of the variable that is kept at `key`, if one is."""
    return str(key[1]) if isinstance(key, tuple) and not key[0] else None


class Ledger(dict[Key, Value]):
    """Numbers by key. Whatever has not been written is zero."""

    def __missing__(self, key: Key) -> float:
        return 0.0

    def add_harvest(self, harvest: str, source: int, number: Value) -> None:
        """Note that a harvest has taken this many from one compartment."""
        self[harvest] = self[harvest] + number
        self[harvest, source] = self[harvest, source] + number
