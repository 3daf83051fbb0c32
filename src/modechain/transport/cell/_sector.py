"""The three matrices of a uniform chain, and the roots of their polynomial."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

ROUNDING = 2e-14
"""What is smaller than this, relative to the numbers that it came from, is taken as zero."""


@dataclass(frozen=True, eq=False)
class Sector:
    """Components with da_j/dt = back a_(j-1) + centre a_j + ahead a_(j+1)."""

    back: np.ndarray
    centre: np.ndarray
    ahead: np.ndarray

    @property
    def size(self) -> int:
        """The number of components, M."""
        return len(self.centre)

    @cached_property
    def matrices(self) -> np.ndarray:
        """The three matrices, stacked."""
        return np.array([self.back, self.centre, self.ahead])

    @cached_property
    def scale(self) -> float:
        """The largest rate."""
        return float(abs(self.matrices).max()) or 1.0

    @cached_property
    def mirrored(self) -> "Sector":
        """The same chain, read from right to left."""
        return Sector(self.ahead, self.centre, self.back)

    @cached_property
    def zeros(self) -> int:
        """How many roots are zero at every frequency."""
        # Each null vector of the constant term lets one column be divided by lambda.
        hop = abs(self.back).max()
        if hop < 1e-100 * self.scale:
            return self.size
        terms = self.matrices.copy()
        terms[1] -= (1.83 + 0.71j) * self.size * self.scale * np.eye(self.size)
        terms /= hop
        count = 0
        while count < self.size:
            _, values, rows = np.linalg.svd(terms[0])
            rank = int((values > ROUNDING * max(values[0], 1)).sum())
            if rank == self.size:
                break
            count += self.size - rank
            terms = terms @ rows.conj().T
            divided = terms[1:, :, rank:] / np.linalg.norm(terms[1:, :, rank:], axis=(0, 1))
            terms[:2, :, rank:], terms[2, :, rank:] = divided, 0
        return min(count, self.size)

    def diagonal(self, omega: np.ndarray) -> np.ndarray:
        """D = centre + i omega, for each frequency."""
        return self.centre + 1j * omega[..., None, None] * np.eye(self.size)

    def bloch(self, factor: np.ndarray) -> np.ndarray:
        """The Hamiltonian for waves that gain `factor` = exp(ik) from cell to cell."""
        factor = factor[..., None, None]
        return 1j * (self.back / factor + self.centre + self.ahead * factor)

    def roots(self, omega: np.ndarray) -> np.ndarray:
        """The 2M roots, by rising modulus, for each of a flat array of complex frequencies."""
        size, low, high = self.size, self.zeros, 2 * self.size - self.mirrored.zeros
        found = np.zeros((len(omega), 2 * size), complex)
        found[:, high:] = np.inf
        if low == high:
            return found
        diagonal = self.diagonal(omega)
        if size > 2:
            values = quadratic_eigenvalues(self.back, diagonal, self.ahead)
            found[:, low:high] = _by_modulus(values)[:, low:high]
        else:
            # Four times faster than QZ, and small roots keep their relative accuracy.
            terms = np.stack(np.broadcast_arrays(self.back, diagonal, self.ahead), -1) / self.scale
            found[:, low:high] = _by_modulus(_solve(_determinant(terms)[:, low : high + 1]))
        return found


def pencil(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pair (a, b) with a (v, x v) = x b (v, x v) wherever (low + middle x + high x^2) v = 0."""
    low, middle, high = np.broadcast_arrays(low, middle, high)
    size = low.shape[-1]
    weight = (abs(low) + abs(middle) + abs(high)).max(axis=-1, keepdims=True)
    weight[weight == 0] = 1
    a, b = np.zeros((2, *low.shape[:-2], 2 * size, 2 * size), complex)
    a[..., :size, size:] = b[..., :size, :size] = np.eye(size)
    a[..., size:, :size], a[..., size:, size:] = -low / weight, -middle / weight
    b[..., size:, size:] = high / weight
    return a, b


