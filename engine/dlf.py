"""The Dynamic Likelihood Filter of Krotz, Restrepo and Ramirez (arXiv 2406.06837)."""

from engine.analysis import assimilate
from engine.filter import Analysis
from engine.kalman import GaussianState, KalmanFilter
from engine.model import Model
from engine.pseudo import BufferLimits, carry
from engine.readings import Batch


class DynamicLikelihoodFilter(KalmanFilter):
    """A Kalman filter that also conditions, at every step, on its pseudo-observations.

    Real readings and then pseudo-observations, in turn, give the paper's gains K* and J.
    """

    # Hindsight rests on the real readings alone, and these states hold more than that.
    resumes_hindsight = False

    def __init__(
        self,
        model: Model,
        limits: BufferLimits | None = None,
        *,
        reduce_covariance: bool = True,
        outlier_threshold: float | None = None,
    ) -> None:
        super().__init__(model, outlier_threshold)
        self.limits = limits or BufferLimits()
        self.reduce_covariance = reduce_covariance

    def predict(self, state: GaussianState, until: float) -> GaussianState:
        step = self.transport.step(state.time, until)
        buffer = carry(state.buffer, state.belief, self.transport, step)
        return GaussianState(until, state.belief.propagated(self._transition(state, step)), buffer)

    def analyse(self, state: GaussianState, batch: Batch | None) -> Analysis[GaussianState]:
        real = super().analyse(state, batch)
        belief, buffer = real.state.belief, state.buffer
        if len(buffer):
            belief, _ = assimilate(
                belief,
                self.model.grid.interpolation(buffer.positions),
                Batch(state.time, buffer.positions, buffer.values, buffer.variances),
                reduce_covariance=self.reduce_covariance,
            )
        if batch is not None and real.innovations is not None:
            buffer = buffer.joined_by(batch.only(~real.innovations.outliers))
        after = GaussianState(state.time, belief, buffer.within(self.limits))
        return Analysis(after, real.innovations)
