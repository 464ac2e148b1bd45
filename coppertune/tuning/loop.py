"""The outer loop: simulate the board, fit the circuit model to the run, optimise on that model."""

from collections.abc import Callable
from dataclasses import dataclass, field

from coppertune.layout.parts import nearest_value
from coppertune.layout.structure import Values
from coppertune.sweep import Sweep
from coppertune.tuning.evaluation import Evaluation
from coppertune.tuning.limits import Limits
from coppertune.tuning.model import Model
from coppertune.tuning.optimise import optimise
from coppertune.tuning.outcome import Outcome, mesh_error

# The meshes, coarse to final. Each has cells 0.7 times the size of the one before.
MESHES = COARSE, MIDDLE, FINAL = 2.0, 1.4, 1.0
# Margins, where 0 is at a limit and 1 is comfortable.
_ASTRAY = -4.0  # a coarse run this far out says little, so the next is coarse too
_READY = 0.25  # worth the cost of the final mesh
_SAFE = 0.1  # on the final mesh, after allowing for what finer ones would still change
_LEAST_GAIN = 0.1  # a correction that promises less is not worth a run
# The error falls about as the square of the cell, so the next mesh would add half the last change.
_DRIFT_TO_COME = 0.5
_TRUST_STEPS = 2.0, 8.0  # the least and the most
_DECIMALS = 3  # of a millimetre

Evaluate = Callable[[Values, float], Evaluation]


def buildable(model: Model, limits: Limits, start: Values, *, trust: float | None) -> Values:
    """The model's best values, with resistors that can be bought and the copper tuned to them."""
    values = optimise(model, limits, start, trust=trust)
    series = limits.spec.fab.resistor_series
    parts = {name: nearest_value(v, series) for name, v in values.items() if name.endswith("_ohm")}
    if parts:
        values = optimise(model, limits, values | parts, trust=_TRUST_STEPS[0], frozen=parts)
    return {
        d.name: parts.get(d.name) or min(max(round(values[d.name], _DECIMALS), d.low), d.high)
        for d in model.family.dimensions
    }


def tune(
    model: Model,
    limits: Limits,
    start: Values,
    evaluate: Evaluate,
    *,
    max_evaluations: int,
    calibrated: bool = False,
) -> Outcome:
    """Corrects `start` until it meets the limits on the final mesh, or can get no nearer.

    It is deterministic, so a run that is started again asks for the very same simulations.
    A model that is already `calibrated` on the final mesh has nothing to learn from coarser ones.
    """
    loop = _Loop(model, limits, evaluate, max_evaluations)
    values = start if calibrated else loop.approach(start)
    loop.finish(values)
    best = max((each for each in loop.done if each.mesh_scale == FINAL), key=loop.merit)
    if not loop.twin(best) and loop.left:
        loop.run(best.values, MIDDLE)
    twin = loop.twin(best)
    return Outcome(
        limits=limits,
        model=loop.model.fitted([(best.values, best.simulation.sweep)]),
        evaluations=tuple(loop.done),
        best=best,
        mesh_error=mesh_error(twin, best, limits) if twin else None,
        capped=not loop.left,
    )


@dataclass
class _Loop:
    model: Model
    limits: Limits
    evaluate: Evaluate
    max_evaluations: int
    done: list[Evaluation] = field(default_factory=list)
    trust: float = _TRUST_STEPS[1]
    drift: Sweep | None = None

    @property
    def left(self) -> int:
        return self.max_evaluations - len(self.done)

    def run(self, values: Values, mesh_scale: float) -> Evaluation:
        self.done.append(self.evaluate(values, mesh_scale))
        return self.done[-1]

    def approach(self, values: Values) -> Values:
        """Corrects on the cheaper meshes, and leaves room for the final one."""
        mesh = COARSE
        while self.left > (1 if len(self.done) < 2 else 2):
            latest = self.run(values, mesh)
            if mesh == MIDDLE and latest.margin >= _READY:
                break
            corrected = self.corrected(latest)
            if corrected is None and mesh == MIDDLE:
                break
            values = corrected or values
            if latest.margin > _ASTRAY or len(self.done) > 1:
                mesh = MIDDLE
        return values

    def finish(self, values: Values | None) -> None:
        while values is not None:
            latest = self.run(values, FINAL)
            if twin := self.twin(latest):
                change = latest.simulation.sweep.s - twin.simulation.sweep.s
                self.drift = Sweep(latest.simulation.sweep.f_hz, _DRIFT_TO_COME * change)
            settled = latest.passed and self.merit(latest)[1] >= _SAFE
            values = self.corrected(latest) if self.left and not settled else None

    def twin(self, final: Evaluation) -> Evaluation | None:
        """The same board on the mesh before the final one."""
        same = (e for e in self.done if e.values == final.values and e.mesh_scale == MIDDLE)
        return next(same, None)

    def converged(self, evaluation: Evaluation) -> Sweep:
        """A run as the next finer mesh would have it."""
        sweep = evaluation.simulation.sweep
        return sweep if self.drift is None else Sweep(sweep.f_hz, sweep.s + self.drift.s)

    def merit(self, evaluation: Evaluation) -> tuple[bool, float]:
        converged = float(self.limits.margins(self.converged(evaluation)).min())
        return evaluation.passed, min(evaluation.margin, converged)

    def corrected(self, latest: Evaluation) -> Values | None:
        """The next values to try, or None if the model sees nothing better."""
        alike = [each for each in self.done if each.mesh_scale == latest.mesh_scale]
        if len(alike) > 1:
            improved = latest.margin > alike[-2].margin
            self.trust = min(
                max(self.trust * (2 if improved else 0.5), _TRUST_STEPS[0]), _TRUST_STEPS[1]
            )
        self.model = self.model.fitted([(each.values, self.converged(each)) for each in alike])
        values = buildable(self.model, self.limits, latest.values, trust=self.trust)
        hoped = self.limits.margins(self.model.sweep(values, self.limits.f_hz)).min()
        return values if hoped > self.merit(latest)[1] + _LEAST_GAIN else None
