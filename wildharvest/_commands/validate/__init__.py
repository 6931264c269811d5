"""`validate`: the strict checks."""
