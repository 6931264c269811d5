"""What the data leave in doubt, as joint draws of a scenario's parameters."""
