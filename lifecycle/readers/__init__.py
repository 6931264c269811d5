"""Read users' data as they saved it: matrices, censuses, inventories and observed counts."""
