"""What the Mesa stand needs behind its agents: their stages, their formulas and each event."""
