"""All the guessing about tables of plants. It ends in a description, and in questions."""
