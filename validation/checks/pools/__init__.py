"""Checks of the code that the twins share, where neither can check the other."""
