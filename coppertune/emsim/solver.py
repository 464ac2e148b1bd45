"""Runs requests side by side, and never runs one twice."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import platformdirs

from coppertune.emsim.job import Job, Signals
from coppertune.emsim.model import build_model
from coppertune.emsim.process import run_job
from coppertune.emsim.request import Request, Simulation
from coppertune.emsim.waves import scattering


def cache_folder() -> Path:
    return Path(os.environ.get("COPPERTUNE_CACHE") or platformdirs.user_cache_dir("coppertune"))


class Solver:
    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        self.jobs = jobs or os.cpu_count() or 1
        self._pool = ThreadPoolExecutor(self.jobs)

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def run(self, requests: Sequence[Request]) -> list[Simulation]:
        models = [build_model(request) for request in requests]
        futures = [[self._pool.submit(_cached, job) for job in model.jobs] for model in models]
        results = []
        for model, each in zip(models, futures, strict=True):
            runs = [future.result() for future in each]
            results.append(
                Simulation(
                    sweep=scattering(model, runs),
                    cell_mm=model.mesh.cell_mm,
                    cells=model.mesh.cells,
                    seconds=sum(run.seconds for run in runs),
                    solver_version=runs[0].solver_version,
                )
            )
        return results


def _cached(job: Job) -> Signals:
    path = cache_folder() / "runs" / f"{job.key}.npz"
    if path.exists():
        with np.load(path) as stored:
            return Signals(**{k: v if v.ndim else v.item() for k, v in stored.items()})
    signals = run_job(job)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **vars(signals))
    return signals
