"""What each command returns, with every attribute declared."""
