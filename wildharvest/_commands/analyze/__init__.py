"""`analyze`: what the equations say."""
