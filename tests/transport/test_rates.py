import mpmath
import numpy as np
import pytest
import sympy as sp
from systems import AMPLIFIER, isolator, kitaev, limit_amplifier, random_lattice

from modechain import InputError, Lattice, transport
from modechain.symbolic.model._blocks import blocks
from modechain.transport._extrema import smallest
from modechain.transport.long._asymptotics import taylor


def exact_roots(lattice, omega):
    """The finite roots and their count at zero, from the determinant in exact arithmetic."""
    x = sp.Symbol("x")
    back, centre, ahead = (
        sp.Matrix(m).applyfunc(lambda z: sp.Rational(sp.re(z)) + sp.I * sp.Rational(sp.im(z)))
        for m in blocks(lattice)[:3]
    )
    matrix = back + (centre + sp.I * sp.Rational(omega) * sp.eye(back.rows)) * x + ahead * x**2
    terms = sp.Poly(matrix.det(method="berkowitz"), x).all_coeffs()
    kept = np.trim_zeros(np.array([complex(term) for term in terms]), "b")
    return np.sort(abs(np.roots(kept))), len(terms) - len(kept)


@pytest.mark.parametrize("seed", range(16))
def test_roots_have_exact_zeros_and_infinities(seed):
    rng = np.random.default_rng(seed)
    lattice = random_lattice(rng, ["+-", "++", "+-+", "s"][seed % 4], 0.5, lossless=0.3)
    expected, zeros = exact_roots(lattice, 0.375)
    found = abs(transport.roots(lattice, 0.375))
    assert (found[:zeros] == 0).all()
    assert found[zeros : zeros + len(expected)] == pytest.approx(expected, rel=1e-7)
    assert np.isinf(found[zeros + len(expected) :]).all()


def test_hopping_that_is_singular_by_its_values():
    lattice = Lattice({"g11_1": 0.1, "g12_1": 0.3, "g21_1": 0.3, "g22_1": 0.9, "kappa2": 2})
    assert abs(transport.roots(lattice))[[0, 3]].tolist() == [0, np.inf]


def test_kitaev_gain_is_that_of_the_amplified_quadrature():
    omega, t, delta = np.linspace(-3, 3, 13), 1.0, 0.5
    d = 0.5 - 1j * omega
    root = np.sqrt(d**2 + 4 * (t**2 - delta**2))
    expected = np.minimum(abs(d + root), abs(d - root)) / (2 * (t - delta))
    assert transport.gain_rate(kitaev(), omega) == pytest.approx(expected, rel=1e-12)
    assert transport.reverse_gain_rate(kitaev(), omega) == pytest.approx(expected, rel=1e-12)
    assert (transport.gap(kitaev(), omega) > 0).all()


def test_a_sector_that_the_port_cannot_drive_does_not_count():
    twins = {"nu12_0": 0.2, "nu13_0": 0.2, "g22_1": 9, "g33_1": 9, "g23_1": -9, "g32_1": -9}
    lattice = Lattice({"g11_1": 0.3, **twins})
    slope = transport.gain_db(lattice, 41) - transport.gain_db(lattice, 40)
    bright = Lattice({"g11_1": 0.3, "nu12_0": 0.2 * np.sqrt(2)})
    assert transport.gain_rate(lattice) == pytest.approx(transport.gain_rate(bright))
    assert transport.gain_rate(lattice) == pytest.approx(10 ** (slope / 20))


