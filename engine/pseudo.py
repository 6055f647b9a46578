"""Pseudo-observations: past readings, carried along the flow and growing less certain."""

import math
from dataclasses import dataclass, fields

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.covariance import Gaussian
from engine.readings import Batch
from engine.stencil import Rows, dense_rows
from engine.transport.base import Step, Transport
from engine.transport.characteristics import displacement


@dataclass(frozen=True, slots=True)
class BufferLimits:
    """None lifts a limit."""

    max_batches: int | None = 1
    max_count: int = 500
    max_variance: float | None = None


@dataclass(frozen=True, slots=True)
class PseudoObservations:
    positions: Array
    values: Array
    variances: Array
    origin_times: Array
    origin_positions: Array

    def __len__(self) -> int:
        return len(self.values)

    def table(self) -> Array:
        """A row for each field, so that `PseudoObservations(*table)` gives them back."""
        return np.array([getattr(self, field.name) for field in fields(self)])

    def only(self, kept: Mask | Indices) -> "PseudoObservations":
        return PseudoObservations(*self.table()[:, kept])

    def joined_by(self, batch: Batch) -> "PseudoObservations":
        times = np.full(len(batch), batch.time)
        new = np.array([batch.positions, batch.values, batch.variances, times, batch.positions])
        return PseudoObservations(*np.hstack([self.table(), new]))

    def within(self, limits: BufferLimits) -> "PseudoObservations":
        kept = np.ones(len(self), dtype=bool)
        if limits.max_batches is not None:
            times = np.unique(self.origin_times)
            if len(times) > limits.max_batches:
                kept &= self.origin_times > times[-limits.max_batches - 1]
        if limits.max_variance is not None:
            kept &= self.variances <= limits.max_variance
        excess = int(kept.sum()) - limits.max_count
        if excess > 0:
            first_to_go = np.lexsort((self.positions, self.origin_times, -self.variances))
            kept[first_to_go[kept[first_to_go]][:excess]] = False
        return self if kept.all() else self.only(kept)


NO_PSEUDO_OBSERVATIONS = PseudoObservations(*np.empty((5, 0)))


def carry(
    buffer: PseudoObservations, belief: Gaussian, transport: Transport, step: Step
) -> PseudoObservations:
    """Move the buffer through one step, given the posterior at its start.

        Y <- e^(-λdt) Y + G m + dt f
        R <- e^(-2λdt) R + dt (B² + A² (H D1 m)²) + diag(G P Gᵀ)

    G m is what diffusion adds. Upwind follows the paper: G = dt De H D2, and Euler's method for
    the path. High-order takes G from the exact diffusion, which is stable at any dt.
    """
    if not len(buffer):
        return buffer
    model, grid, flow, dt = transport.model, transport.grid, step.flow, step.duration
    y, here = buffer.positions, grid.interpolation(buffer.positions)
    surviving = math.exp(-flow.decay * dt)
    diffusing: Rows
    if model.scheme == "upwind":
        diffusing = here.after(grid.second_difference).scaled(
            dt * model.effective_diffusivity(flow)
        )
        moved = dt * flow.velocity(y, step.time)
        forcing = flow.forcing(y, step.time)
    else:
        before = dense_rows(here, grid.nodes)
        diffusing = np.zeros((len(y), grid.state_size))
        diffusing[:, : grid.nodes] = surviving * (
            (transport.diffusion(step).T @ before.T).T - before
        )
        moved = displacement(grid, flow.velocity, y, step.time, dt)
        forcing = flow.forcing(grid.fold(y + moved / 2), step.time + dt / 2)

    slope = here @ (grid.first_difference @ belief.mean)
    noise_rate = model.forcing_noise.std**2 + (model.velocity_noise.std * slope) ** 2
    variances = (
        surviving**2 * buffer.variances + dt * noise_rate + belief.covariance.variances(diffusing)
    )
    carried = PseudoObservations(
        grid.fold(y + moved),
        surviving * buffer.values + diffusing @ belief.mean + dt * forcing,
        variances,
        buffer.origin_times,
        buffer.origin_positions,
    )
    # A variance that decay has taken to zero belongs to a value that it has taken there too.
    stays = grid.contains(y + moved) & (variances > np.finfo(np.float64).tiny)
    return carried if stays.all() else carried.only(stays)
