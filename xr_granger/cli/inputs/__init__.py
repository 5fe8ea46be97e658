"""From the sources that a user types to records that are ready for an analysis."""
