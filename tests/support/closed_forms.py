"""Exact solutions of u_t + v u_x = D u_xx - λ u."""

import numpy as np
from scipy.special import erfc, erfcx


def gaussian_pulse(x, t, v, diffusivity, centre, width, decay=0.0):
    spread = width**2 + 2 * diffusivity * t
    return width / np.sqrt(spread) * np.exp(-((x - centre - v * t) ** 2) / (2 * spread) - decay * t)


def step_at_inlet(x, t, v, diffusivity):
    """Ogata and Banks: u(0, t) = 1, into a clean half-line."""
    scale = 2 * np.sqrt(diffusivity * t)
    ahead = (x - v * t) / scale
    return (erfc(ahead) + np.exp(-(ahead**2)) * erfcx((x + v * t) / scale)) / 2


def routed(inflow, x, t, v, diffusivity, decay=0.0):
    """u(0, t) = inflow(t), into a clean half-line, for x > 0."""
    age = np.linspace(0, t, 2001)[1:, None]
    spread = 4 * diffusivity * age
    kernel = x / (age * np.sqrt(np.pi * spread)) * np.exp(-((x - v * age) ** 2) / spread)
    return np.trapezoid(kernel * np.exp(-decay * age) * inflow(t - age), age, axis=0)
