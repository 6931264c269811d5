"""`recovery`: the share of the felled stock that is back at the next cut."""
