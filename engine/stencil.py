"""Rows of a matrix with a few entries each, such as H."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Indices, Mask


@dataclass(frozen=True, slots=True)
class Stencil:
    """Row i holds `weight[i]` in the columns `index[i]`. A repeated column adds up."""

    index: Indices
    weight: Array

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Stencil":
        return Stencil(self.index[rows], self.weight[rows])

    def __matmul__(self, operand: Array) -> Array:
        product: Array = np.einsum("pw,pw...->p...", self.weight, operand[self.index])
        return product

    def after(self, inner: "Stencil") -> "Stencil":
        """The matrix product of these rows and `inner`."""
        shape = (len(self), self.index.shape[1] * inner.index.shape[1])
        weight = self.weight[:, :, None] * inner.weight[self.index]
        return Stencil(inner.index[self.index].reshape(shape), weight.reshape(shape))

    def scaled(self, factor: float) -> "Stencil":
        return Stencil(self.index, factor * self.weight)


# Linear functionals of the state, one a row.
Rows = Stencil | Array


def dense_rows(rows: Rows, size: int) -> Array:
    if not isinstance(rows, Stencil):
        return rows
    matrix = np.zeros((len(rows), size))
    np.add.at(matrix, (np.arange(len(rows))[:, None], rows.index), rows.weight)
    return matrix
