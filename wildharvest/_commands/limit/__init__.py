"""`limit`: the largest harvest within a risk."""
