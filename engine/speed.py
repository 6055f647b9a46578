"""One number for how fast a flow is."""

import numpy as np

from engine.errors import FieldError
from engine.fields import Field, Table
from engine.grid import Grid


def typical_top_speed(velocity: Field, grid: Grid, start: float) -> float:
    if isinstance(velocity, Table):
        return float(np.abs(velocity.values).max())
    top = float(np.abs(velocity(grid.positions, start)).max())
    if not velocity.varies_in_t:
        return top
    # Look ahead, ever further, until the flow would have crossed the domain.
    for ahead in np.geomspace(1e-6, 1e9, 150).tolist():
        if top * ahead > grid.length:
            break
        try:
            top = max(top, float(np.abs(velocity(grid.positions, start + ahead)).max()))
        except FieldError:
            break
    return top
