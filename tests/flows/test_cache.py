import os
import time

import pytest

import coppertune


@pytest.fixture
def runs(tmp_path, monkeypatch):
    """Three entries of 1000 bytes, aged 1, 10 and 100 days, and a file of the user's."""
    monkeypatch.setenv("COPPERTUNE_CACHE", str(tmp_path))
    (folder := tmp_path / "runs").mkdir()
    for name, days in (("a" * 64, 1), ("b" * 64, 10), ("c" * 64, 100), ("mine", 1000)):
        (path := folder / f"{name}.npz").write_bytes(bytes(1000))
        os.utime(path, (time.time() - days * 86400,) * 2)
    return folder


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({}, "abcm"),
        ({"older_than_days": 5}, "am"),
        ({"max_mb": 0.0025}, "abm"),
        ({"clear": True}, "m"),
    ],
)
def test_pruning_takes_the_oldest_and_only_our_own(runs, options, left):
    result = coppertune.cache(**options)
    assert "".join(sorted(path.name[0] for path in runs.iterdir())) == left
    assert (len(result.kept), len(result.removed)) == (len(left) - 1, 4 - len(left))
    assert ("removed" in result.summary()) == bool(options)


@pytest.mark.parametrize("value", [-1, float("nan")])
def test_a_bad_limit_removes_nothing(runs, value):
    with pytest.raises(coppertune.InputError, match="max_mb"):
        coppertune.cache(max_mb=value)
    assert len(list(runs.iterdir())) == 4
