"""A scenario in words, tables and a diagram, before anything is run."""
