"""Read a scenario's map: its places, the words that read it, and the events that move on it."""
