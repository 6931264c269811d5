"""What a run shows of its map: where individuals stand, and what that changes."""
