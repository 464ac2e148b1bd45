"""Polynomials, coupling matrices, rotations and extraction. Needs no solver."""
