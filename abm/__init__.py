"""A scenario read as individuals."""
