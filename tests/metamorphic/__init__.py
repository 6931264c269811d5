"""Metamorphic tests: random scenarios, rewritten in ways that must not change their results."""
