"""From a lazy result to its file, its summary and its figure."""
