"""Conditioning a Gaussian on readings.

With S = H P Hᵀ + R = C Cᵀ, W = C⁻¹ H P and e = C⁻¹ (Y - H m):

    m <- m + Wᵀ e        P <- P - Wᵀ W
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from engine.arrays import EPSILON, Array
from engine.covariance import Covariance, Gaussian
from engine.errors import NumericalError
from engine.readings import Batch
from engine.stencil import Rows

# P - WᵀW loses about log10(P/R) digits. Past this ratio the square-root form takes over.
SEVERE_RATIO = 1e9


@dataclass(frozen=True, slots=True)
class Update:
    """One conditioning, in the terms that a smoother needs to undo it."""

    rows: Rows
    noise: Array
    whiten: Callable[[Array], Array]
    explained: Array
    surprise: Array
    log_likelihood: float


def assimilate(
    prior: Gaussian, rows: Rows, batch: Batch, *, reduce_covariance: bool = True
) -> tuple[Gaussian, tuple[Update, ...]]:
    """Condition on a whole batch, which `rows` observe."""
    blocks = list(batch.blocks())
    belief, updates = prior, []
    for number, (block, noise) in enumerate(blocks, 1):
        # A later block must see what the earlier ones explained, even if P is then put back.
        reduce = reduce_covariance or number < len(blocks)
        belief, update = condition(belief, rows[block], batch.values[block], noise, reduce=reduce)
        updates.append(update)
    if not reduce_covariance:
        belief = Gaussian(belief.mean, prior.covariance)
    return belief, tuple(updates)


def condition(
    prior: Gaussian, rows: Rows, values: Array, noise: Array, *, reduce: bool = True
) -> tuple[Gaussian, Update]:
    """`noise` is R: a matrix, or its diagonal."""
    innovation = values - rows @ prior.mean
    error_covariance = noise if noise.ndim == 2 else np.diag(noise)
    if prior.covariance.largest_variance() > SEVERE_RATIO * error_covariance.diagonal().min():
        return _condition_square_root(prior, rows, innovation, error_covariance)
    cross = prior.covariance.cross(rows)
    factor, failed = lapack.dpotrf(rows @ cross.T + error_covariance, lower=True)
    if failed:
        return _condition_square_root(prior, rows, innovation, error_covariance)

    def whiten(operand: Array) -> Array:
        return _solve_lower(factor, operand)

    explained, surprise = whiten(cross), whiten(innovation)
    covariance = prior.covariance.reduced(explained) if reduce else prior.covariance
    density = _log_density(float(surprise @ surprise), factor.diagonal(), len(values))
    update = Update(rows, error_covariance, whiten, explained, surprise, density)
    return Gaussian(prior.mean + surprise @ explained, covariance), update


def _condition_square_root(
    prior: Gaussian, rows: Rows, innovation: Array, error_covariance: Array
) -> tuple[Gaussian, Update]:
    """The same update on a factor F of P, which halves the digits lost. It costs K³.

    With R = E Eᵀ and E⁻¹ H F = U s Vᵀ, the factor shrinks by 1/√(1 + s²) along each column of V.
    """
    root = square_root(prior.covariance.dense())
    error_root = square_root(error_covariance)
    seen = _solve_lower(error_root, rows @ root)
    if not np.isfinite(seen).all():
        raise NumericalError("the readings' std is too small beside the field's uncertainty")
    left, singular, right = np.linalg.svd(seen, full_matrices=False)
    # Repeated readings leave singular values that are round-off, not information.
    singular[singular < EPSILON * max(seen.shape) * singular[0]] = 0
    stretch = np.hypot(1, singular)

    def whiten(operand: Array) -> Array:
        return np.asarray((left / stretch).T @ _solve_lower(error_root, operand))

    directions = right @ root.T
    explained, surprise = (singular / stretch)[:, None] * directions, whiten(innovation)
    root = (root - directions.T @ right) + (directions.T / stretch) @ right
    scaled = _solve_lower(error_root, innovation)
    unexplained = scaled - left @ (left.T @ scaled)
    density = _log_density(
        surprise @ surprise + unexplained @ unexplained,
        np.concatenate([error_root.diagonal(), stretch]),
        len(innovation),
    )
    update = Update(rows, error_covariance, whiten, explained, surprise, density)
    return Gaussian(prior.mean + surprise @ explained, Covariance(root @ root.T)), update


def square_root(matrix: Array) -> Array:
    """A lower Cholesky factor. Round-off that made the matrix indefinite counts as variance."""
    scale = float(np.abs(matrix.diagonal()).max())
    if scale == 0:
        return np.zeros_like(matrix)
    for jitter in (0.0, *(EPSILON * 4.0**power for power in range(30))):
        padded = matrix.copy()
        np.einsum("ii->i", padded)[...] += jitter * scale
        factor, failed = lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
        if not failed and np.isfinite(factor.diagonal()).all():
            return np.asarray(factor)
    raise NumericalError("the variances overflow floating point; rescale the values")


def _solve_lower(factor: Array, operand: Array) -> Array:
    columns = operand.reshape(len(factor), -1)
    solved = blas.dtrsm(1.0, factor, columns.T, side=1, lower=True, trans_a=True)
    return np.asarray(solved).T.reshape(operand.shape)


def _log_density(distance_squared: float, scales: Array, count: int) -> float:
    return float(-(distance_squared + count * math.log(2 * math.pi)) / 2 - np.log(scales).sum())
