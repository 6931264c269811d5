"""`fit`: estimate parameters from data."""
