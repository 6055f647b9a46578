"""The modified Bryson-Frazier smoother, which never inverts P.

A backward pass gathers what later readings say about the state at a stop, as a vector λ and a
matrix Λ. The smoothed mean is m + P λ and the smoothed covariance P - P Λ P.

The backward pass needs the forward states in reverse. A run too long to hold is halved, and its
halves are run again, so memory grows only with the logarithm of its length.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from engine.analysis import Update
from engine.arrays import Array
from engine.filter import Analysis, History, Moments
from engine.hindsight.linear import G, LinearFilter
from engine.readings import Batch
from engine.stencil import Rows, dense_rows
from engine.transport.operators import Operator

_MEMORY_BYTES = 128 * 2**20

_Stop = tuple[float, Batch | None]


@dataclass(frozen=True, slots=True)
class _Evidence:
    vector: Array
    matrix: Array

    def before_update(self, update: Update) -> "_Evidence":
        """With B = C⁻¹H and T = I - WᵀB:  λ <- Bᵀe + Tᵀλ,  Λ <- BᵀB + TᵀΛT."""
        seen = update.whiten(dense_rows(update.rows, len(self.vector)))
        explained = update.explained
        vector = self.vector + (update.surprise - explained @ self.vector) @ seen
        half = self.matrix - seen.T @ (explained @ self.matrix)
        return _Evidence(vector, half + (seen.T - half @ explained.T) @ seen)

    def before_step(self, operator: Operator) -> "_Evidence":
        back = operator.T
        return _Evidence(back @ self.vector, back @ (back @ self.matrix).T)


def smooth(
    method: LinearFilter[G],
    history: History[G],
    times: Array,
    rows: Rows,
    memory_bytes: int = _MEMORY_BYTES,
) -> Moments:
    """Moments of `rows @ state` at rising `times`, given every batch of the history."""
    state = history.state
    last = max(float(times[-1]), history.batches[-1].time if history.batches else state.time)
    stops = list(history.timeline.stops(state.time, history.batches, last))
    smoother = _Smoother(method, history, times, rows, max(2, memory_bytes // state.nbytes))
    early = sum(not history.timeline.is_after(time, float(times[0])) for time, _ in stops)
    state = smoother.forward(state, stops[:early])
    smoother.report(state, smoother.backward(state, stops[early:], None))
    return Moments(smoother.mean, smoother.variance)


class _Smoother(Generic[G]):
    def __init__(
        self, method: LinearFilter[G], history: History[G], times: Array, rows: Rows, held: int
    ) -> None:
        self._method, self._timeline, self._times, self._rows = (
            method,
            history.timeline,
            times,
            rows,
        )
        self._states_held = held
        self._unreported = len(times)
        self.mean, self.variance = np.empty((2, len(times), len(rows)))

    def forward(self, state: G, stops: Sequence[_Stop]) -> G:
        for stop in stops:
            state = self._step(state, stop).state
        return state

    def backward(
        self, state: G, stops: Sequence[_Stop], evidence: _Evidence | None
    ) -> _Evidence | None:
        """Turn evidence on the last stop into evidence on `state`, reporting on the way."""
        if len(stops) > self._states_held:
            early, late = stops[: len(stops) // 2], stops[len(stops) // 2 :]
            evidence = self.backward(self.forward(state, early), late, evidence)
            return self.backward(state, early, evidence)
        trail = [Analysis(state)]
        for stop in stops:
            trail.append(self._step(trail[-1].state, stop))
        while len(trail) > 1:
            analysis = trail.pop()
            self.report(analysis.state, evidence)
            for update in reversed(analysis.updates):
                size = update.explained.shape[1]
                evidence = evidence or _Evidence(np.zeros(size), np.zeros((size, size)))
                evidence = evidence.before_update(update)
            if evidence is not None:
                transition = self._method.transition(trail[-1].state, analysis.state.time)
                evidence = evidence.before_step(transition.operator)
        return evidence

    def report(self, state: G, evidence: _Evidence | None) -> None:
        """Fill in the requested times from this stop up to the next."""
        while self._unreported:
            row = self._unreported - 1
            time = float(self._times[row])
            if self._timeline.is_after(state.time, time):
                return
            belief, rows = state.belief, self._rows
            reached, on_stop = belief, rows
            if self._timeline.is_after(time, state.time):
                transition = self._method.transition(state, time)
                reached = belief.propagated(transition)
                on_stop = (transition.operator.T @ dense_rows(rows, len(belief.mean)).T).T
            mean, variance = rows @ reached.mean, reached.covariance.variances(rows)
            if evidence is not None:
                cross = belief.covariance.cross(on_stop)
                mean = mean + cross @ evidence.vector
                variance = variance - np.einsum("pn,pn->p", cross @ evidence.matrix, cross)
            self.mean[row], self.variance[row] = mean, np.maximum(variance, 0)
            self._unreported = row

    def _step(self, state: G, stop: _Stop) -> Analysis[G]:
        time, batch = stop
        if time > state.time:
            state = self._method.predict(state, time)
        return self._method.analyse(state, batch)
