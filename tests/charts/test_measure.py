"""The extraction, against coupling matrices whose entries are known."""

import numpy as np
import pytest

from coppertune.charts.measure import HALF_SPAN, NoResonance, measure
from coppertune.sweep import Sweep

F0_HZ = 1.73e9
F = np.linspace(1 - HALF_SPAN, 1 + HALF_SPAN, 201)
PROBE_Q = 800


def network(couplings, external_q, *, line_turns=0.4, noise=0.0):
    """Resonators with this matrix of k, whose first ones are fed through lossy lines."""
    couplings = np.atleast_2d(couplings)
    feeds = np.eye(len(couplings), len(external_q)) / np.sqrt(external_q)
    a = couplings + 2 * (F[:, None, None] - 1) * np.eye(len(couplings)) - 1j * feeds @ feeds.T
    s = np.eye(len(external_q)) + 2j * feeds.T @ np.linalg.solve(a, feeds)
    s = s * np.exp((-0.03 - 2j * np.pi * line_turns) * F)[:, None, None]
    random = np.random.default_rng(1)
    return Sweep(F * F0_HZ, s + noise * (random.normal(size=(*s.shape, 2)) @ [1, 1j]))


@pytest.mark.parametrize("q", [7, 38, 400])
@pytest.mark.parametrize("line_turns", [0, 0.4, 3])
def test_a_resonator_is_freed_of_its_probe_and_feed_line(q, line_turns):
    sweep = network(-2 * 0.04 - 1.04j / q, [PROBE_Q], line_turns=line_turns)
    found = measure("resonator", sweep, F0_HZ)
    assert found["f_ratio"] == pytest.approx(1.04, abs=1e-5)
    assert found["unloaded_q"] == pytest.approx(q, rel=1e-3)


@pytest.mark.parametrize("external_q", [3, 12.5, 38, 300])
def test_a_feed_may_be_over_under_or_critically_coupled(external_q):
    found = measure("feed", network(-1j / 38, [external_q], noise=1e-4), F0_HZ)
    assert found["external_q"] == pytest.approx(external_q, rel=3e-3)
    assert found["f_ratio"] == pytest.approx(1, abs=3e-4)


def test_a_neighbouring_mode_does_not_move_the_resonance():
    main, neighbour = network(-1j / 38, [PROBE_Q]), network(-0.56 - 1j / 30, [100])
    found = measure("resonator", Sweep(main.f_hz, main.s * neighbour.s), F0_HZ)
    assert found["f_ratio"] == pytest.approx(1, abs=1e-5)
    assert found["unloaded_q"] == pytest.approx(38, rel=1e-3)


@pytest.mark.parametrize("k", [0.002, -0.014, 0.15, 0.01j, -0.004 - 0.008j])
def test_a_coupling_keeps_its_sign_even_under_one_peak(k):
    loss = -1j / 38
    found = measure("pair", network([[loss, k], [k, loss]], [PROBE_Q] * 2, noise=2e-5), F0_HZ)
    assert complex(found["k"], found["k_imaginary"]) == pytest.approx(k, rel=0.02)
    assert found["unloaded_q"] == pytest.approx(38, rel=0.01)


@pytest.mark.parametrize("arm", [0.03, 0.063, 0.075])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_resonant_bridge_is_eliminated_at_the_design_frequency(arm, sign):
    """At the middle value, the modes of the bridge and of the resonators coalesce."""
    loss, bridge = -1j / 38, -1j / 5
    matrix = [[loss, 0, arm], [0, loss, sign * arm], [arm, sign * arm, bridge]]
    found = measure("pair", network(matrix, [PROBE_Q] * 2, noise=2e-6), F0_HZ, bridged=True)
    eliminated = -(arm**2) / bridge
    assert found["k_imaginary"] == pytest.approx(sign * eliminated.imag, rel=0.02)
    assert 1 / found["unloaded_q"] == pytest.approx(-(loss + eliminated).imag, rel=0.02)


def test_a_resonance_outside_the_sweep_is_refused():
    with pytest.raises(NoResonance, match="no resonance"):
        measure("resonator", network(-0.9 - 1j / 38, [PROBE_Q]), F0_HZ)
