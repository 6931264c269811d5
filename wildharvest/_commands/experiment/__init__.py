"""`experiment`: every combination of some factors."""
