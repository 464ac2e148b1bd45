import numpy as np
import pytest
from numpy.testing import assert_allclose

from coppertune.errors import InputError
from coppertune.sweep import decibels
from coppertune.synthesis.delay_fit import least_attenuation, transfer_for_delay
from coppertune.synthesis.delay_table import transfer_for_table
from coppertune.synthesis.hilbert import delay_from_magnitude, magnitude_from_delay
from coppertune.synthesis.matrix import group_delay, mode_losses, response
from coppertune.synthesis.merit import least_attenuation_db, share_of_limit
from coppertune.synthesis.passivity import largest_passive_gain
from coppertune.synthesis.rational import Rational
from coppertune.synthesis.triplet import triplet, triplet_for_delay
from coppertune.synthesis.zero_reflection import matched_cascade, zero_reflection

BAND = np.linspace(-1, 1, 101)
EXAMPLE = Rational(np.array([5.6, 5.32]), np.array([1, 12, 52, 80]))
LOPSIDED = Rational(np.poly([-0.5 + 0.4j]), np.poly([-2 + 1j, -3]))
AXIS = np.sinh(np.linspace(-7, 7, 1401))


@pytest.mark.parametrize(
    ("s21", "omega"), [(EXAMPLE, AXIS), (EXAMPLE, AXIS[700:]), (LOPSIDED, AXIS)]
)
def test_hilbert_relations_agree_with_the_roots(s21, omega):
    level_db, near = decibels(s21.at(omega) / s21.at(0)), abs(omega) < 10
    assert_allclose(delay_from_magnitude(omega, level_db)[near], s21.delay(omega)[near], atol=1e-3)
    assert_allclose(magnitude_from_delay(omega, s21.delay(omega))[near], level_db[near], atol=0.01)


def test_the_limit_is_that_of_a_semicircle():
    # A semicircle one neper deep gives a normalised delay of −1 across the band.
    omega = np.r_[np.sin(np.linspace(0, np.pi / 2, 400)), 1 + np.geomspace(1e-5, 50, 400)]
    level_db = -8.686 * np.sqrt(np.maximum(1 - omega**2, 0))
    assert_allclose(delay_from_magnitude(omega, level_db)[omega < 0.8], -1, atol=0.01)
    request = {"delay_ns": -1e3 / (np.pi * 50), "bandwidth_mhz": 50}
    assert least_attenuation_db(**request) == pytest.approx(8.686, abs=1e-3)
    assert share_of_limit(**request, attenuation_db=2 * 8.686) == pytest.approx(0.5, abs=1e-4)


def test_more_sections_approach_the_limit_and_never_pass_it():
    found_db = [least_attenuation(n, -1, "flat", 0).attenuation_db for n in range(2, 7)]
    assert found_db == sorted(found_db, reverse=True)
    assert 8.686 < found_db[-1] < 14


def test_a_cascade_has_real_couplings_and_respects_the_floor():
    stagger = least_attenuation(3, -1.16, "flat", 1.37)
    matrix = matched_cascade(stagger.zeros, stagger.poles)
    s = response(matrix, BAND)
    assert not np.triu(matrix.imag, 1).any()
    assert mode_losses(matrix)[0] >= 1.37 - 1e-5
    assert abs(s[:, [0, 1], [0, 1]]).max() < 1e-9
    assert_allclose(s[:, 1, 0], -1j * stagger.s21.at(BAND), atol=1e-9)


def test_a_delay_beyond_the_limit_names_an_attenuation_that_works():
    request = {"delay": -2, "shape": "flat"}
    with pytest.raises(InputError, match="Allow") as refusal:
        transfer_for_delay(**request, max_attenuation_db=17)
    allowed_db = float(str(refusal.value).split("Allow ")[1].split()[0])
    assert transfer_for_delay(**request, max_attenuation_db=allowed_db).delay(BAND).max() <= -2


def test_a_sloping_table_repeats_and_is_passive_on_the_laminate():
    omega = BAND[::10]
    fits = [
        transfer_for_table(omega, 0.3 * omega - 0.5, tolerance=0.03, loss_floor=0.5)
        for _ in range(2)
    ]
    assert_allclose(fits[0].numerator, fits[1].numerator, rtol=0)
    matrix = zero_reflection(*fits[0], loss_floor=0.5)
    assert_allclose(group_delay(matrix, omega), 0.3 * omega - 0.5, atol=0.03)
    assert mode_losses(matrix)[0] > 0.5 - 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_any_passive_s21_has_a_passive_matched_network(seed):
    rng = np.random.default_rng(seed)
    order = (1, 2, 3, 5, 8, 12)[seed % 6]
    poles = -rng.uniform(0.8, 5, order) + 1j * rng.normal(0, 1.5, order)
    poles[-1] = poles[0]  # a double pole has no partial fractions of the usual kind
    zeros = rng.normal(0, 2, (order - seed % 2, 2)) @ [1, 1j]
    s21 = Rational(np.atleast_1d(np.poly(zeros)), np.poly(poles))
    s21 = s21.scaled(0.99 * largest_passive_gain(*s21, loss_floor=0.3))
    matrix = zero_reflection(*s21, loss_floor=0.3)
    s = response(matrix, 5 * BAND)
    assert len(matrix) == 2 * order + 2
    assert abs(s[:, [0, 1], [0, 1]]).max() < 1e-7
    assert_allclose(abs(s[:, 1, 0]), abs(s21.at(5 * BAND)), atol=1e-7)
    assert mode_losses(matrix)[0] > 0.3 - 1e-6
    assert np.linalg.eigvalsh(matrix.imag)[-1] < 1e-6


def assert_is_the_bridged_board(matrix, floor):
    first, second, third = -np.diag(matrix)[1:-1].imag - floor
    assert min(first, second, third) >= -1e-9
    assert first * third == pytest.approx(matrix[1, 3].imag ** 2)
    assert [tuple(pair) for pair in np.argwhere(np.triu(matrix.imag, 1))] == [(1, 3)]
    assert np.count_nonzero(np.triu(matrix.real)) == np.count_nonzero(np.diag(matrix.real, 1)) == 4


def test_the_triplet_gives_example_1_on_fr4_with_both_ports_matched():
    matrix = triplet(*EXAMPLE, loss_floor=0.91, return_loss_db=15)
    assert_is_the_bridged_board(matrix, 0.91)
    s = response(matrix, BAND)
    assert_allclose(s[:, 1, 0], EXAMPLE.at(BAND), rtol=1e-3)
    assert decibels(s[:, [0, 1], [0, 1]]).max() < -20


def test_the_triplet_meets_the_prototypes_delay_with_margin():
    request = {"shape": "center", "loss_floor": 0.91, "return_loss_db": 15, "delay": -0.471}
    matrix = triplet_for_delay(**request, max_attenuation_db=22)
    assert_is_the_bridged_board(matrix, 0.91)
    level_db = decibels(response(matrix, BAND))
    assert group_delay(matrix, 0) < -0.5
    assert group_delay(matrix, BAND).max() < 0
    assert level_db[:, 1, 0].min() > -21.5
    assert level_db[:, [0, 1], [0, 1]].max() < -17
    with pytest.raises(InputError, match="Allow more attenuation"):
        triplet_for_delay(**request, max_attenuation_db=10)
