"""`new`: start a scenario file of one's own."""
