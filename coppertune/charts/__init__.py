"""Design charts: couplings against dimensions, both ways."""
