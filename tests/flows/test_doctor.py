from dataclasses import replace

import pytest

import coppertune


@pytest.mark.openems
def test_a_line_has_the_delay_impedance_and_loss_of_theory():
    result = coppertune.doctor()
    assert result.passed, result.summary()
    delay, impedance, loss = result.checks
    # The usual figures for a 50 Ω line on FR4: 6 ps/mm, and 0.085 dB an inch for each GHz.
    assert delay.simulated == pytest.approx(0.37, rel=0.05)
    assert impedance.simulated == pytest.approx(50, rel=0.05)
    assert loss.simulated == pytest.approx(0.41, rel=0.15)

    swapped_waves = replace(result, checks=(replace(delay, simulated=-delay.simulated),))
    assert not swapped_waves.passed
    assert "apt-get install" in swapped_waves.summary()
