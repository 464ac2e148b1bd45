import numpy as np
import pytest
from numpy.testing import assert_allclose

from coppertune.errors import InputError
from coppertune.sweep import decibels
from coppertune.synthesis.chebyshev import chebyshev
from coppertune.synthesis.matrix import response
from coppertune.synthesis.rotations import folded_pattern


def test_five_poles_match_the_tables():
    line = np.diag([1.0137, 0.8653, 0.6357, 0.6357, 0.8653, 1.0137], 1)
    assert_allclose(chebyshev(5, return_loss_db=20), line + line.T, atol=5e-5)


def test_camerons_asymmetric_filter():
    matrix = chebyshev(4, return_loss_db=22, zeros=(1.3217, 1.8082))
    assert abs(response(matrix, [1.3217, 1.8082])[:, 1, 0]).max() < 1e-10
    reflection = response(matrix, np.linspace(-1, 1, 2001))[:, 0, 0]
    assert decibels(reflection).max() == pytest.approx(-22, abs=1e-6)


def test_200_random_filters_follow_the_chebyshev_function():
    rng = np.random.default_rng(1)
    omega = np.cos(np.linspace(0, np.pi, 101))
    for _ in range(200):
        order, return_loss_db = int(rng.integers(1, 21)), rng.uniform(5, 40)
        count = rng.integers(0, order + 1)
        zeros = rng.choice([-1, 1], count) * rng.uniform(1.02, 5, count)
        matrix = chebyshev(order, return_loss_db=return_loss_db, zeros=zeros)
        assert not matrix.imag.any()
        assert not matrix[~folded_pattern(order, count)].any()

        inverse = np.r_[1 / zeros, np.zeros(order - count)]
        x = (omega[:, None] - inverse) / (1 - omega[:, None] * inverse)
        ratio = np.cos(np.arccos(np.clip(x, -1, 1)).sum(1)) / np.sqrt(
            10 ** (return_loss_db / 10) - 1
        )
        reflection = abs(response(matrix, omega)[:, 0, 0])
        assert_allclose(reflection, abs(ratio) / np.hypot(1, ratio), atol=1e-6)
        assert decibels(reflection).max() == pytest.approx(-return_loss_db, abs=0.01)
        assert abs(response(matrix, zeros)[:, 1, 0]).max(initial=0) < 1e-7


@pytest.mark.parametrize(
    ("order", "return_loss_db", "zeros", "cause"),
    [
        (0, 20, (), "order is 0"),
        (10**6, 20, (), "from 1 to 40"),
        (3, float("nan"), (), "return_loss_db"),
        (3, 20, (0.5,), "pass band"),
        (1, 20, (2, 3), "Raise the order to 2"),
    ],
)
def test_refusals(order, return_loss_db, zeros, cause):
    with pytest.raises(InputError, match=cause):
        chebyshev(order, return_loss_db=return_loss_db, zeros=zeros)
