"""The covariance P, behind the few operations that a filter needs of it."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.stencil import Rows, Stencil
from engine.transport import Transition


@dataclass(frozen=True, slots=True)
class Covariance:
    """Never changed in place: states are shared between readers."""

    matrix: Array

    def dense(self) -> Array:
        return self.matrix

    def largest_variance(self) -> float:
        return float(self.matrix.diagonal().max())

    def cross(self, rows: Rows) -> Array:
        """H P"""
        return rows @ self.matrix

    def variances(self, rows: Rows) -> Array:
        """diag(H P Hᵀ)"""
        if isinstance(rows, Stencil):
            blocks = self.matrix[rows.index[:, :, None], rows.index[:, None, :]]
            variances = np.einsum("pi,pij,pj->p", rows.weight, blocks, rows.weight)
        else:
            variances = np.einsum("pn,pn->p", rows @ self.matrix, rows)
        return np.asarray(np.maximum(variances, 0.0))

    def propagated(self, transition: Transition) -> "Covariance":
        """L P Lᵀ + Q"""
        matrix = transition.operator @ (transition.operator @ self.matrix).T
        if not matrix.flags.c_contiguous:
            matrix = matrix.T
        for noise in transition.noise:
            noise.add_to(matrix)
        return Covariance(matrix)

    def reduced(self, explained: Array) -> "Covariance":
        """P - WᵀW"""
        matrix = explained.T @ explained
        np.subtract(self.matrix, matrix, out=matrix)
        return Covariance(matrix)

    def packed(self) -> Array:
        """The upper triangle, row by row."""
        return np.concatenate([row[start:] for start, row in enumerate(self.matrix)])

    @staticmethod
    def unpacked(triangle: Array, size: int) -> "Covariance":
        matrix, taken = np.empty((size, size)), 0
        for row in range(size):
            matrix[row, row:] = matrix[row:, row] = triangle[taken : taken + size - row]
            taken += size - row
        return Covariance(matrix)


@dataclass(frozen=True, slots=True)
class Gaussian:
    mean: Array
    covariance: Covariance

    def propagated(self, transition: Transition) -> "Gaussian":
        mean = transition.operator @ self.mean + transition.offset
        return Gaussian(mean, self.covariance.propagated(transition))
