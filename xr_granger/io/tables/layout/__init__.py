"""Finding the tables, headers and columns in a grid of cells."""
