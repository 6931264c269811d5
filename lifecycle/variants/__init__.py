"""Scenarios made from other scenarios: reordered, resampled or started afresh."""
