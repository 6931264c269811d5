"""What is implausible in a tidy table, and how else its file might have been read."""
