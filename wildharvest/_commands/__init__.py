"""A file for each command, which checks its arguments, computes, and returns a result."""
