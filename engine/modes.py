"""A ring in Fourier space, where a step at a uniform speed acts on each mode alone.

The modes of a field u are z = rfft(u). As coordinates they are real numbers, Re z and Im z in
turn, and M is their covariance. Seen as complex, rows 2k and 2k + 1 of M hold E[Re z_k · z] and
E[Im z_k · z].
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from engine.arrays import Array, Spectrum
from engine.compiled import CONTIGUOUS, COUNT, SPECTRA, SPECTRUM, VECTOR, WRITABLE, compiled
from engine.stencil import Rows, dense_rows

# Up to this many nodes, a product with a table is quicker than a call to the FFT.
_TABLE_NODES = 128


class Modes:
    """The change of basis. Arrays hold one field, or one functional, along their last axis."""

    def __init__(self, nodes: int) -> None:
        self.nodes, self.count = nodes, nodes // 2 + 1
        # The mean, and the shortest wave of an even ring, have no sine.
        self.has_sine = 2 * np.arange(self.count) % nodes > 0
        self._shares: Array = np.repeat((1 + self.has_sine) / nodes, 2)

    def of(self, fields: Array) -> Array:
        return np.ascontiguousarray(fft.rfft(fields)).view(np.float64)

    def on_nodes(self, coordinates: Array) -> Array:
        return np.asarray(fft.irfft(np.ascontiguousarray(coordinates).view(complex), self.nodes))

    def functionals(self, rows: Rows) -> Array:
        """Rows that give from the modes what `rows` give from the nodes."""
        return self.of(dense_rows(rows, self.nodes)) * self._shares

    def stationary_variances(self, by_lag: Array) -> Array:
        """The diagonal of M, which is all of it, if covariance depends on the lag alone."""
        power = self.nodes * self.of(by_lag)[::2]
        of_sine = power * self.has_sine / 2
        return np.column_stack([power - of_sine, of_sine]).ravel()

    def lagged(self, matrix: Array, lag: int) -> Array:
        """P[j, j + lag] for every node j, in one pass through M."""
        shares = self._shares[::2].astype(complex)
        if lag:
            shares *= np.exp(2j * np.pi * lag / self.nodes * np.arange(self.count))
        return self.on_nodes(_lagged(matrix.view(complex), shares, self.nodes).view(np.float64))


class _TabulatedModes(Modes):
    def __init__(self, nodes: int) -> None:
        super().__init__(nodes)
        self._forward = super().of(np.eye(nodes))
        self._dual = self._forward * self._shares

    def of(self, fields: Array) -> Array:
        return np.asarray(fields.dot(self._forward))

    def on_nodes(self, coordinates: Array) -> Array:
        return np.asarray(coordinates.dot(self._dual.T))

    def functionals(self, rows: Rows) -> Array:
        return rows @ self._dual


@lru_cache(maxsize=16)
def modes_of_ring(nodes: int) -> Modes:
    return _TabulatedModes(nodes) if nodes <= _TABLE_NODES else Modes(nodes)


@compiled(CONTIGUOUS, WRITABLE, SPECTRUM, VECTOR, COUNT, lengthy=True)
def step_modes(matrix: Array, out: Array, multiplier: Spectrum, noise: Array, nodes: int) -> None:
    """out <- L (M + out) Lᵀ + Q, where Q is independent between nodes.

    `noise` is the modes q of Q's diagonal: E[z_j z_k] = q[j + k], and E[z_j conj z_k] = q[j - k].
    """
    count = len(multiplier)
    cos, sin = np.empty(count), np.empty(count)
    for k in range(count):
        cos[k], sin[k] = multiplier[k].real, multiplier[k].imag if 2 * k % nodes else 0.0
    half = np.empty(6 * count)  # q / 2, from mode -count on.
    for place in range(3 * count):
        k = (place - count) % nodes
        k, sign = (k, 1.0) if k < count else (nodes - k, -1.0)
        half[2 * place], half[2 * place + 1] = noise[2 * k] / 2, sign * noise[2 * k + 1] / 2

    turned = np.empty((2, 2 * count))
    real, imag = turned[0], turned[1]
    for k in range(count):
        old_real, old_imag, new_real, new_imag = (
            matrix[2 * k],
            matrix[2 * k + 1],
            out[2 * k],
            out[2 * k + 1],
        )
        c, s = cos[k], sin[k]
        for j in range(2 * count):
            a, b = old_real[j] + new_real[j], old_imag[j] + new_imag[j]
            real[j], imag[j] = c * a - s * b, s * a + c * b
        above, below = half[2 * (count + k) :], half[2 * (count - k) :]
        for j in range(count):
            re, im = 2 * j, 2 * j + 1
            a, b = real[re], real[im]
            new_real[re] = cos[j] * a - sin[j] * b + (above[re] + below[re])
            new_real[im] = sin[j] * a + cos[j] * b + (above[im] + below[im])
        for j in range(count):
            re, im = 2 * j, 2 * j + 1
            a, b = imag[re], imag[im]
            new_imag[re] = cos[j] * a - sin[j] * b + (above[im] - below[im])
            new_imag[im] = sin[j] * a + cos[j] * b - (above[re] - below[re])


@compiled(SPECTRA, SPECTRUM, COUNT, lengthy=True)
def _lagged(matrix: Spectrum, shares: Spectrum, nodes: int) -> Spectrum:
    """The modes of a product of two fields gather at the sums and differences of theirs."""
    count = len(shares)
    gathered = np.zeros(3 * count, np.complex128)  # From mode -count on.
    for k in range(count):
        real, imag = matrix[2 * k], matrix[2 * k + 1]
        above, below = gathered[count + k :], gathered[count - k :]
        share = abs(shares[k])
        for j in range(count):
            above[j] += complex(real[j].real - imag[j].imag, real[j].imag + imag[j].real) * (
                share * shares[j]
            )
        for j in range(count):
            below[j] += complex(real[j].real + imag[j].imag, real[j].imag - imag[j].real) * (
                share * shares[j]
            )
    product = np.zeros(count, np.complex128)
    for place in range(3 * count):
        k, term = (place - count) % nodes, gathered[place] * (nodes / 4)
        if k < count:
            product[k] += term
        if -k % nodes < count:
            product[-k % nodes] += term.conjugate()
    return product
