"""Folders, storage, resuming, workers and clusters."""
