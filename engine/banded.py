"""A sparse matrix as dense tiles along its band, which BLAS multiplies many times faster."""

from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array

_TILE_ROWS = 32


class _Tile(NamedTuple):
    columns: slice
    entries: Array


def banded_sandwich(operator: Any, matrix: Array) -> Array:
    """L P Lᵀ, for a sparse L in CSR form and a symmetric P."""
    size = len(matrix)
    strips = [slice(row, min(row + _TILE_ROWS, size)) for row in range(0, size, _TILE_ROWS)]
    tiled = [(rows, _tiles(operator, rows)) for rows in strips]
    return _product(tiled, _product(tiled, matrix).T)


def _tiles(operator: Any, rows: slice) -> list[_Tile]:
    """One for each run of columns: the band, and what wraps round a ring or comes from inflow."""
    starts = operator.indptr[rows.start : rows.stop + 1]
    held, width = slice(starts[0], starts[-1]), operator.shape[1]
    places = np.repeat(np.arange(len(starts) - 1) * width, np.diff(starts)) + operator.indices[held]
    strip = np.bincount(places, operator.data[held], (len(starts) - 1) * width).reshape(-1, width)
    used = np.flatnonzero(strip.any(axis=0))
    runs = np.split(used, np.flatnonzero(np.diff(used) > _TILE_ROWS) + 1)
    spans = [slice(run[0], run[-1] + 1) for run in runs if len(run)]
    return [_Tile(columns, strip[:, columns].astype(np.float64)) for columns in spans]


def _product(tiled: list[tuple[slice, list[_Tile]]], operand: Array) -> Array:
    product = np.empty(operand.shape)
    for rows, tiles in tiled:
        if not tiles:
            product[rows] = 0
            continue
        first, *others = tiles
        np.matmul(first.entries, operand[first.columns], out=product[rows])
        for tile in others:
            product[rows] += tile.entries @ operand[tile.columns]
    return product
