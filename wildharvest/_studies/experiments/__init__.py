"""A factorial experiment: its cells, what each comes to, and the effects of the factors."""
