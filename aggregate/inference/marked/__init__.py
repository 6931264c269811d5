"""Read a scenario as the likelihood of what became of marked plants, and fit it."""
