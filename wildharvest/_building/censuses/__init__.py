"""A tidy table of censuses into matrices."""
