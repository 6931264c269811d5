"""The published models, written out directly as references for the engines.

Each module holds one paper's equations and its own copy of the numbers. None imports anything
from the rest of the project, so a mistake in an engine cannot also appear here and cancel out.
"""
