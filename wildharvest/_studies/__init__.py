"""Studies that answer a manager's questions by varying a scenario."""
