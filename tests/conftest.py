from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of public measurements and reference boards beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Tests neither see nor fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COPPERTUNE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
