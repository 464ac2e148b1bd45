import pytest

from coppertune.layout.medium import Medium
from coppertune.spec import Substrate


@pytest.fixture(scope="session")
def medium():
    """The paper's FR4 at 1.73 GHz, on a thinner board so that no shipped chart applies."""
    substrate = Substrate(er=4.3, tan_d=0.025, height_mm=1.5, copper_um=20, at_ghz=1.73)
    return Medium(substrate=substrate, f_hz=1.73e9)
