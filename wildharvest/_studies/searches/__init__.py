"""Searches for a harvest that keeps risk within a bound."""