def quotient(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Eigenvalues from the two diagonals of a QZ decomposition."""
    finite = abs(beta) > 1e-150 * abs(alpha)
    return np.divide(alpha, beta, out=np.full(alpha.shape, np.inf, complex), where=finite)


def quadratic_eigenvalues(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The x with det(low + middle x + high x^2) = 0, for a stack of such problems."""
    a, b = pencil(low, middle, high)
    pairs = np.empty((len(a), 2, a.shape[-1]), complex)
    for i in range(len(a)):
        pairs[i] = lapack.zggev(a[i], b[i], compute_vl=0, compute_vr=0)[:2]
    return quotient(pairs[:, 0], pairs[:, 1])


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`numpy.linalg.solve` on stacks of equal length, with NaN for the singular members."""
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrix)[0] == 0)[..., None, None]
        regular = np.where(singular, np.eye(matrix.shape[-1]), matrix)
        return np.where(singular, np.nan, np.linalg.solve(regular, right))


def decaying_waves(chain: Sector, omega: np.ndarray, roots: np.ndarray | None = None) -> np.ndarray:
    """For each frequency, a 2M x M basis of the (a_j, a_(j+1)) in the M smallest roots' waves.

    With `roots`, the waves of those M roots are taken instead.
    """
    size = chain.size
    waves = np.empty((len(omega), 2 * size, size), complex)
    for i, pair in enumerate(
        zip(*pencil(chain.back, chain.diagonal(omega), chain.ahead), strict=True)
    ):
        s, t, _, alpha, beta, _, z, _, _ = lapack.zgges(lambda *_: False, *pair, jobvsl=0)
        values, chosen = quotient(alpha, beta), np.zeros(2 * size, bool)
        if roots is None:
            chosen[abs(values).argsort()[:size]] = True
        else:
            for distance in abs(values - roots[i, :, None]):
                chosen[np.where(chosen, np.inf, np.fmin(distance, 1e300)).argmin()] = True
        ordered = lapack.ztgsen(chosen, s, t, z, z, ijob=0, wantq=0, lwork=1, liwork=1)
        # The reordering fails if the two sets of roots are too close to be parted.
        waves[i] = np.nan if ordered[-1] else ordered[5][:, :size]
    return waves


def _by_modulus(values: np.ndarray) -> np.ndarray:
    return values[np.arange(len(values))[:, None], abs(values).argsort(axis=1)]


def _determinant(terms: np.ndarray) -> np.ndarray:
    """Rising coefficients of the determinant of 1 x 1 or 2 x 2 matrices of quadratics."""
    if terms.shape[1] == 1:
        return terms[:, 0, 0]
    products = terms[:, 0, 0, :, None] * terms[:, 1, 1, None, :]
    products -= terms[:, 0, 1, :, None] * terms[:, 1, 0, None, :]
    coefficients = np.zeros((len(terms), 5), complex)
    for power in range(3):
        coefficients[:, power : power + 3] += products[:, power]
    return coefficients


def _solve(coefficients: np.ndarray) -> np.ndarray:
    """The roots of each row's polynomial; a missing top coefficient is a root at infinity."""
    degree = coefficients.shape[1] - 1
    found = np.full((len(coefficients), degree), np.inf, complex)
    if not degree:
        return found
    full = abs(coefficients[:, -1]) > 1e-100 * abs(coefficients).max(axis=1)
    if not full.all():
        found[~full, :-1] = _solve(coefficients[~full, :-1])
        # On a flat band every lambda is a root; half of them count as small.
        found[~coefficients.any(axis=1), : degree // 2] = 0
    companion = np.zeros((full.sum(), degree, degree), complex) + np.eye(degree, k=-1)
    companion[:, 0] = -coefficients[full, -2::-1] / coefficients[full, -1:]
    found[full] = np.linalg.eigvals(companion)
    return found
