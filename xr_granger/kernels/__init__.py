"""Batched numerics: NumPy in, NumPy out."""
