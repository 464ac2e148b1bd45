"""Das, Zhang and Mukherjee's examples, against the numbers that they print."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coppertune.errors import InputError
from coppertune.sweep import decibels
from coppertune.synthesis.delay_fit import transfer_for_delay
from coppertune.synthesis.delay_table import transfer_for_table
from coppertune.synthesis.matrix import group_delay, response, to_bandpass
from coppertune.synthesis.merit import figure_of_merit
from coppertune.synthesis.minimum_order import (
    Polynomials,
    gain_tradeoff,
    minimum_order,
    share_roots,
)
from coppertune.synthesis.passivity import largest_passive_gain, largest_singular_value
from coppertune.synthesis.rotations import fold, folded_pattern, transversal
from coppertune.synthesis.zero_reflection import zero_reflection

E1, ZERO1 = [1, 12, 52, 80], np.array([1, 0.95])
EXAMPLE_1 = Polynomials(E1, 5.6 * ZERO1, [1, 3.403, 3.276, 3.312], [1, 9.982, 32.467, 19.090])
EXAMPLE_2 = Polynomials(
    e=[1, 15.71, 92.51, 242.2, 237.8],
    p=[3, 7.684, 9.539, 4.709],
    f11=[1, 3.48, 3.11, -0.05, 8.19],
    f22=[1, 13.78, 74.66, 128.6, 60.79],
)
BAND = np.linspace(-1, 1, 101)
WIDE = np.linspace(-40, 40, 1601)


def gain(s):
    return np.linalg.svd(s, compute_uv=False).max()


@pytest.mark.parametrize(
    ("k0", "x", "f11", "f22"),
    [
        (5.6, [1, 1.384, 1.098, 0.437], EXAMPLE_1.f11, EXAMPLE_1.f22),
        (1, [1, -0.189, 0.550, -0.065], [1, 3.872, 0.186, 2.216], [1, 7.938, 19.353, -1.938]),
    ],
)
def test_the_best_share_of_the_roots_is_the_printed_one(k0, x, f11, f22):
    best = share_roots(k0 * ZERO1, E1, x)[0]
    found = sorted([best.f11, best.f22], key=lambda f: f[1])
    # X is printed to ±0.0005 and multiplies coefficients of up to 80.
    assert_allclose(found, [f11, f22], atol=0.02)
    assert_allclose(best.x, x, atol=1e-9)


def test_example_1_gives_the_printed_folded_matrix():
    upper = np.diag([2.074, 3.000, 1.073, 1.005], 1) + 0j
    upper[1, 3] = 1.344j
    printed = upper + upper.T - 1j * np.diag([0, 2.034, 3.344, 1.314, 0])
    assert_allclose(fold(EXAMPLE_1.transversal()), printed, atol=1.5e-3)


def test_example_1_response():
    matrix = fold(EXAMPLE_1.transversal())
    centre, edge = decibels(response(matrix, [0, 1]))
    assert_allclose(centre, [[-27.7, -23.56], [-23.56, -12.46]], atol=0.05)
    assert edge[1, 1] == pytest.approx(-8.29, abs=0.01)
    assert group_delay(matrix, 0) == pytest.approx(-0.404, abs=2e-3)
    assert largest_singular_value(matrix).value < 1 + 1e-9


def test_admittances_are_the_textbook_conversion():
    network = share_roots(EXAMPLE_1.p, E1, [1, 1.384, 1.098, 0.437])[0]
    s = network.response(BAND) * [[-1, 1], [1, -1]]  # at the paper's reference planes
    y = (np.eye(2) - s) @ np.linalg.inv(np.eye(2) + s)
    found = [admittance.at(BAND) for admittance in network.admittances()]
    assert_allclose(found, [y[:, 0, 0], y[:, 1, 0], y[:, 1, 1]], atol=1e-10)
    assert_allclose(response(network.transversal(), WIDE), network.response(WIDE), atol=1e-10)


def test_example_1_in_the_band_pass_domain():
    matrix = fold(EXAMPLE_1.transversal())
    values = to_bandpass(matrix, center_hz=1.73e9, bandwidth_hz=0.0454 * 1.73e9)
    assert_allclose(values.unloaded_q, [10.8, 6.6, 16.8], atol=0.06)
    assert values.coupling[0, 2] == pytest.approx(0.0454 * 1.344j, abs=1e-4)
    assert values.external_q[0] == pytest.approx(1 / (0.0454 * 2.074**2), rel=1e-3)


def test_example_2_folds_and_keeps_its_response():
    matrix = fold(EXAMPLE_2.transversal())
    assert not matrix[~folded_pattern(4, 3)].any()
    assert_allclose(abs(response(matrix, WIDE)), abs(EXAMPLE_2.response(WIDE)), atol=3e-3)
    assert_allclose(group_delay(matrix, [0, 1]), [-1.007, -0.96], atol=0.01)
    assert decibels(response(matrix, 0))[0, 1, 0] == pytest.approx(-34.07, abs=0.05)


def test_example_2_has_more_gain_than_its_columns_show():
    assert (abs(EXAMPLE_2.response(WIDE)) ** 2).sum(axis=1).max() == pytest.approx(1.014, abs=1e-3)
    worst = EXAMPLE_2.largest_singular_value()
    assert (worst.value, abs(worst.omega)) == pytest.approx((1.060, 6.16), abs=5e-3)


@pytest.mark.parametrize("printed", [EXAMPLE_1, EXAMPLE_2])
def test_our_minimum_order_network_is_passive_and_better_matched(printed):
    ours = minimum_order(printed.p, printed.e)
    s = response(fold(ours.transversal()), WIDE)
    assert_allclose(abs(s[:, 1, 0]), abs(printed.response(WIDE)[:, 1, 0]), atol=1e-9)
    assert gain(s) < 1 + 1e-6
    assert min(ours.return_loss_db()) > min(printed.return_loss_db()) + 5


def test_one_pole_shares_its_reflection_equally():
    # Equal taps of 1/4 give S21 = 0.5/(s + 1) and S11 = S22 = −(s + 0.5)/(s + 1).
    expected_db = -10 * np.log10(1.25 / 2)
    assert minimum_order([0.5], [1, 1]).return_loss_db() == pytest.approx([expected_db] * 2, 1e-4)


def test_a_large_gain_costs_return_loss():
    modest, large, active = gain_tradeoff(ZERO1, E1, [5.6, 35, 50])
    assert modest.attenuation_db == pytest.approx(23.54, abs=0.01)
    assert modest.return_loss_db > large.return_loss_db + 3
    assert active.return_loss_db is None


def test_zero_reflection_network():
    assert largest_passive_gain(ZERO1, E1) == pytest.approx(41.95, abs=0.005)
    p = 41.6 * ZERO1
    matrix = transversal(zero_reflection(p, E1))
    s = response(matrix, WIDE)
    assert abs(s[:, [0, 1], [0, 1]]).max() < 1e-9
    assert_allclose(s[:, 1, 0], np.polyval(p, 1j * WIDE) / np.polyval(E1, 1j * WIDE), atol=1e-9)
    # The paper's Y has E² − P² for its denominator.
    resonances = np.poly(-1j * np.diag(matrix)[1:-1])
    assert_allclose(resonances, np.polysub(np.convolve(E1, E1), np.convolve(p, p)), atol=1e-6)
    gained_db = decibels(response(matrix, 0) / EXAMPLE_1.response(0))[0, 1, 0]
    assert gained_db == pytest.approx(17.5, abs=0.1)
    with pytest.raises(InputError, match=r"0\.9987"):
        zero_reflection(42 * ZERO1, E1)


@pytest.mark.parametrize(
    ("delay", "shape", "papers_db", "order"), [(-0.4, "center", 23.54, 1), (-1, "flat", 34.07, 2)]
)
def test_from_the_delay_alone(delay, shape, papers_db, order):
    s21 = transfer_for_delay(delay=delay, shape=shape, max_attenuation_db=papers_db)
    assert s21.order == order
    assert np.r_[s21.zeros, s21.poles].real.max() < 0
    matrix = zero_reflection(*s21)
    assert group_delay(matrix, BAND if shape == "flat" else 0).max() <= delay
    assert group_delay(matrix, BAND).max() < 0
    assert -decibels(response(matrix, BAND)[:, 1, 0]).min() <= papers_db
    assert gain(response(matrix, WIDE)) < 1 + 1e-6


def test_example_2_as_a_table_is_as_flat_as_the_papers():
    s21 = transfer_for_table(BAND, -np.ones(101), tolerance=0.04, max_attenuation_db=34.07)
    assert s21.order < 4
    assert abs(s21.delay(BAND) + 1).max() <= 0.04
    assert abs(s21.at(WIDE)).max() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("delay_ns", "bandwidth_mhz", "attenuation_db", "printed"),
    [(-3, 50, 22, 0.031), (-7.9, 10, 16.9, 0.019), (-3.5, 50, 35, 0.029), (-7.5, 13, 17.5, 0.023)],
)
def test_figure_of_merit(delay_ns, bandwidth_mhz, attenuation_db, printed):
    found = figure_of_merit(
        delay_ns=delay_ns, bandwidth_mhz=bandwidth_mhz, attenuation_db=attenuation_db
    )
    assert printed <= found < printed + 0.001  # the table truncates
