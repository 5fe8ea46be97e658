"""What every layer shares: array types, status codes, result labels, limits and progress."""
