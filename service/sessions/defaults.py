"""Defaults for the grid, the step and the inflow, and warnings where settings cannot resolve."""

import math

import numpy as np

from engine.arrays import Array
from engine.errors import FieldError
from engine.fields import Field, Table
from engine.grid import Grid
from service.schemas.common import LARGEST
from service.schemas.session import Domain, InflowSettings, SessionSettings
from service.sessions.fields import build_field
from service.sessions.setup import Setup, build_grid
from service.timeaxis import TimeAxis

_MOST_DEFAULT_NODES = 800
_CELLS_PER_FEATURE = 2
_LEAST_INFLOW_MEMORY_IN_STEPS = 10


def with_defaults(settings: SessionSettings, max_nodes: int) -> SessionSettings:
    axis, grid = TimeAxis.starting_at(settings.time.start), build_grid(settings.domain)
    velocity = build_field(settings.model.velocity, grid, axis, "/model/velocity")
    speed = typical_top_speed(velocity, grid, axis.start)

    domain = settings.domain
    if "nodes" not in domain.model_fields_set and not _has_nodal_lists(settings):
        finest = min(_feature_lengths(settings, speed).values(), default=math.inf)
        needed = min(_CELLS_PER_FEATURE * domain.length / finest, _MOST_DEFAULT_NODES, max_nodes)
        domain = domain.model_copy(update={"nodes": max(domain.nodes, math.ceil(needed))})

    step = settings.time.step or _default_step(settings, build_grid(domain), speed)
    model = settings.model
    if domain.boundary == "open":
        given = model.inflow or InflowSettings()
        inflow = InflowSettings(
            mean=given.mean,
            std=settings.initial.std if given.std is None else given.std,
            correlation_time=given.correlation_time or _inflow_memory(domain, speed, step),
        )
        model = model.model_copy(update={"inflow": inflow})
    time = settings.time.model_copy(update={"step": step})
    return settings.model_copy(update={"domain": domain, "time": time, "model": model})


def warnings_for(setup: Setup) -> list[str]:
    settings, model, grid, step = (
        setup.settings,
        setup.method.model,
        setup.grid,
        setup.timeline.step,
    )
    speed = typical_top_speed(model.flow.velocity, grid, model.start)
    warnings = [
        f"{name} describes features {length:.3g} long, but nodes are {grid.spacing:.3g} apart; "
        "raise domain.nodes"
        for name, length in _feature_lengths(settings, speed).items()
        if length < grid.spacing * (1 - 1e-9)
    ]
    if _is_jagged(model.initial_mean(grid.positions, model.start)):
        warnings.append("initial.mean changes sharply from node to node; raise domain.nodes")
    sensors = np.unique(list((settings.sensors or {}).values()))
    if (np.diff(sensors) < grid.spacing / 2).any():
        warnings.append("some sensors are less than half a cell apart; raise domain.nodes")
    if model.scheme == "upwind" and model.flow.diffusivity > 0:
        smearing = speed * grid.spacing / 2 * (1 - min(1, speed * step / grid.spacing))
        if smearing > model.flow.diffusivity:
            warnings.append(
                f"upwind adds a numerical diffusivity of about {smearing:.3g}, more than "
                "model.diffusivity; use the high-order scheme or raise domain.nodes"
            )
    if not grid.periodic:
        if model.inflow.std == 0 and settings.filter.method != "adaptive":
            warnings.append(
                "model.inflow.std is 0, so what enters is taken as known; "
                "set it to the size of what may enter"
            )
        if model.inflow.std > 0 and step > model.inflow.correlation_time:
            warnings.append("time.step is longer than model.inflow.correlation_time; shorten it")
        if speed * step > grid.length / 10:
            warnings.append(
                "the flow crosses over a tenth of the domain in a step; shorten time.step"
            )
    return warnings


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


def _default_step(settings: SessionSettings, grid: Grid, speed: float) -> float:
    """A round number, in which the flow crosses at most one cell."""
    model = settings.model
    if speed > 0:
        longest = grid.spacing / speed
    elif model.diffusivity > 0:
        longest = grid.spacing**2 / model.diffusivity
    else:
        longest = 1.0
    if model.inflow is not None and model.inflow.correlation_time is not None:
        longest = min(longest, max(model.inflow.correlation_time / 2, longest / 10))
    longest = min(max(longest, 1e-99), 1e99) * (1 + 1e-9)
    power = math.floor(math.log10(longest))
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= longest)


def _inflow_memory(domain: Domain, speed: float, step: float) -> float:
    """The time to cross the reach. With much less, the inflow sags to its mean between readings."""
    crossing = domain.length / speed if speed else domain.nodes * step
    return min(max(float(f"{crossing:.2g}"), _LEAST_INFLOW_MEMORY_IN_STEPS * step), LARGEST)


def _feature_lengths(settings: SessionSettings, speed: float) -> dict[str, float]:
    spreads = {
        "initial": settings.initial,
        "noise.forcing": settings.noise.forcing,
        "noise.velocity": settings.noise.velocity,
    }
    lengths = {
        f"{name}.correlation_length": spread.correlation_length
        for name, spread in spreads.items()
        if spread.std > 0
    }
    inflow = settings.model.inflow
    if inflow is not None and inflow.correlation_time is not None and inflow.std != 0:
        lengths["model.inflow.correlation_time"] = speed * inflow.correlation_time
    return {name: length for name, length in lengths.items() if length > 0}


def _has_nodal_lists(settings: SessionSettings) -> bool:
    return any(isinstance(spec, list) for spec in settings.fields().values())


def _is_jagged(values: Array) -> bool:
    return bool(
        np.abs(np.diff(values, 2)).max() > 0.75 * np.ptp(values) + 1e-12 * np.abs(values).max()
    )
