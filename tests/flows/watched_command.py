"""Runs the command line, notes each moment at which it touches the world, and may stop it at one.

A moment is named by what happens in it and not by the clock, so a kill point is the same on a
loaded machine. `test_design.py` runs this file in a new process, and supplies `JOB`.
"""

import json
import os
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

from coppertune.charts import points
from coppertune.cli import main
from coppertune.flows import design


class Watch:
    def __init__(self, job):
        self.start = Path(job["out"]) / "start.json"
        self.log = os.open(job["moments"], os.O_WRONLY | os.O_CREAT)
        self.stop_at, self.signal = set(job["stop_at"]), job["signal"]
        self.simulation, self.writing, self.seen = None, False, set()

    def __call__(self, event, arguments):
        if event == "os.rename" and (name := Path(arguments[1]).name) != "job.json":
            self.writing |= name in ("board.gds", "board.json")
            self.moment(f"store {name}")
        elif event == "subprocess.Popen" and self.simulation:
            self.moment(f"start {self.simulation}", once=False)
        elif event == "open" and isinstance(arguments[0], str | Path):
            path = Path(arguments[0])
            if path.parent.name == "runs" and path.suffix == ".lock":
                self.simulation = path.stem
            elif path.name == "v0" and path.exists():
                self.moment(f"solve {self.simulation}")

    def moment(self, what, once=True):
        tuning = self.start.exists() and json.loads(self.start.read_text())["values"]
        name = f"{'files' if self.writing else 'tuning' if tuning else 'charts'} {what}"
        if once and name in self.seen:
            return
        self.seen.add(name)
        os.write(self.log, f"{name}\n".encode())
        if name in self.stop_at:
            self.stop_at.clear()
            # Ctrl-C reaches the solver too. After `kill -9` it has to notice for itself.
            (os.killpg if self.signal == signal.SIGINT else os.kill)(os.getpid(), self.signal)
            if threading.current_thread() is threading.main_thread():
                time.sleep(60)  # which the interrupt ends


job = globals()["JOB"]
os.setsid()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell would ignore it
os.environ.update(job["environment"])
tempfile.tempdir = None
output = os.open(job["output"], os.O_WRONLY | os.O_CREAT)
os.dup2(output, 1)
os.dup2(output, 2)
points.MESH_SCALE = design.MESH_SCALE = job["chart_mesh_scale"]
sys.argv = ["coppertune", *job["arguments"]]
sys.addaudithook(Watch(job))
main()