@pytest.mark.parametrize("signs", ["+", "+-", "++", "+-+", "s", "ss", "++--+-+-"])
@pytest.mark.parametrize("density", [1, 0.6])
def test_rate_and_prefactor_give_the_gain_of_a_long_chain(signs, density):
    rng, n, output = np.random.default_rng(3), 1500, len(signs)
    for _ in range(200):
        lattice = random_lattice(rng, signs, density, lossless=0.3)
        rates = transport.gain_rate(lattice, 0.3), transport.reverse_gain_rate(lattice, 0.3)
        moduli = np.unique(abs(transport.roots(lattice, 0.3)))
        apart = (moduli[:-1] < 0.98 * moduli[1:]).all()  # so that the ripples have died away
        if apart and min(rates) > 0 and transport.prefactor(lattice, 0.3, output=output) > 0:
            break
    paths = {
        ("forward", "end"): (n, 1, n),
        ("forward", "bulk"): (2 * n, n + 1, 2 * n),
        ("reverse", "end"): (n, n, 1),
        ("reverse", "bulk"): (2 * n, n, 1),
    }
    for (direction, source), (cells, start, end) in paths.items():
        size = transport.prefactor(lattice, 0.3, direction=direction, source=source, output=output)
        expected = 20 * (np.log10(size) + n * np.log10(rates[direction == "reverse"]))
        found = transport.gain_db(lattice, cells, 0.3, output=output, source=start, sink=end)
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("omega", [0.1, 0.3])
def test_ripples_shrink_at_the_ripple_rate(omega):
    rate, size = transport.gain_rate(AMPLIFIER, omega), transport.prefactor(AMPLIFIER, omega)

    def ripple(start):
        cells = np.arange(start, start + 8)
        gains = np.array([transport.gain_db(AMPLIFIER, n, omega) for n in cells])
        return np.linalg.norm(gains - 20 * np.log10(size * rate**cells))

    shrinking = (ripple(60) / ripple(20)) ** (1 / 40)
    assert shrinking == pytest.approx(transport.ripple_rate(AMPLIFIER, omega), rel=0.03)


def test_derivatives_to_order_eight_match_a_closed_form():
    def rate(omega):
        d = mpmath.mpf(0.5) - 1j * omega
        return mpmath.sqrt(d**2 + 3) - d

    with mpmath.workdps(40):
        rates = list(mpmath.diffs(lambda w: abs(rate(w)), 0.4, 8))
        sizes = list(mpmath.diffs(lambda w: abs(1 + rate(w) ** 2 / 3) / 1.5, 0.4, 8))
    found = taylor(kitaev(), 0.4, 8)
    assert found[0] == pytest.approx(np.array(rates, float), rel=1e-9)
    assert found[1] == pytest.approx(np.array(sizes, float), rel=1e-9)


@pytest.mark.parametrize("g", [0.5, 1, 3])
def test_derivatives_with_singular_hopping(g):
    found = [transport.gain_rate(isolator(g), derivative=n) for n in range(4)]
    assert found == pytest.approx([1, 0, -1 / (16 * g**4), 0], abs=1e-11)


def test_a_chain_without_links_carries_nothing():
    lattice = Lattice({"nu12_0": 0.2})
    assert transport.gain_rate(lattice) == transport.gain_rate(lattice, derivative=2) == 0
    assert transport.prefactor(lattice) == transport.bandwidth(lattice) == 0
    assert transport.gap(lattice) == np.inf
    assert transport.gain_db(lattice, 3) == -np.inf


@pytest.mark.parametrize(
    "name", ["gain_rate", "prefactor", "gap", "lower_gap", "ripple_rate", "reverse_gain_rate"]
)
def test_results_take_the_shape_of_omega(name):
    function, omega = getattr(transport, name), np.linspace(-1, 1, 6).reshape(2, 3)
    assert type(function(AMPLIFIER, 1)) is float
    assert function(AMPLIFIER, omega).shape == (2, 3)
    assert function(AMPLIFIER, omega)[1, 2] == pytest.approx(function(AMPLIFIER, 1))
    assert function(AMPLIFIER, []).shape == (0,)


@pytest.mark.parametrize(("s", "width"), [(2, 1), (1.2, 3), (2.7, 0.5)])
def test_bandwidth_of_the_factorising_amplifier(s, width):
    assert transport.bandwidth(limit_amplifier(s, width)) == pytest.approx(width, abs=1e-10)


