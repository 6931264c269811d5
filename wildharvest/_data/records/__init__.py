"""Tables with a row for each plant: what their columns are, and what their values mean."""
