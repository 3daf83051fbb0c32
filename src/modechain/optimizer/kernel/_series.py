"""Small matrices and Taylor series in JAX, with the particles along the last axis.

Matrices have the shape (M, M, ...). Each product ends in `keep`, which stores it: left alone, XLA
recomputes shared terms in every consumer, and the code runs several times slower.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from modechain.symbolic import adjugate_function

keep = jax.lax.optimization_barrier


def total(terms: Any) -> Any:
    """The sum over the first axis or over an iterable, unrolled so that it fuses."""
    first, *rest = terms
    return sum(rest, first)


def square(z: Array) -> Array:
    """|z|^2."""
    return z.real * z.real + z.imag * z.imag


def reciprocal(z: Array) -> Array:
    """1/z without the branches of XLA's complex division, which do not vectorise; 0 at 0."""
    scale = 1 / (square(z) + 1e-300)
    return jax.lax.complex(z.real * scale, -z.imag * scale)


def dot(a: Array, b: Array) -> Array:
    """The matrix product."""
    return total(a[:, k, None] * b[None, k] for k in range(len(b)))


def identity(like: Array) -> Array:
    """The unit matrix, shaped to broadcast against `like`."""
    return jnp.eye(len(like)).reshape(like.shape[:2] + (1,) * (like.ndim - 2))


def assemble(rows: Sequence[Sequence[Any]], like: Array) -> Array:
    """A matrix from nested lists of constants and of arrays shaped as `like`."""
    entries = [jnp.broadcast_to(x, like.shape).astype(complex) for row in rows for x in row]
    return keep(jnp.stack(entries).reshape(len(rows), -1, *like.shape))


class Series:
    """A Taylor series in omega. Terms after the given ones are zero up to `order`."""

    def __init__(self, terms: Sequence[Array], order: int) -> None:
        self.terms, self.order = list(terms[: order + 1]), order

    def map(self, function: Callable[[Array], Array]) -> "Series":
        """A linear function applied to each term."""
        return Series([function(term) for term in self.terms], self.order)

    def kept(self) -> "Series":
        """The same series, stored."""
        return self.map(keep)

    def __getitem__(self, index: Any) -> "Series":
        return self.map(lambda term: term[index])

    def __neg__(self) -> "Series":
        return self.map(operator.neg)

    def __add__(self, other: Any) -> "Series":
        theirs = other.terms if isinstance(other, Series) else [other]
        shared = [a + b for a, b in zip(self.terms, theirs, strict=False)]
        return Series(shared + self.terms[len(shared) :] + theirs[len(shared) :], self.order)

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def product(self, other: Any, times: Callable[[Array, Array], Array]) -> "Series":
        ours, theirs = self.terms, other.terms if isinstance(other, Series) else [other]
        terms = [
            total(times(a, theirs[n - k]) for k, a in enumerate(ours) if 0 <= n - k < len(theirs))
            for n in range(min(self.order + 1, len(ours) + len(theirs) - 1))
        ]
        return Series(terms, self.order)

    def __mul__(self, other: Any) -> "Series":
        return self.product(other, operator.mul)

    def __matmul__(self, other: Any) -> "Series":
        return self.product(other, dot).kept()

    def reciprocal(self) -> "Series":
        """1 over a series of numbers."""
        out = [keep(reciprocal(self.terms[0]))]
        for n in range(1, self.order + 1 if len(self.terms) > 1 else 0):
            known = total(a * out[n - k] for k, a in enumerate(self.terms[: n + 1]) if k)
            out.append(keep(-known * out[0]))
        return Series(out, self.order)

    def adjugate(self) -> "Series":
        """The adjugate of a series of matrices."""
        span = range(len(self.terms[0]))
        if len(span) == 1:
            return Series([jnp.ones_like(self.terms[0])], self.order)
        rows = adjugate_function(len(span))([[self[k, l] for l in span] for k in span])
        terms = [
            assemble([[entry.terms[n] for entry in row] for row in rows], rows[0][0].terms[n])
            for n in range(len(rows[0][0].terms))
        ]
        return Series(terms, self.order)

    def squared_norm(self) -> "Series":
        """The sum of |entry|^2 over a series of matrices, for real omega."""
        entries = self.map(lambda term: term.reshape(-1, *term.shape[2:]))
        return entries.product(entries, lambda a, b: total((a * b.conj()).real)).kept()

    def root(self, degree: int) -> "Series":
        """A root of a positive series."""
        terms = [self.terms[0] + 1e-300, *self.terms[1:]]
        out = [keep(jnp.sqrt(terms[0]) if degree == 2 else terms[0] ** (1 / degree))]
        for n in range(1, self.order + 1):
            known = sum(
                (k / degree + k - n) * a * out[n - k] for k, a in enumerate(terms[: n + 1]) if k
            )
            out.append(keep(known / (n * terms[0])))
        return Series(out, self.order)


def inverse(matrix: Array) -> Array:
    """The inverse of a small matrix."""
    adjugate = Series([matrix], 0).adjugate().terms[0]
    determinant = total(matrix[0] * adjugate[:, 0])
    return keep(adjugate * keep(reciprocal(determinant)))


def inverse_series(matrix: Series) -> Series:
    """The inverse of a series of matrices."""
    out = [inverse(matrix.terms[0])]
    for n in range(1, matrix.order + 1):
        known = total(dot(a, out[n - k]) for k, a in enumerate(matrix.terms[: n + 1]) if k)
        out.append(keep(-dot(out[0], keep(known))))
    return Series(out, matrix.order)
