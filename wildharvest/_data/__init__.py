"""Field files into tables, and tables into scenarios."""
