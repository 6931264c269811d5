"""The map, for one stand of Mesa agents: who is near whom, and who moves where."""
