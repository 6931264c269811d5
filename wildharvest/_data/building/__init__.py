"""Matrices, a start and a harvest into a scenario."""
