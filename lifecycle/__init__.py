"""What a scenario is: its file, its formulas, and the operations that engines run."""
