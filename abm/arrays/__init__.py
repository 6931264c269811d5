"""The Mesa model's law for many stands at once, with the individuals as rows of arrays."""