def test_a_very_narrow_amplifying_band_is_found():
    kappa = 2 - 1e-10
    expected = 4 * np.sqrt(1 - (kappa / 2) ** 2)
    assert transport.bandwidth(kitaev(kappa=kappa)) == pytest.approx(expected, rel=1e-4)


def test_a_lossless_band_is_not_gain():
    lossless = Lattice({"g11_1": 1, "nu12_0": 0.1, "delta2": 9, "kappa1": 0, "kappa2": 0})
    assert transport.gain_rate(lossless) == pytest.approx(1)
    assert transport.amplifying_bands(lossless) == transport.amplifying_bands(isolator()) == []


@pytest.mark.parametrize("seed", range(18))
def test_amplifying_bands_agree_with_a_scan(seed):
    rng = np.random.default_rng(seed)
    lattice = random_lattice(rng, ["+-", "s", "+-+"][seed % 3], 0.8, lossless=0.3, squeezing=0.8)
    direction, omega = ["forward", "reverse"][seed % 2], np.linspace(-15, 15, 1500)
    edges = np.ravel(transport.amplifying_bands(lattice, direction=direction))
    inside = np.searchsorted(edges, omega) % 2 == 1
    assert (inside == (transport.gain_rate(lattice, omega, direction=direction) > 1 + 1e-9)).all()
    assert transport.gain_rate(lattice, edges, direction=direction) == pytest.approx(1, abs=1e-9)


def test_smallest_finds_a_dip_a_millionth_as_wide_as_the_interval():
    lattice = Lattice({"g11_1": 1, "g12_0": 1e-3, "delta2": 0.7371, "kappa2": 2e-6})
    omega, value = smallest(lambda w: transport.gain_rate(lattice, w), lattice, -1, 1)
    scan = transport.gain_rate(lattice, 0.7371 + np.linspace(-1e-5, 1e-5, 4001))
    assert omega == pytest.approx(0.7371, abs=1e-5)
    assert scan.min() - 1e-5 < value <= scan.min() + 1e-12


def test_smallest_follows_the_ripples_of_a_finite_chain():
    lattice = Lattice({"g11_1": 1, "kappa1": 0.01})

    def gain(omega):
        return transport.gain_db(lattice, 60, omega)

    scan = -gain(np.linspace(-1.9, 1.3, 20001))
    value = smallest(lambda w: -gain(w), lattice, -1.9, 1.3, cells=60)[1]
    assert scan.min() - 1e-3 < value <= scan.min() + 1e-12


@pytest.mark.parametrize("centre", [-2, -1, -0.9999, 0.123456, 0.9999, 1, 2])
def test_smallest_at_kinks_and_ends(centre):
    omega, _ = smallest(lambda w: abs(w - centre), AMPLIFIER, -1, 1)
    assert omega == pytest.approx(np.clip(centre, -1, 1), abs=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: transport.gain_rate(AMPLIFIER, np.nan), "omega must be finite"),
        (lambda: transport.gain_rate(AMPLIFIER, 1j), "real number"),
        (lambda: transport.gain_rate(AMPLIFIER, direction="revers"), "did you mean 'reverse'"),
        (lambda: transport.gain_rate(AMPLIFIER, derivative=9), "from 0 to 8"),
        (lambda: transport.gap(AMPLIFIER, port=3), "from 1 to 2"),
        (lambda: transport.prefactor(AMPLIFIER, source=1), "unknown source"),
        (lambda: transport.roots(AMPLIFIER.layout), "expected a Lattice"),
        (lambda: transport.gain_db(AMPLIFIER, 5, sink=6), "from 1 to 5"),
        (lambda: transport.growth_rate(AMPLIFIER, 0), "cells must be from 1"),
        (lambda: transport.added_noise(AMPLIFIER, 5, occupations={"gama1": 1}), "'gamma1'"),
        (lambda: transport.open_spectrum(AMPLIFIER, 10_000), "cells=None"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
