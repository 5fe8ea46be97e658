"""From one record's time coordinate to numbers that grow with physical time."""
