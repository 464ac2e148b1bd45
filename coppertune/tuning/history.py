"""`history.h5`: every full-wave evaluation of a design, and the model that was fitted last."""

from pathlib import Path

import h5py

from coppertune.files import atomic_path
from coppertune.tuning.outcome import Outcome

FORMAT = 1


def write_history(path: Path, outcome: Outcome) -> None:
    with atomic_path(path) as partial, h5py.File(partial, "w") as file:
        file.attrs.update(format=FORMAT, best=outcome.evaluations.index(outcome.best) + 1)
        file["target_matrix"] = outcome.family.matrix
        model = file.create_group("model")
        for name in ("er_scale", "tan_d_scale", "port_rad", "port_ns"):
            model.attrs[name] = getattr(outcome.model, name)
        model.create_group("offsets").attrs.update(outcome.model.offsets)
        for number, evaluation in enumerate(outcome.evaluations, start=1):
            group, run = file.create_group(f"iterations/{number:03}"), evaluation.simulation
            group.attrs.update(
                cell_mm=run.cell_mm,
                cells=run.cells,
                solver_seconds=run.seconds,
                passed=evaluation.passed,
                margin=evaluation.margin,
                matrix_residual=evaluation.extraction.residual,
            )
            group.create_group("dimensions").attrs.update(evaluation.values)
            group["f_hz"], group["s"] = run.sweep.f_hz, run.sweep.s
            group["matrix"] = evaluation.extraction.matrix
