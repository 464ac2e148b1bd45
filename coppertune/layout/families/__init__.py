"""The ways to lay out a topology, one file each."""
