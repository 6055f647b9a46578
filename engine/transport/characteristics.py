"""Paths of the flow, dx/dt = v(x,t)."""

import math

import numpy as np

from engine.arrays import Array
from engine.errors import NumericalError
from engine.fields import Field
from engine.grid import Grid

_MAX_SUBSTEPS = 64
_MAX_TRAVEL_IN_CELLS = 1e12


def displacement(
    grid: Grid, velocity: Field, positions: Array, time: float, duration: float
) -> Array:
    """How far each parcel moves, by classical Runge-Kutta. A negative duration looks back."""

    def speed(moved: Array, at: float) -> Array:
        return velocity(grid.fold(positions + moved), at)

    moved = np.zeros(positions.shape)
    if not (velocity.varies_in_x or velocity.varies_in_t):
        return _checked(grid, duration * velocity(positions, time))
    substeps = _substeps(grid, velocity, time, duration)
    h = duration / substeps
    for substep in range(substeps):
        now = time + substep * h
        k1 = speed(moved, now)
        k2 = speed(moved + h / 2 * k1, now + h / 2)
        k3 = speed(moved + h / 2 * k2, now + h / 2) if velocity.varies_in_x else k2
        k4 = speed(moved + h * k3, now + h)
        moved = moved + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return _checked(grid, moved)


def _substeps(grid: Grid, velocity: Field, time: float, duration: float) -> int:
    """Enough that neighbouring paths do not cross within one."""
    if not velocity.varies_in_x:
        return 1
    shear = np.abs(np.diff(velocity(grid.positions, time + duration / 2))).max() / grid.spacing
    return max(1, math.ceil(min(4 * shear * abs(duration), _MAX_SUBSTEPS)))


def _checked(grid: Grid, moved: Array) -> Array:
    if not (np.abs(moved) < _MAX_TRAVEL_IN_CELLS * grid.spacing).all():
        raise NumericalError(
            f"the flow crosses more than {_MAX_TRAVEL_IN_CELLS:g} cells in a step; "
            "check the velocity and its units"
        )
    return moved
