"""The reports of `run`, and the fits that `new` draws."""
