"""Commands that find, show, write and run a scenario."""
