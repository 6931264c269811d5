"""Turn a scenario file into a checked scenario whose events are operations."""
