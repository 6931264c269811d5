"""`reproduce`: the five papers' claims."""
