"""Evenly spaced nodes on a ring or an open reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.stencil import Stencil


@dataclass(frozen=True)
class Grid:
    length: float
    nodes: int
    periodic: bool
    origin: float = 0.0

    @cached_property
    def cells(self) -> int:
        return self.nodes if self.periodic else self.nodes - 1

    @cached_property
    def spacing(self) -> float:
        return self.length / self.cells

    @property
    def end(self) -> float:
        return self.origin + self.length

    @cached_property
    def positions(self) -> Array:
        return self.origin + np.arange(self.nodes) * self.length / self.cells

    @property
    def state_size(self) -> int:
        """The nodes, and on an open domain one inflow anomaly for each end."""
        return self.nodes if self.periodic else self.nodes + 2

    def contains(self, positions: Array) -> Mask:
        if self.periodic:
            return np.ones(positions.shape, dtype=bool)
        slack = 1e-9 * self.spacing
        return (positions >= self.origin - slack) & (positions <= self.end + slack)

    def fold(self, positions: Array) -> Array:
        """The same points of a ring, or the nearest of a reach, within the domain."""
        if not self.periodic:
            return np.clip(positions, self.origin, self.end)
        outside = (positions < self.origin) | (positions >= self.end)
        wrapped = self.origin + (positions - self.origin) % self.length
        return np.where(outside, np.where(wrapped < self.end, wrapped, self.origin), positions)

    def locate(self, positions: Array) -> tuple[Indices, Array]:
        """The cell of each position, and how far through it the position lies, from 0 to 1."""
        in_cells = (self.fold(positions) - self.origin) / self.spacing
        cell = np.minimum(in_cells.astype(np.intp), self.cells - 1)
        return cell, in_cells - cell

    def interpolation(self, positions: Array) -> Stencil:
        """H: linear interpolation, which wraps on a ring."""
        cell, fraction = self.locate(positions)
        return Stencil(
            np.column_stack([cell, (cell + 1) % self.nodes]),
            np.column_stack([1 - fraction, fraction]),
        )

    @cached_property
    def first_difference(self) -> Stencil:
        """D1: centred, and one-sided at an open end."""
        weight = np.tile([-0.5, 0.5], (self.nodes, 1)) / self.spacing
        if not self.periodic:
            weight[[0, -1]] *= 2
        return Stencil(self._neighbours([-1, 1]), weight)

    @cached_property
    def second_difference(self) -> Stencil:
        """D2: centred, and zero at an open end."""
        weight = np.tile([1.0, -2.0, 1.0], (self.nodes, 1)) / self.spacing**2
        if not self.periodic:
            weight[[0, -1]] = 0
        return Stencil(self._neighbours([-1, 0, 1]), weight)

    def _neighbours(self, offsets: list[int]) -> Indices:
        index: Indices = np.arange(self.nodes)[:, None] + np.array(offsets)
        return index % self.nodes if self.periodic else np.clip(index, 0, self.nodes - 1)
