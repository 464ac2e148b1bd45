"""The fast model: coupled transmission lines in a nodal solver."""
