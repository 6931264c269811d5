"""Reasons to take care with an answer. `checks` has the one list of them."""
