"""`show`: what a scenario says."""
