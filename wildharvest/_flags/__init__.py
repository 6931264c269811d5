"""What the commands' flags share. Nothing here is slow to import, so `--help` is quick."""
