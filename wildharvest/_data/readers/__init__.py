"""Sheets into matrices, censuses, inventories and counts."""
