"""What a command has to say, and its rendering for a terminal, a browser and a spreadsheet."""
