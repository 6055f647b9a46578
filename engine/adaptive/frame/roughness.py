"""What the model leaves out, as noise whose level and correlation length are learned on a grid.

Beside the steady noise there is a small chance, at each batch, of a burst of any size: an unknown
start, or a spill. A burst teaches nothing about the steady level.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from engine.adaptive.frame.lattice import Lattice
from engine.adaptive.weights import heavy_tailed, log_total, normalised, quantile_indices, safe_log
from engine.arrays import Array
from engine.model import Flow, Spread
from engine.stencil import Stencil

# Variance rates, as powers of ten of the reference rate.
_DECADES: Array = np.arange(-24, 53) / 4
_DECADE_SCALE = 1.2
_STATED_IS_RIGHT = 0.5
_LENGTHS_IN_DOMAINS = (0.0, 1 / 100, 1 / 60, 1 / 40, 1 / 28, 1 / 20, 1 / 14, 1 / 9, 1 / 5, 1 / 2)
# Chances for each crossing of the domain: of a step to the next level, and of a fresh start.
_WANDER_RATE = 0.3
_RESTART_RATE = 1e-3
# The mean of a heavy-tailed level is all tail, so levels are capped at this quantile.
_CAP = np.array([0.85])


@dataclass(frozen=True, slots=True)
class Learned:
    weights: Array
    # The variance of this batch's burst, for each correlation length.
    burst: Array
    log_likelihood: float


class Roughness:
    """Weights are indexed by (correlation length, level). A `reference` rate anchors the levels."""

    def __init__(self, lattice: Lattice, stated: Spread, crossing_time: float) -> None:
        self._lattice, self._crossing_time = lattice, crossing_time
        grid = lattice.grid
        lengths = [share * grid.length for share in _LENGTHS_IN_DOMAINS]
        resolved = [length for length in lengths if length == 0 or length > grid.spacing / 2]
        self.lengths: Array = np.unique([*resolved, stated.correlation_length])

        circuit = lattice.nodes * grid.spacing
        chord = circuit / np.pi * np.sin(np.pi * np.arange(lattice.nodes) / lattice.nodes)
        scales = np.maximum(self.lengths, grid.spacing / 50)[:, None]
        self._spectra: Array = np.maximum(fft.rfft(np.exp(-((chord / scales) ** 2) / 2)).real, 0)

        prior = np.outer(np.ones(len(self.lengths)), heavy_tailed(_DECADES / _DECADE_SCALE))
        prior /= prior.sum()
        if stated.std:
            prior *= 1 - _STATED_IS_RIGHT
            prior[self.lengths == stated.correlation_length, _DECADES == 0] += _STATED_IS_RIGHT
        self.prior = prior

    def levels(self, reference: float) -> Array:
        return np.asarray(reference * 10**_DECADES)

    def rates(self, weights: Array, reference: float) -> Array:
        """The expected variance per unit time, for each correlation length."""
        levels = self.levels(reference)
        cap = levels[quantile_indices(weights.sum(axis=0), _CAP)[0]]
        return np.asarray(weights @ np.minimum(levels, cap))

    def steady(self, flow: Flow, elapsed: float) -> Array:
        """Covariance by lag of unit noise for each length, gathered as it diffuses and decays."""
        fading = 2 * elapsed * (flow.decay + flow.diffusivity * self._lattice.wavenumbers**2)
        gathered = self._spectra * elapsed * special.exprel(-fading)
        return np.asarray(fft.irfft(gathered, self._lattice.nodes))

    def sudden(self) -> Array:
        return np.asarray(fft.irfft(self._spectra, self._lattice.nodes))

    def on_nodes(self, by_lag: Array) -> Array:
        """The covariance matrix, as a view."""
        nodes = self._lattice.grid.nodes
        return sliding_window_view(by_lag[np.abs(np.arange(1 - nodes, nodes))], nodes)[::-1]

    def at_readings(self, by_lag: Array, rows: Stencil) -> Array:
        """H Q Hᵀ, for each row of `by_lag`."""
        nodes, inverse = np.unique(rows.index, return_inverse=True)
        weights = np.zeros((len(rows), len(nodes)))
        np.add.at(weights, (np.arange(len(rows))[:, None], inverse), rows.weight)
        return np.asarray(weights @ by_lag[..., np.abs(nodes[:, None] - nodes)] @ weights.T)

    def aged(self, weights: Array, elapsed: float) -> Array:
        crossings = elapsed / self._crossing_time
        wander, restart = (-math.expm1(-r * crossings) for r in (_WANDER_RATE, _RESTART_RATE))
        padded = np.pad(weights, ((0, 0), (1, 1)), mode="edge")
        wandered = (1 - wander) * weights + wander * (padded[:, :-2] + padded[:, 2:]) / 2
        return np.asarray((1 - restart) * wandered + restart * self.prior)

    def learn(
        self,
        weights: Array,
        reference: float,
        misses: Array,
        steady: Array,
        sudden: Array,
        burst_chance: float,
    ) -> Learned:
        """`misses` and the two stacks of covariances are whitened by all the other errors."""
        levels = self.levels(reference)
        sizes = levels * self._crossing_time
        calm = math.log1p(-burst_chance) + safe_log(weights) + _log_density(misses, steady, levels)
        by_length = (weights.sum(axis=1) + 1 / len(weights)) / 2
        burst = safe_log(burst_chance * by_length / len(sizes))[:, None]
        burst = burst + _log_density(misses, sudden, sizes)
        evidence = float(np.logaddexp(log_total(calm), log_total(burst)))
        chance = math.exp(log_total(burst) - evidence)
        return Learned(
            (1 - chance) * normalised(calm) + chance * weights,
            chance * self._crossing_time * self.rates(normalised(burst), reference),
            evidence,
        )


def _log_density(misses: Array, covariances: Array, levels: Array) -> Array:
    """Of `misses` under I + level · covariance. One decomposition serves every level."""
    strengths, axes = np.linalg.eigh(covariances)
    variances = 1 + levels[:, None] * np.maximum(strengths, 0)[:, None, :]
    along = (misses @ axes)[:, None, :]
    return np.asarray(-(along**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2) / 2)
