"""Scenario files: their keys, and how they are found, extended, described and written."""
