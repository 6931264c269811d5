"""Commands that pass or fail."""
