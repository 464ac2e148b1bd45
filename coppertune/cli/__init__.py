"""The command line: argument parsing and progress. The work is in `coppertune.flows`."""

import io
import os
import sys

from coppertune.cli.commands import app

__all__ = ["app", "main"]


def main() -> None:
    # The cores belong to the solver, and our matrices are too small to gain from threads.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an Ω must not fail a run on an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="coppertune")
