"""Formulas: their text read into trees of arithmetic, and those trees evaluated."""
