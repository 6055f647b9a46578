"""Diffusion between two ends, by the method of images."""

from typing import Any

import numpy as np
from scipy import fft, sparse

# The centred second difference of order 8. Unlike -k², it gives a kernel of short reach.
_SECOND_DIFFERENCE = (8 / 5, -1 / 5, 8 / 315, -1 / 560)
_NEGLIGIBLE = 1e-14


def diffusion_matrix(nodes: int, number: float, held: tuple[bool, bool]) -> Any:
    """The exact exponential for the diffusion number D dt/dx², so stable at any.

    A `held` end keeps its value. The other kind lets nothing through.
    """
    if number == 0:
        return sparse.eye_array(nodes, format="csr")
    last = nodes - 1
    period = 4 * last  # After two reflections at each end, every kind of image repeats.
    angle = 2 * np.pi * fft.rfftfreq(period)
    rate = sum(2 * c * (1 - np.cos(lag * angle)) for lag, c in enumerate(_SECOND_DIFFERENCE, 1))
    kernel = fft.irfft(np.exp(-number * rate), period)
    lags = np.flatnonzero(np.abs(kernel) > _NEGLIGIBLE)

    source = np.arange(period)
    quarter, within = np.divmod(source, last)
    image = np.where(quarter % 2, last - within, within)
    left, right = (-1.0 if is_held else 1.0 for is_held in held)
    sign = np.array([1.0, right, left * right, left])[quarter]
    sign[(image == 0) & held[0] | (image == last) & held[1]] = 0

    row = np.arange(nodes)
    sources = (row[:, None] + lags) % period
    entries = (sign[sources] * kernel[lags]).ravel()
    matrix = sparse.csr_array(
        (entries, image[sources].ravel(), np.arange(nodes + 1) * len(lags)), shape=(nodes, nodes)
    )
    matrix.sum_duplicates()

    # The images hold an end at zero. Its own value enters through the steady profile.
    steady = (1 - row / last, row / last) if all(held) else (np.ones(nodes),) * 2
    for end, is_held, profile in zip((0, last), held, steady, strict=True):
        if is_held:
            column = profile - matrix @ profile
            near = np.flatnonzero(np.abs(column) > 100 * _NEGLIGIBLE)
            at = (near, np.full(len(near), end))
            matrix = matrix + sparse.csr_array((column[near], at), shape=matrix.shape)
    return matrix
