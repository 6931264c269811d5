"""Commands that work on the equations."""
