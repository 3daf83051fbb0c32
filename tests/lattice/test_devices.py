import numpy as np
import pytest
import systems

from modechain import InputError, devices, transport

OMEGA = np.linspace(-3, 3, 13)


def power(device, omega, input=1, output=2):
    return 10 ** (transport.gain_db(device, 1, omega, input=input, output=output) / 10)


@pytest.mark.parametrize(("kappa", "damping"), [(1, 1), (0.3, 7), (2e6, 1e4)])
def test_three_modes_follow_the_closed_form(kappa, damping):
    # Eliminating mode 3 damps each port by `bath`, and adds it to the direct coupling.
    bath = 0.5 / (1 - 2j * OMEGA / damping)
    determinant = (0.5 - 1j * OMEGA + bath) ** 2 - (bath**2 - 0.25)
    device = devices.three_mode_isolator(kappa, damping=damping)
    forward, reverse = (abs((bath + sign * 0.5) / determinant) ** 2 for sign in (1, -1))
    assert power(device, kappa * OMEGA) == pytest.approx(forward)
    assert power(device, kappa * OMEGA, 2, 1) == pytest.approx(reverse)


def test_equal_losses_make_a_circulator():
    block = transport.scattering(devices.three_mode_isolator(damping=1), 1)
    assert abs(block) == pytest.approx(np.roll(np.eye(3), 1, axis=0))


@pytest.mark.parametrize(("damping", "detuning"), [(2, 1), (0.1, 3), (50, 4), (1e3, 1e5)])
def test_four_modes_isolate_and_are_matched(damping, detuning):
    device = devices.four_mode_isolator(0.7, damping=damping, detuning=detuning)
    block = abs(systems.dense_scattering(device, 1)[0][:2, :2]) ** 2
    forward = 1 / (1 + (damping / 2 / detuning) ** 2)
    assert block == pytest.approx(np.array([[0, 0], [forward, 0]]))


def test_the_devices_and_lattice_one_share_a_spectrum():
    omega = np.linspace(-1.5, 1.5, 13)
    expected = pytest.approx(1 / (1 + omega**2) ** 2, rel=5e-3)
    for device in (devices.three_mode_isolator(), devices.four_mode_isolator()):
        assert power(device, omega) == expected
        assert power(device, omega, 2, 1).max() < 1e-6
    assert 10 ** (transport.gain_db(systems.isolator(10), 40, omega) / 10) == expected


@pytest.mark.parametrize("options", [{"kappa": 0}, {"damping": -1}, {"kappa": "1"}])
@pytest.mark.parametrize("build", [devices.three_mode_isolator, devices.four_mode_isolator])
def test_bad_rates_are_named(build, options):
    with pytest.raises(InputError, match=next(iter(options))):
        build(**options)
