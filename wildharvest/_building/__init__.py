"""What was read into rates, and those with a start and a harvest into a scenario."""
