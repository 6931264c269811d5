"""The reports of the commands that vary a scenario."""
