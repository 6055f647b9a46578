"""Transport on a ring, where diffusion and a uniform speed act mode by mode."""

import math

import numpy as np
from scipy import fft

from engine.arrays import Array
from engine.fields import ZERO
from engine.model import Model
from engine.transport.advection import lagrange_matrix, upwind_matrix, upwind_substeps
from engine.transport.base import Step, Transition, Transport
from engine.transport.characteristics import displacement
from engine.transport.operators import Circulant, Operator, Product


class RingTransport(Transport):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._wavenumbers: Array = 2 * np.pi * fft.rfftfreq(self.grid.nodes, self.grid.spacing)

    def transition(self, step: Step) -> Transition:
        upwind = self.model.scheme == "upwind"
        operator = self._upwind(step) if upwind else self._high_order(step)
        x, forcing = self.grid.positions, step.flow.forcing
        if forcing == ZERO:
            return Transition(operator, np.zeros(self.grid.nodes))
        if upwind:
            return Transition(operator, step.duration * forcing(x, step.time))
        # The trapezoid rule along each characteristic.
        both_ends = operator @ forcing(x, step.time) + forcing(x, step.end)
        return Transition(operator, step.duration / 2 * both_ends)

    def diffusion(self, step: Step) -> Operator:
        return Circulant(self._damping(step))

    def _damping(self, step: Step) -> Array:
        return np.exp(-self.diffusivity(step.flow) * step.duration * self._wavenumbers**2)

    def _fading(self, step: Step) -> Array:
        return math.exp(-step.flow.decay * step.duration) * self._damping(step)

    def _upwind(self, step: Step) -> Operator:
        """L = e^(-λdt) · Diffuse · Upwind(v dt/dx)"""
        grid, velocity = self.grid, step.flow.velocity
        x = grid.positions if velocity.varies_in_x else grid.positions[:1]
        courant = velocity(x, step.time) * step.duration / grid.spacing
        substeps = upwind_substeps(courant)
        courant /= substeps
        if velocity.varies_in_x:
            substep = upwind_matrix(grid, courant)
            return Product((Circulant(self._fading(step)), *[substep] * substeps))
        neighbour = np.exp(-1j * np.sign(courant) * grid.spacing * self._wavenumbers)
        return Circulant(self._fading(step) * (1 + np.abs(courant) * (neighbour - 1)) ** substeps)

    def _high_order(self, step: Step) -> Operator:
        """An exact shift if the speed is uniform, else semi-Lagrangian with Strang splitting."""
        grid, velocity = self.grid, step.flow.velocity
        x = grid.positions if velocity.varies_in_x else grid.positions[:1]
        back = displacement(grid, velocity, x, step.end, -step.duration)
        if not velocity.varies_in_x:
            multiplier = self._fading(step) * np.exp(1j * back * self._wavenumbers)
            if grid.nodes % 2 == 0:
                multiplier[-1] = multiplier[-1].real  # The nodes cannot hold this mode's sine.
            return Circulant(multiplier)
        advect = lagrange_matrix(grid, x + back)
        if not self.diffusivity(step.flow):
            operator: Operator = math.exp(-step.flow.decay * step.duration) * advect
            return operator
        half = Circulant(np.sqrt(self._fading(step)))
        return Product((half, advect, half))
