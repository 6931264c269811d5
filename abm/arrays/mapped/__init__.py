"""The map, for many stands at once: who is near whom, and who moves where."""
