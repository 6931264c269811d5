"""`compare`: several scenarios side by side."""
