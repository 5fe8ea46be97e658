"""From several records' axes to their places on one grid, in windows and periods."""
