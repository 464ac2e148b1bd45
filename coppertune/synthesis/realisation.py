"""From a response's poles and residues to a coupling matrix."""

import numpy as np

from coppertune.arrays import Complexes
from coppertune.synthesis.matrix import PORT_SIGNS, PORTS


def from_loaded_modes(at_infinity: Complexes, taps: Complexes, loaded: Complexes) -> Complexes:
    """The matrix whose response is S(ω) = at_infinity + tapsᵀ·(ω + loaded)⁻¹·taps.

    `loaded` is symmetric, N × N, and includes the damping by the ports. This takes it out again.
    """
    green = (PORT_SIGNS * at_infinity - np.eye(2)) / 2j
    terminated = np.linalg.inv(green)
    couplings = (taps * [1, -1] / np.sqrt(2j)) @ terminated
    matrix = np.zeros((len(loaded) + 2,) * 2, dtype=complex)
    matrix[np.ix_(PORTS, PORTS)] = terminated + 1j * np.eye(2)
    matrix[1:-1, PORTS] = couplings
    matrix[PORTS, 1:-1] = couplings.T
    matrix[1:-1, 1:-1] = loaded + couplings @ green @ couplings.T
    return matrix


def rank_one_taps(r11: Complexes, r21: Complexes, r22: Complexes) -> Complexes:
    """Rows t with tᵀ·t equal to each residue matrix, trusting its larger diagonal entry."""
    first = np.abs(r11) >= np.abs(r22)
    strong = np.sqrt(np.where(first, r11, r22).astype(complex))
    weak = np.divide(r21, strong, out=np.zeros_like(strong), where=strong != 0)
    return np.column_stack([np.where(first, strong, weak), np.where(first, weak, strong)])
