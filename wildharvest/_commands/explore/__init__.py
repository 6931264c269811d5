"""`explore`: a live view of one stand."""
