"""Runs one job in a solver process, and ends it when its ring-down has settled."""

import os
import re
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from coppertune.arrays import Reals
from coppertune.emsim import ring_down
from coppertune.emsim.job import Job, Signals
from coppertune.errors import SolverError
from coppertune.sweep import REFERENCE_OHM

_POLL_S = 0.1


def run_job(job: Job) -> Signals:
    python = os.environ.get("COPPERTUNE_OPENEMS_PYTHON", "/usr/bin/python3")
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="coppertune-") as name:
        folder = Path(name)
        (folder / "job.json").write_text(job.text, encoding="utf-8")
        with (folder / "log").open("wb") as log:
            process = subprocess.Popen(
                [python, "-I", str(Path(__file__).with_name("worker.py")), name],
                stdout=log,
                stderr=subprocess.STDOUT,
                env=os.environ | {"LC_ALL": "C", "OPENBLAS_NUM_THREADS": "1"},
            )
        try:
            signals = _watch(job, folder, process)
        finally:
            process.kill()
            process.wait()
        text = (folder / "log").read_text(errors="replace")
    if re.search(r"Unused primitive \(type: \w+\) detected in property: (copper|posts)", text):
        raise SolverError(f"Metal fell between the mesh's lines.\n{text}")
    version = re.search(r"version v?(\S+)", text)
    return replace(
        signals, seconds=time.monotonic() - started, solver_version=version[1] if version else ""
    )


def _watch(job: Job, folder: Path, process: subprocess.Popen[bytes]) -> Signals:
    def wait_for(count: int) -> Signals:
        while (signals := _read(job, folder)) is None or signals.values.shape[1] < count:
            if process.poll() is not None:
                raise SolverError((folder / "log").read_text(errors="replace"))
            time.sleep(_POLL_S)
        return replace(signals, values=signals.values[:, :count])

    for count in ring_down.checkpoints(job, wait_for(2).step_s):
        signals = wait_for(count)
        if ring_down.unsettled(job, signals) < ring_down.SETTLED:
            return signals
    raise SolverError("The ring-down did not settle.")


def _read(job: Job, folder: Path) -> Signals | None:
    ports = job.model["ports"]
    volts = [_probe(folder / f"v{n}") for n in range(len(ports))]
    loops = [[_probe(folder / f"i{n}_{side}") for side in (0, 1)] for n in range(len(ports))]
    count = min(len(probe) for probe in (*volts, *(probe for pair in loops for probe in pair)))
    if count < 2:
        return None
    amps = [
        sum(loop["weight"] * probe[:count, 1] for loop, probe in zip(port["loops"], pair, strict=True))
        for port, pair in zip(ports, loops, strict=True)
    ]
    values = np.array([*(probe[:count, 1] for probe in volts), *(REFERENCE_OHM * a for a in amps)])
    return Signals(values, volts[0][1, 0] - volts[0][0, 0], loops[0][0][0, 0] - volts[0][0, 0])


def _probe(path: Path) -> Reals:
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return np.array([line.split() for line in lines if not line.startswith("%")], dtype=float)
