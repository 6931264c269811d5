"""What every engine needs while it runs: the years, the clock, the rates and the record."""
