"""Transfer entropy, by counting nearest neighbours."""
