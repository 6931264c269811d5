"""A scenario's matrices, and what follows from a matrix."""
