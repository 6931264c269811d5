"""The logistic model: its differential equations, closed forms and best harvest."""
