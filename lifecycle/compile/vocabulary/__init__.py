"""What the names and functions in a formula mean, for one scenario."""
