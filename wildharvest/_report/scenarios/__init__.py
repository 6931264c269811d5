"""The reports of show, new and run, and the description that ends every report."""
