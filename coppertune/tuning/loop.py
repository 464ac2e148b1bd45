"""The outer loop: simulate the board, fit the circuit model to the run, optimise on that model."""

from collections.abc import Callable
from dataclasses import dataclass, field

from coppertune.layout.parts import nearest_value
from coppertune.layout.structure import Values
from coppertune.sweep import Sweep
from coppertune.tuning.centering import centered
from coppertune.tuning.evaluation import Evaluation
from coppertune.tuning.limits import Limits
from coppertune.tuning.model import Model
from coppertune.tuning.optimise import optimise, score
from coppertune.tuning.outcome import Outcome, mesh_error

# The meshes, coarse to final. Each has cells 0.7 times the size of the one before.
MESHES = COARSE, MIDDLE, FINAL = 2.0, 1.4, 1.0
# Margins and scores, where 0 is at a limit and 1 is comfortable.
_ASTRAY = -8.0  # a coarse run this far out says little, so the next is coarse too
_SAFE = 0.05  # on the final mesh, after allowing for what finer ones would still change
# The gain in score that is worth another run: of a board that misses, and of one that meets.
_GAIN_TO_MEND, _GAIN_TO_POLISH = 0.05, 0.25
_GOOD_SCORE = 0.15  # a board that meets the spec with this score is left alone
_KEPT_RUNS = 3  # for the final mesh, once the cheaper ones have had two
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
    center_for_yield: bool = False,
) -> Outcome:
    """Corrects `start` until it meets the limits on the final mesh, or can get no nearer.

    It is deterministic, so a run that is started again asks for the very same simulations.
    A model that is already `calibrated` on the final mesh has nothing to learn from coarser ones.
    """
    loop = _Loop(model, limits, evaluate, max_evaluations)
    best = loop.finish(start if calibrated else loop.approach(start))
    if center_for_yield and best.passed and loop.left:
        best = loop.center(best)
    if not loop.twin(best) and loop.left:
        loop.run(best.values, MIDDLE)
    twin = loop.twin(best)
    return Outcome(
        limits=limits,
        model=loop.anchored(best),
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
        while self.left > (1 if len(self.done) < 2 else _KEPT_RUNS):
            latest = self.run(values, mesh)
            corrected = self.corrected(latest, content=mesh == MIDDLE and latest.passed)
            if corrected is None and mesh == MIDDLE:
                break
            values = corrected or values
            if latest.margin > _ASTRAY or len(self.done) > 1:
                mesh = MIDDLE
        return values

    def finish(self, values: Values | None) -> Evaluation:
        """Corrects on the final mesh, and gives the best run there."""
        finals = []
        while values is not None:
            finals.append(latest := self.run(values, FINAL))
            if twin := self.twin(latest):
                change = latest.simulation.sweep.s - twin.simulation.sweep.s
                self.drift = Sweep(latest.simulation.sweep.f_hz, _DRIFT_TO_COME * change)
            safe = latest.passed and self.limits.margins(self.converged(latest)).min() >= _SAFE
            # A new board needs two runs, if its mesh error is to be known.
            room = self.left > (1 if latest.passed else 0)
            values = self.corrected(latest, content=bool(safe)) if room else None
        return max(finals, key=lambda each: (each.passed, self.score(each)))

    def center(self, best: Evaluation) -> Evaluation:
        """The board that is centred for yield, if it still meets the spec."""
        values = centered(self.anchored(best), self.limits, best.values)
        if values != best.values and (moved := self.run(values, FINAL)).passed:
            return moved
        return best

    def anchored(self, evaluation: Evaluation) -> Model:
        return self.model.fitted([(evaluation.values, evaluation.simulation.sweep)])

    def twin(self, final: Evaluation) -> Evaluation | None:
        """The same board on the mesh before the final one."""
        same = (e for e in self.done if e.values == final.values and e.mesh_scale == MIDDLE)
        return next(same, None)

    def converged(self, evaluation: Evaluation) -> Sweep:
        """A run as the next finer mesh would have it."""
        sweep = evaluation.simulation.sweep
        return sweep if self.drift is None else Sweep(sweep.f_hz, sweep.s + self.drift.s)

    def score(self, evaluation: Evaluation) -> float:
        return score(self.limits, self.converged(evaluation))

    def corrected(self, latest: Evaluation, *, content: bool) -> Values | None:
        """The next values to try, or None if the model sees too little to gain."""
        if content and self.score(latest) >= _GOOD_SCORE:
            return None
        alike = [each for each in self.done if each.mesh_scale == latest.mesh_scale]
        if len(alike) > 1:
            factor = 2 if self.score(latest) > self.score(alike[-2]) else 0.5
            self.trust = min(max(self.trust * factor, _TRUST_STEPS[0]), _TRUST_STEPS[1])
        self.model = self.model.fitted([(each.values, self.converged(each)) for each in alike])
        values = buildable(self.model, self.limits, latest.values, trust=self.trust)
        gain = score(self.limits, self.model.sweep(values, self.limits.f_hz)) - self.score(latest)
        return values if gain > (_GAIN_TO_POLISH if content else _GAIN_TO_MEND) else None
