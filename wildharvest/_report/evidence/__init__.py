"""The reports of validate and reproduce."""
