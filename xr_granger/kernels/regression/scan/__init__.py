"""The compiled lag scan, from loading a tile of cells to each lag's Gram matrix."""
