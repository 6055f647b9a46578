"""Taking in a batch: place the shape, weigh the rates, weigh the noise, then condition."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from engine.adaptive.frame.evidence import (
    AMPLITUDE_VARIANCE,
    isolated,
    log_fits,
    scan_shifts,
    whitener,
)
from engine.adaptive.frame.rates import Choice, doubt
from engine.adaptive.frame.state import Frame, FrameState
from engine.adaptive.weights import log_total, normalised, safe_log
from engine.analysis import assimilate
from engine.arrays import Array, Mask
from engine.covariance import Covariance, Gaussian
from engine.readings import Batch, ErrorGroup
from engine.stencil import Stencil

# Hypotheses are weighed on at most this many readings. The shape is conditioned on all of them.
_MOST_WEIGHED = 40
_MOST_PLACINGS = 4
_LIGHTEST_PLACING = 0.03
_START_IS_UNKNOWN = 0.2
_BURST_RATE = 0.01
_SURPRISE = 2.5
_SURPRISE_LASTS_BATCHES = 16
_MOST_SURPRISES = 32


@dataclass(frozen=True, slots=True)
class Lesson:
    """What a batch showed about the time since the one before."""

    state: FrameState
    wild: Mask
    log_likelihood: float
    burst: Array
    amplitude_variance: float


@dataclass(frozen=True, slots=True)
class _Weighing:
    # The log-likelihood and the posterior weights of the lattice's shifts.
    by_shift: Array
    shift_weights: Array
    rate_evidence: Array
    rates: Choice
    shape: Array
    # The factor by which the new decay rescales the old errors.
    factor: float
    doubt: Array
    amplitude_variance: float
    amplitude_step: Array
    noise_weights: Array
    burst: Array
    noise_by_lag: Array
    log_likelihood: float


def learn(frame: Frame, state: FrameState, batch: Batch, threshold: float | None) -> Lesson:
    lattice = frame.lattice
    joint = frame.displacement.predicted(state.displacement, state.elapsed)
    shift_prior = joint.sum(axis=(0, 1))
    state = replace(
        state,
        rate_evidence=frame.rates.faded(state.rate_evidence, state.elapsed),
        noise_weights=frame.roughness.aged(state.noise_weights, state.elapsed),
        noise_reference=state.noise_reference or _first_reference(frame, state, batch),
    )
    weigher = _Weigher(frame, state, shift_prior)
    noise_by_lag = frame.gathered_noise(state)
    by_shift = weigher.scan(_thinned(batch), noise_by_lag)
    wild, surprises = _screen(
        frame, state, batch, weigher.likeliest(by_shift), noise_by_lag, threshold
    )
    if wild.all():
        nothing = np.zeros(len(frame.roughness.lengths))
        return Lesson(replace(state, surprises=surprises), wild, 0.0, nothing, 0.0)

    kept = batch.only(~wild)
    weighed = _thinned(kept)
    if wild.any():
        by_shift = weigher.scan(weighed, noise_by_lag)
    found = weigher.weigh(weighed, by_shift, noise_by_lag)
    floor = float(np.median(kept.variances))
    if found.noise_by_lag[0] + floor > 4 * (noise_by_lag[0] + floor):
        # The first scan took for displacement what has turned out to be noise.
        found = weigher.weigh(
            weighed, weigher.scan(weighed, found.noise_by_lag), found.noise_by_lag
        )

    belief = _condition(frame, _prior_belief(frame, state, found), kept, found.shift_weights)
    shift = weigher.likeliest(found.by_shift)
    cells = round(shift / frame.grid.spacing)
    likelihood = np.exp(found.by_shift - found.by_shift.max()) + 1e-200
    after = replace(
        state,
        belief=_recentred(frame, belief, cells),
        seen_at=state.time,
        batches=state.batches + 1,
        displacement=frame.displacement.conditioned(joint, likelihood, cells * lattice.refinement),
        total_shift=state.total_shift + cells * frame.grid.spacing,
        rate_evidence=found.rate_evidence,
        rates=found.rates,
        noise_weights=found.noise_weights,
        surprises=surprises,
        amplitude=state.amplitude + found.amplitude_step,
    )
    log_likelihood = found.log_likelihood * len(kept) / len(weighed)
    return Lesson(after, wild, log_likelihood, found.burst, found.amplitude_variance)


class _Weigher:
    """Weighs one kind of hypothesis at a time, holding the others at their best."""

    def __init__(self, frame: Frame, state: FrameState, shift_prior: Array) -> None:
        self._frame, self._state, self._log_prior = frame, state, safe_log(shift_prior)
        self._amplitude_chance = frame.amplitude_chance(state)

    def scan(self, batch: Batch, noise_by_lag: Array) -> Array:
        frame, belief = self._frame, self._state.belief
        rows = frame.lattice.rows(batch.positions)
        errors = frame.roughness.at_readings(noise_by_lag, rows) + _error_covariance(batch)
        return scan_shifts(
            frame.lattice,
            belief.mean,
            belief.covariance.dense(),
            batch.positions,
            batch.values,
            errors,
            self._amplitude_chance,
        )

    def likeliest(self, by_shift: Array) -> float:
        return float(self._frame.lattice.shifts[(self._log_prior + by_shift).argmax()])

    def weigh(self, batch: Batch, by_shift: Array, noise_by_lag: Array) -> _Weighing:
        frame, state, roughness = self._frame, self._state, self._frame.roughness
        shift_weights = normalised(self._log_prior + by_shift)
        _, shift, spread = next(iter(_placings(frame, shift_weights)))
        rows = frame.lattice.rows(batch.positions - shift)
        carried = _carried(state, rows)
        slope = _slope(frame, state.belief.mean, rows)
        errors = _error_covariance(batch) + spread * np.outer(slope, slope)

        root = whitener(carried + errors + roughness.at_readings(noise_by_lag, rows))
        stated = frame.stated_flow(state)
        shapes, factors = frame.rates.alternatives(
            state.belief.mean, stated, state.rates, state.elapsed
        )
        values, seen = _whiten(root, batch.values), _whiten(root, rows @ shapes.T).T
        plain, rescaled = log_fits(
            values, seen[:, None, :] * factors[:, None], self._amplitude_chance
        )
        before = safe_log(frame.rates.weights(state.rate_evidence))
        fits = np.logaddexp(plain, rescaled)
        rate_evidence = state.rate_evidence + fits - fits.max()
        weights = frame.rates.weights(rate_evidence)
        rates = frame.rates.choice(weights)
        factor = float(factors[rates.decay])
        shape = factor * shapes[rates.diffusivity]
        wrong_amplitude = math.exp(log_total(before + rescaled) - log_total(before + fits))
        amplitude_variance = AMPLITUDE_VARIANCE * wrong_amplitude**2
        unsure = np.vstack(
            [doubt(shapes, factors, weights, rates), math.sqrt(amplitude_variance) * shape]
        )

        unsure_here = rows @ unsure.T
        root = whitener(factor**2 * carried + errors + unsure_here @ unsure_here.T)
        steady = roughness.steady(frame.rates.flow(stated, rates), state.elapsed)
        sudden = roughness.sudden()
        whitening = _whiten(root, np.eye(len(batch)))
        learned = roughness.learn(
            state.noise_weights,
            state.noise_reference,
            whitening @ (batch.values - rows @ shape),
            whitening @ roughness.at_readings(steady, rows) @ whitening.T,
            whitening @ roughness.at_readings(sudden, rows) @ whitening.T,
            self._burst_chance(),
        )
        noise_rates = roughness.rates(learned.weights, state.noise_reference)
        # Bayes' rule at the likeliest shift gives the evidence over all of them.
        best = shift_weights.argmax()
        placing = self._log_prior[best] - math.log(shift_weights[best])
        return _Weighing(
            by_shift,
            shift_weights,
            rate_evidence,
            rates,
            shape,
            factor,
            unsure,
            amplitude_variance,
            _amplitude_step(values, factor * seen[rates.diffusivity], amplitude_variance),
            learned.weights,
            learned.burst,
            noise_rates @ steady + learned.burst @ sudden,
            learned.log_likelihood - float(np.log(root.diagonal()).sum()) + placing,
        )

    def _burst_chance(self) -> float:
        if not self._state.batches:
            return _START_IS_UNKNOWN
        return min(0.1, 1e-6 + _BURST_RATE * self._state.elapsed / self._frame.crossing_time)


def _screen(
    frame: Frame,
    state: FrameState,
    batch: Batch,
    shift: float,
    noise_by_lag: Array,
    threshold: float | None,
) -> tuple[Mask, Array]:
    """The wild readings, and the surprises to remember.

    A reading that follows a surprise of the same sign nearby is the front of something real.
    """
    rows = frame.lattice.rows(batch.positions - shift)
    misses = batch.values - rows @ state.belief.mean
    wild, stds = np.zeros(len(batch), dtype=bool), np.empty(len(batch))
    by_position = np.argsort(batch.positions, kind="stable")
    for part in np.array_split(by_position, math.ceil(len(batch) / _MOST_WEIGHED)):
        expected = (
            _carried(state, rows[part])
            + frame.roughness.at_readings(noise_by_lag, rows[part])
            + np.diag(batch.variances[part])
        )
        stds[part] = np.sqrt(np.maximum(expected.diagonal(), batch.variances[part]))
        if state.batches:  # Before any reading, nothing says what is ordinary.
            wild[part] = isolated(misses[part], expected, threshold)

    place, sign, number = state.surprises.T
    distance = np.abs(frame.lattice.wrapped(batch.positions[:, None] - place))
    near = distance <= frame.grid.length / 20 + frame.speed * state.elapsed
    wild &= ~(near & (np.sign(misses)[:, None] == sign)).any(axis=1)
    is_open = (distance.min(axis=0) > frame.grid.spacing) & (
        state.batches - number < _SURPRISE_LASTS_BATCHES
    )
    new = np.column_stack([batch.positions, np.sign(misses), np.full(len(batch), state.batches)])
    surprises = np.vstack(
        [state.surprises[is_open], new[wild | (np.abs(misses) > _SURPRISE * stds)]]
    )
    return wild, surprises[-_MOST_SURPRISES:]


def _prior_belief(frame: Frame, state: FrameState, found: _Weighing) -> Gaussian:
    nodes = frame.grid.nodes
    mean, matrix = state.belief.mean.copy(), state.belief.covariance.dense().copy()
    mean[:nodes] = found.shape
    matrix[:nodes] *= found.factor
    matrix[:, :nodes] *= found.factor
    matrix[:nodes, :nodes] += frame.roughness.on_nodes(found.noise_by_lag)
    matrix[:nodes, :nodes] += found.doubt.T @ found.doubt
    return Gaussian(mean, Covariance(matrix))


def _condition(frame: Frame, prior: Gaussian, batch: Batch, shift_weights: Array) -> Gaussian:
    """One Gaussian for the mixture over the heaviest placings. The light ones teach nothing."""
    outcomes = []
    for weight, shift, spread in _placings(frame, shift_weights):
        rows = frame.lattice.rows(batch.positions - shift)
        blurred = with_further_errors(batch, spread * _slope(frame, prior.mean, rows) ** 2)
        outcomes.append((weight, assimilate(prior, rows, blurred)[0]))
    if outcomes[0][0] > 1 - _LIGHTEST_PLACING:
        return outcomes[0][1]
    outcomes.append((max(0.0, 1 - sum(weight for weight, _ in outcomes)), prior))
    weights = np.array([weight for weight, _ in outcomes])
    means = np.array([belief.mean for _, belief in outcomes])
    departures = means - weights @ means
    matrix = (departures.T * weights) @ departures
    for weight, belief in outcomes:
        matrix += weight * belief.covariance.dense()
    return Gaussian(weights @ means, Covariance(matrix))


def _placings(frame: Frame, shift_weights: Array) -> list[tuple[float, float, float]]:
    """The weight, mean and variance of the heaviest clusters of shifts, heaviest peak first."""
    lattice, remaining = frame.lattice, shift_weights.copy()
    reach = min(max(lattice.refinement, lattice.size // 100), (lattice.size - 1) // 2)
    offsets = np.arange(-reach, reach + 1)
    placings: list[tuple[float, float, float]] = []
    while len(placings) < _MOST_PLACINGS:
        peak = int(remaining.argmax())
        members = (peak + offsets) % lattice.size
        weight = float(remaining[members].sum())
        if placings and weight < _LIGHTEST_PLACING:
            break
        shares, distances = remaining[members] / weight, offsets * lattice.spacing
        centre = float(shares @ distances)
        spread = float(shares @ (distances - centre) ** 2)
        placings.append((weight, float(lattice.shifts[peak]) + centre, spread))
        remaining[members] = 0
    return placings


def _recentred(frame: Frame, belief: Gaussian, cells: int) -> Gaussian:
    """Move the shape to where it is, so that it meets the speed and the forcing of that place."""
    if not cells:
        return belief
    source = np.arange(len(belief.mean))
    source[: frame.grid.nodes] = frame.lattice.node_at(source[: frame.grid.nodes] - cells)
    return Gaussian(
        belief.mean[source], Covariance(belief.covariance.dense()[np.ix_(source, source)])
    )


def _amplitude_step(values: Array, shape: Array, variance: float) -> Array:
    """Mean and variance of the log of this batch's amplitude correction. Inputs are whitened."""
    remaining = variance / (1 + variance * float(shape @ shape))
    factor = max(1 + remaining * float(shape @ (values - shape)), 0.01)
    return np.array([math.log(factor), min(remaining / factor**2, 1.0)])


