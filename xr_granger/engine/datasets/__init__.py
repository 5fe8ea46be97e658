"""The analyses applied to the variables of a Dataset."""
