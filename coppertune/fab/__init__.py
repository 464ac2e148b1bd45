"""Files for a board house."""
