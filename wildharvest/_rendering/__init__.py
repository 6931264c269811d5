"""Pages and panels, and their rendering for a terminal, a browser and a spreadsheet."""
