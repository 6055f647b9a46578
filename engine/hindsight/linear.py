"""What hindsight needs of a filter: that it show its linear steps."""

from typing import Protocol, TypeVar

from engine.covariance import Gaussian
from engine.filter import Analysis
from engine.readings import Batch
from engine.transport import Transition


class LinearState(Protocol):
    @property
    def time(self) -> float: ...

    @property
    def nbytes(self) -> int: ...

    @property
    def belief(self) -> Gaussian: ...


G = TypeVar("G", bound=LinearState)


class LinearFilter(Protocol[G]):
    def transition(self, state: G, until: float) -> Transition: ...

    def predict(self, state: G, until: float) -> G: ...

    def analyse(self, state: G, batch: Batch | None) -> Analysis[G]:
        """Its `updates` account for the whole change in the belief."""
