import shlex
import sys
import tempfile
import time
from pathlib import Path

import pytest

from coppertune.emsim import Request
from coppertune.layout.board import Board, Port, rectangle
from coppertune.spec import Substrate


@pytest.fixture(autouse=True)
def _awkward_folders(tmp_path, monkeypatch):
    """An empty cache and scratch folder, behind a symbolic link, with a space and an accent."""
    (tmp_path / "répertoire réel").mkdir()
    (link := tmp_path / "lien à moi").symlink_to("répertoire réel")
    (link / "tmp").mkdir()
    monkeypatch.setenv("COPPERTUNE_CACHE", str(link / "cache"))
    monkeypatch.setenv("TMPDIR", str(link / "tmp"))
    monkeypatch.setenv("LC_NUMERIC", "de_DE.UTF-8")
    monkeypatch.setattr(tempfile, "tempdir", None)


@pytest.fixture(scope="session")
def line():
    def request(length_mm=20.0, tan_d=0.02):
        board = Board(
            substrate=Substrate(er=4.3, tan_d=tan_d, height_mm=1.6),
            copper=(rectangle(0, -1.55, length_mm, 1.55),),
            ports=(
                Port(x_mm=0, y_mm=0, direction="+x", width_mm=3.1),
                Port(x_mm=length_mm, y_mm=0, direction="-x", width_mm=3.1),
            ),
        )
        return Request(board=board, from_hz=1.9e9, to_hz=2.1e9, points=5, mesh_scale=2.8)

    return request


@pytest.fixture(scope="session")
def until():
    """Waits for a condition, for far longer than a loaded machine needs."""

    def wait(condition):
        deadline = time.monotonic() + 300
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    return wait


class Fake:
    def __init__(self, home):
        home.mkdir()
        self.home, self.python = home, home / "python"
        script = Path(__file__).with_name("fake_openems.py")
        command = shlex.join([sys.executable, "-IS", str(script), str(home)])
        self.python.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        self.python.chmod(0o755)
        (home / "version").write_text("0.0.35")
        (home / "runs").touch()
        self.plan("")

    def plan(self, deeds):
        (self.home / "plan").write_text(deeds)

    def go(self):
        (self.home / "go").touch()

    @property
    def runs(self):
        return [int(pid) for pid in (self.home / "runs").read_text().split()]


@pytest.fixture
def fake(tmp_path, monkeypatch):
    solver = Fake(tmp_path / "fake")
    monkeypatch.setenv("COPPERTUNE_OPENEMS_PYTHON", str(solver.python))
    yield solver
    solver.go()
