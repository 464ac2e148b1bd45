"""From a board to its S-parameters, with openEMS."""

from coppertune.emsim.cache import cache_folder
from coppertune.emsim.request import Request, Simulation
from coppertune.emsim.solver import Solver

__all__ = ["Request", "Simulation", "Solver", "cache_folder"]
