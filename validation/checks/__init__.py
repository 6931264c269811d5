"""The strict checks that `validate` makes of the engines."""
