"""`run`: a scenario as individuals and as equations, compared."""
