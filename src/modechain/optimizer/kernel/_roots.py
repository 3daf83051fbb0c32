"""The roots of P for many particles and frequencies at once, and their Taylor series."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from modechain.optimizer.kernel._series import Series, keep, reciprocal, square, total

# The roots at zero and infinity of a singular hopping are held at these moduli. P stays exact.
_SMALLEST, _LARGEST = 1e-9, 1e9


def coefficients(table: Array, omega: Array, order: int = 0) -> list[Array]:
    """Taylor terms about `omega` of P's coefficients, from table[b, a] of (i omega)^b lambda^a."""
    return [
        keep(1j**n * taylor_term(table, 1j * omega, n)) for n in range(min(order + 1, len(table)))
    ]


def taylor_term(polynomial: Array, x: Array, n: int) -> Array:
    """The n-th derivative over n!, of a polynomial whose first axis holds rising powers."""
    out = math.comb(len(polynomial) - 1, n) * polynomial[-1] + jnp.zeros_like(x)
    for power in range(len(polynomial) - 2, n - 1, -1):
        out = out * x + math.comb(power, n) * polynomial[power]
    return out


def approximate(polynomial: Array, iterations: int) -> Array:
    """All roots, by Aberth's iteration from the radii of the Newton polygon."""

    def iterate(_: int, z: Array) -> Array:
        value, slope = (taylor_term(polynomial, z, n) for n in (0, 1))
        repulsion = total(reciprocal(z - other) for other in z)
        moved = keep(z - value * reciprocal(slope - value * repulsion))
        moved = jnp.where(square(moved) > 0, moved, z * _SMALLEST)
        size = jnp.sqrt(square(moved))
        return moved * (jnp.clip(size, _SMALLEST, _LARGEST) / size)

    return jax.lax.fori_loop(0, iterations, iterate, _first_guess(polynomial))


def solve(polynomial: Array, iterations: int) -> Array:
    """All roots in order of modulus."""
    degree = len(polynomial) - 1
    z = approximate(polynomial, iterations)
    size = keep(square(z))
    place = np.arange(degree).reshape(-1, *[1] * (z.ndim - 1))
    rank = keep(
        total(
            ((size[j] < size) | ((size[j] == size) & (j < place))).astype(float)
            for j in range(degree)
        )
    )
    return keep(total(jnp.where(rank[j] == place, z[j], 0) for j in range(degree)))


def _first_guess(polynomial: Array) -> Array:
    degree = len(polynomial) - 1
    size = square(polynomial).astype(jnp.float32)
    height = keep(jnp.where(size > 0, jnp.log(size) / 2, -500))
    radii = [
        functools.reduce(
            jnp.maximum,
            [
                functools.reduce(
                    jnp.minimum, [(height[i] - height[j]) / (j - i) for j in range(k, degree + 1)]
                )
                for i in range(k)
            ],
        )
        for k in range(1, degree + 1)
    ]
    radius = jnp.exp(jnp.clip(jnp.stack(radii), math.log(_SMALLEST), math.log(_LARGEST)))
    turns = np.exp(1j * (0.4 + 2.4 * np.arange(degree)))
    return keep(radius.astype(float) * turns.reshape(-1, *[1] * (radius.ndim - 1)))


def correct(polynomial: Array, z: Array) -> Array:
    """One Newton step: roots found for nearby parameters follow the change to first order."""
    return keep(z - taylor_term(polynomial, z, 0) * reciprocal(taylor_term(polynomial, z, 1)))


def expand(terms: list[Array], z: Array, order: int) -> tuple[Series, Series]:
    """The series of the roots near `z`, and of dP/dlambda there, by implicit differentiation."""
    z = correct(terms[0], z)
    degree = len(terms[0]) - 1
    partial = [
        Series([keep(taylor_term(term, z, n)) for term in terms[: order + 2 - n]], order)
        for n in range(min(order + 1, degree) + 1)
    ]
    scale = keep(reciprocal(partial[1].terms[0]))
    shift: list[Array] = []

    def composed(parts: list[Series]) -> Series:
        """The sum of parts[n] (lambda - z)^n. As lambda - z = omega * shift, terms move up."""
        out, power = parts[0], Series([jnp.ones(())], order)
        for n, part in enumerate(parts[1:] if shift else [], 1):
            power = power * Series(shift, order)
            out = out + Series([jnp.zeros(())] * n + (part * power).terms, order)
        return out

    for n in range(1, order + 1):
        shift.append(keep(-composed(partial).terms[n] * scale))
    slope = composed([part * n for n, part in enumerate(partial) if n])
    return Series([z, *shift], order), slope.kept()
