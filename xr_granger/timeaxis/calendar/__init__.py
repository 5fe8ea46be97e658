"""Where samples lie in the calendar year."""
