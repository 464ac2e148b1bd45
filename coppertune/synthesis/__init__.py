"""Polynomials, coupling matrices, rotations and extraction. Needs no solver.

docs/synthesis.md lists the public functions, by module.
"""
