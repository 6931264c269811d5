"""Sheets into inventories and observed counts."""
