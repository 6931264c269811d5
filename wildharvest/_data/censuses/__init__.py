"""Censuses of marked plants into one tidy table, and that table into matrices."""
