"""Any file into sheets of cells, whatever they mean."""
