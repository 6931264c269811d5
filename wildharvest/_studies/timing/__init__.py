"""When to harvest: the best of several orderings, and a harvest spread through the year."""
