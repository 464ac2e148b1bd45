"""From a board to its S-parameters, with openEMS."""

from coppertune.emsim.request import Request, Simulation
from coppertune.emsim.solver import Solver, cache_folder

__all__ = ["Request", "Simulation", "Solver", "cache_folder"]
