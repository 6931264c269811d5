"""The reports of analyze, fit and optimize."""
