"""Three resonators bridged by one resistor: the lossy network of the paper's Example 1.

         ┌── j·m ──┐          S21 ∝ m·(s + l2) − M12·M23, so the zero comes from the bridge
    S ── 1 ── 2 ── 3 ── L     cancelling the main line
         l1   l2   l3

One resistor makes all of m and all the loss of resonators 1 and 3 above the laminate's floor, so
(l1 − floor)(l3 − floor) = m². That leaves seven free values. What S21 leaves of them goes to the
return loss and then to a small l2, because an error in the couplings moves the zero by
(l2 − zero)/zero times as much.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize

from coppertune.arrays import Complexes, Reals
from coppertune.errors import InputError
from coppertune.sweep import decibels

# What tapped, edge-coupled microstrip reaches.
MIN_EXTERNAL_Q = 4.0
MAX_COUPLING = 0.12
MAX_BRIDGE_COUPLING = 0.06

# The margins that a design takes, where it can, before it turns to sensitivity.
RETURN_LOSS_MARGIN_DB = 6.0
ATTENUATION_MARGIN_DB = 1.5
DELAY_MARGIN = 0.2  # of the delay asked for; the feed lines alone use about half of this

# The poles lie far outside the band, so this much slack inside it frees them a long way. On the
# paper's Example 1 it is worth 10 dB of return loss.
S21_TOLERANCE = 1e-3

_OMEGA = np.linspace(0, 1, 9)  # the response is even in ω
_STARTS = 8


class _Triplet(NamedTuple):
    """`source` and `load` are M_S1² and M_3L²; l1 and l3 exceed the floor by m·skew and m/skew."""

    source: float
    load: float
    m12: float
    m23: float
    bridge: float
    skew: float
    loss2: float
    floor: float

    @property
    def losses(self) -> tuple[float, float, float]:
        extra1, extra3 = self.bridge * self.skew, self.bridge / self.skew
        return self.floor + extra1, self.loss2, self.floor + extra3

    @property
    def zero(self) -> float:
        """S21 vanishes at s = −zero."""
        return self.loss2 - self.m12 * self.m23 / self.bridge

    @property
    def gain(self) -> float:
        return 2 * np.sqrt(self.source * self.load) * self.bridge

    def denominator(self, *, source_sign: int = 1, load_sign: int = 1) -> Reals:
        """E(s). With one port's sign reversed it is the numerator of that port's reflection."""
        l1, d2, l3 = self.losses
        d1, d3 = l1 + source_sign * self.source, l3 + load_sign * self.load
        p, q, m = self.m12, self.m23, self.bridge
        linear = d1 * d2 + d2 * d3 + d1 * d3 + p * p + q * q - m * m
        constant = d1 * d2 * d3 + q * q * d1 + p * p * d3 - m * m * d2 + 2 * m * p * q
        return np.array([1, d1 + d2 + d3, linear, constant])

    def return_loss_db(self) -> Reals:
        reflections = [self.denominator(source_sign=-1), self.denominator(load_sign=-1)]
        return -decibels(reflections @ _POWERS / (self.denominator() @ _POWERS)).ravel()

    def s21(self) -> Complexes:
        return self.gain * (1j * _OMEGA + self.zero) / (self.denominator() @ _POWERS)

    def delay(self) -> Reals:
        e = self.denominator()
        slope = (e[:3] * [3, 2, 1]) @ _POWERS[1:]
        return (slope / (e @ _POWERS) - 1 / (1j * _OMEGA + self.zero)).real

    def matrix(self, sign: float = 1) -> Complexes:
        upper = np.diag([-sign * self.source**0.5, self.m12, self.m23, self.load**0.5], 1) + 0j
        upper[1, 3] = 1j * self.bridge
        return upper + upper.T - 1j * np.diag([0, *self.losses, 0])


_POWERS = np.vander(1j * _OMEGA, 4).T


def triplet(
    numerator: Sequence[float],
    denominator: Sequence[float],
    *,
    loss_floor: float | None,
    return_loss_db: float,
    fractional_bandwidth: float = 0.03,
) -> Complexes:
    """The bridged triplet whose S21 is K·(s + z)/(s³ + …), with no mode less lossy than the floor.

    S21 is matched within 0.1 % over |ω| ≤ 1. The return loss is the best that this allows, up to
    6 dB above `return_loss_db`; it may be below it.
    `fractional_bandwidth` only bounds the couplings to what microstrip reaches. A `loss_floor`
    of None stands for no particular laminate, and lets the design choose that loss too.
    """
    top, bottom = np.trim_zeros(np.array(numerator), "f"), np.trim_zeros(np.array(denominator), "f")
    if (len(top), len(bottom)) != (2, 4):
        raise InputError(
            "A bridged triplet has one zero and three poles, and this S21 has "
            f"{len(top) - 1} and {len(bottom) - 1}. Use minimum_order or zero_reflection."
        )
    sign = np.sign(top[0] / bottom[0])
    wanted = sign * np.polyval(top, 1j * _OMEGA) / np.polyval(bottom, 1j * _OMEGA)

    def mismatch(t: _Triplet) -> Reals:
        error = (t.s21() / wanted - 1) / (S21_TOLERANCE / 1.5)  # a square inside the circle
        return np.r_[error.real, -error.real, error.imag, -error.imag]

    def margins(t: _Triplet) -> Reals:
        return (t.return_loss_db() - return_loss_db) / RETURN_LOSS_MARGIN_DB

    stable = np.all(np.roots(bottom).real < 0) and top[1] != 0
    found = _design(margins, mismatch, loss_floor, fractional_bandwidth) if stable else None
    if found is None:
        raise InputError(
            "No resistor-bridged triplet has this S21 with the laminate's own loss. "
            "Lower the numerator, widen the band, or use a less lossy laminate."
        )
    return found.matrix(sign)


def triplet_for_delay(
    *,
    delay: float,
    max_attenuation_db: float,
    shape: Literal["center", "flat"],
    loss_floor: float | None,
    return_loss_db: float,
    fractional_bandwidth: float = 0.03,
) -> Complexes:
    """The bridged triplet that meets a normalised delay (τ·π·BW, negative) with the most margin.

    `center` holds the delay at ω = 0 and keeps it negative over |ω| ≤ 1; `flat` holds it over all
    of that band. Raises InputError when no triplet meets all three limits.
    """
    if not delay < 0:
        raise InputError(f"delay is {delay:g}; a negative group delay is below zero.")
    limit = np.where((shape == "flat") | (_OMEGA == 0), delay, 0)

    def margins(t: _Triplet) -> Reals:
        return np.r_[
            (limit - t.delay()) / (DELAY_MARGIN * -delay),
            (max_attenuation_db + decibels(t.s21())) / ATTENUATION_MARGIN_DB,
            (t.return_loss_db() - return_loss_db) / RETURN_LOSS_MARGIN_DB,
        ]

    # One zero gives at most −1/2 at the band's edge, whatever the poles do.
    reachable = shape == "center" or delay > -0.5
    found = _design(margins, None, loss_floor, fractional_bandwidth) if reachable else None
    if found is None or margins(found).min() < 0:
        raise InputError(
            f"No resistor-bridged triplet gives a {shape} delay of {delay:.3g} within "
            f"{max_attenuation_db:g} dB at {return_loss_db:g} dB return loss. Allow more "
            "attenuation, ask for less delay, or use a zero-reflection network."
        )
    return found.matrix()


def _design(
    margins: Callable[[_Triplet], Reals],
    mismatch: Callable[[_Triplet], Reals] | None,
    floor: float | None,
    fbw: float,
) -> _Triplet | None:
    """Raise the least margin towards 1, then lower the sensitivity without giving any back.

    Every value of `mismatch` is held at or below 1.
    """
    port, main, bridge = 1 / (MIN_EXTERNAL_Q * fbw), MAX_COUPLING / fbw, MAX_BRIDGE_COUPLING / fbw
    least_loss = floor or 0.0
    low = np.r_[np.log([1e-2, 1e-2, 1e-2, 1e-2, 1e-2, 0.2, max(least_loss, 1e-2)]), 0]
    high = np.r_[np.log([port, port, main, main, bridge, 5, least_loss + 30]), 10]
    if np.any(low > high):
        return None

    def shaped(x: Reals) -> _Triplet:
        return _Triplet._make([*np.exp(x[:7]), x[7] if floor is None else floor])

    def met(x: Reals) -> bool:
        return mismatch is None or mismatch(shaped(x)).max() < 1.01

    def solve(cost: Callable[[Reals], float], x: Reals, least: float) -> Reals:
        constraints = [{"type": "ineq", "fun": lambda x: margins(shaped(x)) - x[-1]}]
        if mismatch is not None:
            constraints.append({"type": "ineq", "fun": lambda x: 1 - mismatch(shaped(x))})
        bounds = [*zip(low, high, strict=True), (least, 1)]
        options = {"ftol": 1e-9, "maxiter": 80}
        x = minimize(
            cost, x, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        ).x
        return np.r_[x[:-1], min(margins(shaped(x)).min(), 1)]

    def sensitivity(x: Reals) -> float:
        return shaped(x).loss2 / max(abs(shaped(x).zero), 1e-3)

    rng = np.random.default_rng(0)
    typical = np.r_[np.log([4, 2.5, 1.5, 0.6, 1, 1, least_loss + 1.2]), 1]
    starts = np.clip(typical + rng.normal(0, 0.4, (_STARTS, 8)), low, high)
    widest = [solve(lambda x: -x[-1], np.r_[start, -1], -100) for start in starts]
    widest = [x for x in widest if met(x)]
    if not widest:
        return None
    best = max(widest, key=lambda x: x[-1])
    least = best[-1] - 0.02
    calm = solve(sensitivity, best, least)
    kept = met(calm) and calm[-1] > least - 1e-4 and sensitivity(calm) < sensitivity(best)
    return shaped(calm if kept else best)
