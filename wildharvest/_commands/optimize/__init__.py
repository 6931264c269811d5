"""`optimize`: the best setting, or the best schedule."""
