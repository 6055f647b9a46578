"""The joint distribution over time of the field at one place.

The value at each sampled time joins the state as a passenger: steps leave it alone, and later
readings correct it through its covariance with the state.

To hold unseen inflow at its mean, a second covariance follows the error that the same gains would
leave if the inflow had no noise. Along a pattern of inflow that the readings see with
signal-to-noise ratio s, its variance is the share s²/(1 + s²) of the full one.
"""

from dataclasses import replace

import numpy as np

from engine.analysis import Update
from engine.arrays import Array
from engine.filter import History, PathRequest, Paths
from engine.hindsight.linear import G, LinearFilter
from engine.noise import InflowNoise
from engine.stencil import Rows, dense_rows
from engine.transport import Transition

DRAWS = 4000
_MAX_TIMES = 600
_SEED = 20240611


class _Joint:
    """The covariance of the state and the passengers so far."""

    def __init__(self, covariance: Array, seats: int) -> None:
        self.size = self.filled = len(covariance)
        self._all = np.zeros((self.size + seats, self.size + seats))
        self._all[: self.size, : self.size] = covariance

    @property
    def matrix(self) -> Array:
        return self._all[: self.filled, : self.filled]

    def step(self, transition: Transition) -> None:
        size, matrix = self.size, self.matrix
        matrix[:size] = transition.operator @ matrix[:size]
        matrix[:size, :size] = transition.operator @ matrix[:size, :size].T
        matrix[size:, :size] = matrix[:size, size:].T
        for noise in transition.noise:
            noise.add_to(matrix[:size, :size])

    def board(self, weights: Array, own_variance: float) -> None:
        cross, seat = weights @ self.matrix[: self.size], self.filled
        self._all[seat, :seat] = self._all[:seat, seat] = cross
        self._all[seat, seat] = cross[: self.size] @ weights + own_variance
        self.filled += 1

    def explained(self, update: Update) -> Array:
        return update.whiten(update.rows @ self.matrix[: self.size])

    def correct(self, update: Update, gain: Array) -> None:
        """Joseph's form, which holds for a gain that is not this covariance's own."""
        own = self.explained(update)
        spread = update.whiten(update.rows @ own[:, : self.size].T)
        spread += update.whiten(update.whiten(update.noise).T)
        half = own - spread @ gain / 2
        self.matrix[...] -= np.vstack([gain, half]).T @ np.vstack([half, gain])


def joint_over_time(
    method: LinearFilter[G], history: History[G], row: Rows, request: PathRequest
) -> tuple[Array, Array, Array]:
    """Times that span the window, and the mean and covariance of `row @ state` at them."""
    timeline, state = history.timeline, history.state
    last = max(request.until, history.batches[-1].time if history.batches else state.time)
    stops = list(timeline.stops(state.time, history.batches, last))
    times = _sampled_times(history, [time for time, _ in stops], request)
    size = len(state.belief.mean)
    weights = dense_rows(row, size)[0]

    full = _Joint(state.belief.covariance.dense(), len(times))
    seen = None if request.unseen_inflow else _seen_only(method, state, len(times))
    mean, boarded = np.zeros(len(times)), 0

    def each_joint(transition: Transition) -> list[tuple[_Joint, Transition]]:
        if seen is None:
            return [(full, transition)]
        noise = tuple(term for term in transition.noise if not isinstance(term, InflowNoise))
        return [(full, transition), (seen, replace(transition, noise=noise))]

    for time, batch in [*stops, (np.inf, None)]:
        while boarded < len(times) and timeline.is_after(time, times[boarded]):
            partial = Transition(np.eye(size), np.zeros(size))
            if timeline.is_after(times[boarded], state.time):
                partial = method.transition(state, times[boarded])
            on_stop = partial.operator.T @ weights
            mean[boarded] = on_stop @ state.belief.mean + weights @ partial.offset
            for joint, transition in each_joint(partial):
                joint.board(on_stop, _noise_variance(transition, weights))
            boarded += 1
        if time == np.inf:
            break
        if time > state.time:
            for joint, transition in each_joint(method.transition(state, time)):
                joint.step(transition)
            state = method.predict(state, time)
        analysis = method.analyse(state, batch)
        state = analysis.state
        for update in analysis.updates:
            gain = full.explained(update)
            mean[:boarded] += update.surprise @ gain[:, size:]
            full.matrix[...] -= gain.T @ gain
            if seen is not None:
                seen.correct(update, gain)
    return times, mean, (seen or full).matrix[size:, size:]


def sample_paths(
    method: LinearFilter[G], history: History[G], row: Rows, request: PathRequest
) -> Paths:
    times, mean, covariance = joint_over_time(method, history, row, request)
    return Paths(times, mean + draw(covariance))


def draw(covariance: Array) -> Array:
    """Seeded draws in opposite pairs. The symmetric root makes them continuous in the matrix."""
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    half = np.random.default_rng(_SEED).standard_normal((DRAWS // 2, len(root))) @ root
    return np.vstack([half, -half])


def _sampled_times(history: History[G], stops: list[float], request: PathRequest) -> Array:
    is_after = history.timeline.is_after
    inside = [t for t in stops if is_after(t, request.start) and is_after(request.until, t)]
    stride = len(inside) // _MAX_TIMES + 1
    return np.array([request.start, *inside[stride - 1 :: stride], request.until])


def _seen_only(method: LinearFilter[G], state: G, seats: int) -> _Joint | None:
    """The starting covariance less the part that is due to the present inflow."""
    noise = method.transition(state, state.time + max(1.0, abs(state.time)) * 1e-9).noise
    if not any(isinstance(term, InflowNoise) for term in noise):
        return None
    covariance = state.belief.covariance.dense().copy()
    for anomaly in (-2, -1):
        if covariance[anomaly, anomaly] > 0:
            covariance -= np.outer(
                covariance[anomaly], covariance[anomaly] / covariance[anomaly, anomaly]
            )
    return _Joint(covariance, seats)


def _noise_variance(transition: Transition, weights: Array) -> float:
    if not transition.noise:
        return 0.0
    matrix = np.zeros((len(weights), len(weights)))
    for noise in transition.noise:
        noise.add_to(matrix)
    return float(weights @ matrix @ weights)
