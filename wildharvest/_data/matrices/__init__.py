"""Sheets into projection matrices, and what several of them are to one another."""
