"""Each paper's claims, beside what wildharvest computes."""
