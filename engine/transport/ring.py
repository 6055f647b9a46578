"""Transport on a ring, where diffusion and a uniform speed act mode by mode."""

import math

import numpy as np
from scipy import fft

from engine.arrays import Array, Spectrum
from engine.fields import ZERO
from engine.model import Model
from engine.transport.advection import lagrange_matrix, upwind_matrix, upwind_substeps
from engine.transport.base import Latest, Step, Transition, Transport
from engine.transport.characteristics import displacement
from engine.transport.operators import Circulant, Operator, Product


class RingTransport(Transport):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._wavenumbers: Array = 2 * np.pi * fft.rfftfreq(self.grid.nodes, self.grid.spacing)
        # What taking the value of the next node, in place of its own, adds to each mode.
        self._to_next: Spectrum = np.expm1(1j * self.grid.spacing * self._wavenumbers)
        self._latest_fading: Latest[Array] = Latest()
        self._latest_operator: Latest[Operator] = Latest()

    def transition(self, step: Step) -> Transition:
        upwind = self.model.scheme == "upwind"
        build = self._upwind if upwind else self._high_order
        if step.flow.velocity.varies_in_t:
            operator = build(step)
        else:
            operator = self._latest_operator.of(step, build)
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
        return self._latest_fading.of(
            step, lambda step: math.exp(-step.flow.decay * step.duration) * self._damping(step)
        )

    def _upwind(self, step: Step) -> Operator:
        """L = e^(-λdt) · Diffuse · Upwind(v dt/dx)"""
        grid, velocity = self.grid, step.flow.velocity
        if velocity.varies_in_x:
            courant = velocity(grid.positions, step.time) * step.duration / grid.spacing
            substeps = upwind_substeps(courant)
            substep = upwind_matrix(grid, courant / substeps)
            return Product((Circulant(self._fading(step)), *[substep] * substeps))
        number = step.uniform_speed * step.duration / grid.spacing
        to_upstream = self._to_next.conj() if number > 0 else self._to_next
        if abs(number) <= 1:
            return Circulant(self._fading(step) * (1 + abs(number) * to_upstream))
        substeps = upwind_substeps(np.array([number]))
        return Circulant(
            self._fading(step) * (1 + abs(number) / substeps * to_upstream) ** substeps
        )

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
