"""`sensitivity`: which parameters matter."""