def _first_reference(frame: Frame, state: FrameState, batch: Batch) -> float:
    """With no stated noise: the rate that would renew the first misses in one crossing."""
    misses = batch.values - frame.lattice.rows(batch.positions) @ state.belief.mean
    return float(np.median(misses**2 + batch.variances)) / frame.crossing_time


def _thinned(batch: Batch) -> Batch:
    if len(batch) <= _MOST_WEIGHED:
        return batch
    ranks = np.linspace(0, len(batch) - 1, _MOST_WEIGHED).round().astype(np.intp)
    kept = np.zeros(len(batch), dtype=bool)
    kept[np.argsort(batch.positions, kind="stable")[ranks]] = True
    return batch.only(kept)


def with_further_errors(batch: Batch, variances: Array) -> Batch:
    groups = tuple(
        ErrorGroup(group.rows, group.covariance + np.diag(variances[group.rows]))
        for group in batch.groups
    )
    return replace(batch, variances=batch.variances + variances, groups=groups)


def _error_covariance(batch: Batch) -> Array:
    matrix = np.diag(batch.variances)
    for group in batch.groups:
        matrix[np.ix_(group.rows, group.rows)] = group.covariance
    return matrix


def _carried(state: FrameState, rows: Stencil) -> Array:
    return rows @ state.belief.covariance.cross(rows).T


def _slope(frame: Frame, mean: Array, rows: Stencil) -> Array:
    return rows @ (frame.grid.first_difference @ mean)


def _whiten(root: Array, operand: Array) -> Array:
    return np.asarray(linalg.solve_triangular(root, operand, lower=True, check_finite=False))
