import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.fields import Constant
from engine.grid import Grid
from engine.kalman import KalmanFilter
from engine.model import Flow, Model, Spread
from engine.readings import Batch
from engine.run import filtered, run
from tests.support.joint import Joint, engine_steps, history_of, small_model, some_batches

TIMES = np.array([0.0, 0.07, 0.1, 0.13, 0.14, 0.35, 0.42, 0.58])
PLACES = np.array([0.0, 0.21, 0.5, 0.97])


def printed_steps(model):
    """The upwind model on a ring, written out from the equations with none of the engine."""
    x, flow, size = model.grid.positions, model.flow, model.grid.nodes
    unit, fourier = np.eye(size), np.fft.fft(np.eye(size))
    wavenumbers = 2 * np.pi * np.fft.fftfreq(size, 1 / size)
    chord = np.sin(np.pi * (x[:, None] - x)) / np.pi

    def covariance(spread):
        return spread.std**2 * np.exp(-(chord**2) / (2 * spread.correlation_length**2))

    def step(time, until):
        dt = until - time
        courant = flow.velocity(x, time)[:, None] * dt * size
        neighbour = np.where(courant > 0, np.roll(unit, -1, axis=1), np.roll(unit, 1, axis=1))
        damping = np.exp(-flow.diffusivity * wavenumbers**2 * dt)
        diffuse = np.linalg.solve(fourier, damping[:, None] * fourier).real
        operator = np.exp(-flow.decay * dt) * diffuse @ (unit + abs(courant) * (neighbour - unit))
        return operator, dt * flow.forcing(x, time), dt * covariance(model.forcing_noise)

    return model.initial_mean(x, 0.0), covariance(model.initial_spread), step


def assert_matches_brute_force(model, steps):
    method, batches = KalmanFilter(model), some_batches()
    joint, history = Joint(model.grid, *steps, batches, TIMES), history_of(method, batches)
    found = filtered(method, history, TIMES, PLACES)
    for row, time in enumerate(TIMES):
        mean, covariance = joint.given([b for b in batches if b.time <= time], [time], PLACES)
        assert_allclose(found.mean[row], mean, atol=1e-10)
        assert_allclose(found.variance[row], covariance.diagonal(), atol=1e-10)
    judged = [a.innovations for a in run(method, history, 0.5) if a.innovations]
    assert sum(i.log_likelihood for i in judged) == pytest.approx(joint.log_likelihood(batches))


@pytest.mark.parametrize("velocity", ["1.2", "-cos(5*t)", "sin(2*pi*x) + 0.3*t"])
def test_upwind_filter_is_the_joint_gaussian_of_the_printed_model(velocity):
    model = small_model(velocity=velocity, scheme="upwind")
    assert_matches_brute_force(model, printed_steps(model))


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("scheme", ["upwind", "high-order"])
@pytest.mark.parametrize("velocity", ["0.9", "sin(2*pi*x) - cos(9*t)"])
def test_filter_is_the_joint_gaussian_of_its_own_steps(periodic, scheme, velocity):
    model = small_model(periodic, velocity, scheme=scheme)
    assert_matches_brute_force(model, engine_steps(model))


@pytest.mark.parametrize("count", [1, 12, 13, 300])
def test_a_batch_may_be_of_any_size(count):
    model, random = small_model(), np.random.default_rng(count)
    method = KalmanFilter(model)
    batches = [Batch(0.1, random.random(count), random.random(count), np.full(count, 0.01))]
    joint = Joint(model.grid, *engine_steps(model), batches, [0.1])
    mean, covariance = joint.given(batches, [0.1], PLACES)
    found = filtered(method, history_of(method, batches), np.array([0.1]), PLACES)
    assert_allclose(found.mean[0], mean, atol=1e-9)
    assert_allclose(found.variance[0], covariance.diagonal(), atol=1e-10)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("scheme", ["upwind", "high-order"])
def test_a_vague_prior_and_sharp_readings_keep_the_covariance_sound(periodic, scheme):
    flow = Flow(Constant(0.3 if periodic else 0.01))
    method = KalmanFilter(Model(Grid(1.0, 20, periodic), flow, scheme, initial_spread=Spread(1e4)))
    random = np.random.default_rng(0)
    batches = [
        Batch(0.01 * n, random.uniform(0.5, 1, 3), 7 + random.normal(0, 1e-5, 3), np.full(3, 1e-10))
        for n in range(1, 501)
    ]
    analyses = run(method, history_of(method, batches, 0.01), 5.0)
    for batch, analysis in zip(batches, analyses, strict=True):
        moments = method.moments(analysis.state, batch.positions)
        assert_allclose(moments.mean, batch.values, rtol=0, atol=1e-4)
        assert (moments.variance >= 0).all()
        covariance = method.covariance(analysis.state)
        round_off = 1e-12 * covariance.diagonal().max()
        assert_allclose(covariance, covariance.T, rtol=0, atol=round_off)
        assert np.linalg.eigvalsh(covariance).min() >= -round_off


def test_a_packed_state_carries_on_as_the_original_does():
    method = KalmanFilter(small_model(velocity="0.9"))
    *_, last = run(method, history_of(method, some_batches()), 0.45)
    original, copy = (
        method.predict(state, 0.5) for state in (last.state, method.unpack(method.pack(last.state)))
    )
    assert_allclose(method.covariance(copy), method.covariance(original), atol=1e-14)
    assert_allclose(method.moments(copy, PLACES).mean, method.moments(original, PLACES).mean)
