"""Commands that vary a scenario."""
