"""What transport on a ring and on a reach have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from engine.arrays import Array
from engine.model import Flow, Model
from engine.noise import Noise
from engine.transport.operators import Operator


@dataclass(frozen=True, slots=True)
class Transition:
    """state -> operator @ state + offset + noise"""

    operator: Operator
    offset: Array
    noise: tuple[Noise, ...] = ()


@dataclass(frozen=True, slots=True)
class Step:
    """An interval over which one flow holds."""

    flow: Flow
    time: float
    duration: float

    @property
    def end(self) -> float:
        return self.time + self.duration


class Transport(ABC):
    def __init__(self, model: Model) -> None:
        self.model = model
        self.grid = model.grid

    def step(self, time: float, until: float) -> Step:
        # Rounding makes equal steps equal as floats, so that they can share an operator.
        duration = float(f"{until - time:.11e}")
        return Step(self.model.flow_at((time + until) / 2), time, duration)

    @abstractmethod
    def transition(self, step: Step) -> Transition: ...

    @abstractmethod
    def diffusion(self, step: Step) -> Operator:
        """Diffusion alone, over the step, on the nodes."""

    def diffusivity(self, flow: Flow) -> float:
        if self.model.scheme == "upwind":
            return flow.diffusivity
        return self.model.effective_diffusivity(flow)
