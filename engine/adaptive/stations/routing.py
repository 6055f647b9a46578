"""From the stations' records to the field anywhere, once for each draw of the stretches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from engine.adaptive.stations.course import Course
from engine.adaptive.stations.record import Record
from engine.adaptive.stations.stretch import SHAPE_ERROR, Draws, Evidence, Outlook
from engine.adaptive.weights import SEED, even_levels
from engine.arrays import Array
from engine.model import Flow

_NEGLIGIBLE = 1e-3
_BOW = 0.2


@dataclass(frozen=True, slots=True)
class Station:
    position: float
    travel: float
    record: Record
    # The level that the signal rests at, and its mean square about that.
    background: float
    restlessness: float
    # On the stretch above, from the record's entries up to `weighed_until`.
    evidence: Evidence
    weighed_until: float = -math.inf
    # The mean square of what routing from above has lately left unexplained.
    unexplained: float = 0.0
    # The last reading's innovation over its standard deviation.
    last_miss: float = 0.0


@dataclass(frozen=True, slots=True)
class Courses:
    """A row for each draw: the field, and the variance about it of two kinds of error."""

    values: Array
    error: Array
    unseen: Array


@lru_cache(maxsize=256)
def _levels(stretch: int, count: int) -> Array:
    """Four rows of evenly spread uniform numbers, shuffled."""
    rng = np.random.default_rng([SEED, stretch])
    return rng.permuted(np.tile(even_levels(count), (4, 1)), axis=1)


def draw_stretches(
    course: Course, flow: Flow, stations: Sequence[Station], count: int
) -> list[Draws]:
    """The stretch below each station. The last is open-ended, and also serves with no station."""
    outlook, draws = Outlook.stated(course, flow, count), []
    for number, (upper, lower) in enumerate(pairwise(stations), 1):
        share = (lower.travel - upper.travel) / course.transit
        draws.append(outlook.measured(lower.evidence, share, _levels(number, count)))
        if lower.evidence.count or not any(s.evidence.count for s in stations[number:]):
            outlook = outlook.after(draws[-1], share)
    return [*draws, outlook.unmeasured(_levels(0, count))]


@dataclass(frozen=True, slots=True)
class Routing:
    course: Course
    flow: Flow
    stations: Sequence[Station]
    stretches: Sequence[Draws]

    def anomaly(self, number: int, clock: Array, blur: Array) -> tuple[Array, Array, Array]:
        """The signal at a station less its background, under a blur.

        Also the shares of it that this station did not see, and that no station saw.
        """
        anomaly: Array = np.zeros(np.broadcast_shapes(clock.shape, blur.shape))
        unseen, gain = np.ones_like(anomaly), np.ones((1, 1))
        borrowed = None
        for upper in range(number, -1, -1):
            station = self.stations[upper]
            signal, coverage = station.record.blurred(clock, blur)
            anomaly += unseen * gain * (signal - station.background * coverage)
            unseen = unseen * (1 - coverage)
            borrowed = unseen if borrowed is None else borrowed
            if not upper or unseen.max() < _NEGLIGIBLE:
                break
            stretch, travel = self.stretches[upper - 1], self._travel_to(upper)
            clock = clock - stretch.delay(travel)
            blur = blur + stretch.blur(travel, self.course)
            gain = gain * stretch.gain(travel, self.course)
        assert borrowed is not None
        return anomaly, borrowed, unseen

    def courses(self, travels: Array, clocks: Array) -> Courses:
        """At pairs of a place, as its travel time from the inlet, and a clock."""
        shape = (len(self.stretches[0].loss), len(travels))
        if not self.stations:
            fading = np.exp(-self.flow.decay * np.minimum(travels, clocks))
            stated = np.broadcast_to(self._stated_variance(travels, clocks) * fading**2, shape)
            values = np.broadcast_to(self.course.background * fading, shape)
            return Courses(values, np.zeros(shape), stated)
        # A place within round-off of a station is at that station.
        starts = np.array([station.travel for station in self.stations]) - 1e-6 * self.course.tick
        above = np.maximum(np.searchsorted(starts, travels, side="right") - 1, 0)
        parts = np.empty((3, *shape))
        for number in np.unique(above).tolist():
            here = above == number
            parts[:, :, here] = self._below(number, travels[here], clocks[here])
        return Courses(*parts)

    def _below(self, number: int, travels: Array, clocks: Array) -> tuple[Array, Array, Array]:
        course, station, stretch = self.course, self.stations[number], self.stretches[number]
        signed = travels - station.travel  # Negative only above the first station.
        travel = np.maximum(signed, 0)
        delay, gain = stretch.delay(signed), stretch.gain(travel, course)
        if number + 1 < len(self.stations):
            whole, lower = self._travel_to(number + 1), self.stations[number + 1]
            share = travel / whole
            delay = delay * (1 + _BOW * stretch.bow[:, None] * (1 - share))
            blur = stretch.blur(whole, course) * share
            background = station.background + share * (lower.background - station.background)
            unexplained = share * lower.unexplained
        else:
            share = np.minimum(travel / self._travel_to(number), 2) if number else 0 * travel
            blur = stretch.blur(travel, course)
            background = station.background * np.exp(-self.flow.decay * travel)
            unexplained = share * station.unexplained

        anomaly, borrowed, unseen = self.anomaly(number, clocks - delay, blur)
        anomaly *= gain
        record = station.record
        # What a blur leaves of the variance of a signal with this time scale.
        surviving = record.time_scale / np.sqrt(record.time_scale**2 + 2 * blur)
        unexplained = unexplained + borrowed * (2 - borrowed) * surviving * station.unexplained
        routed = np.minimum(10 * np.abs(signed) / course.transit + borrowed**2, 1)
        error = (
            (1 - borrowed) ** 2 * gain**2 * record.noise_after(blur)
            + routed * (SHAPE_ERROR * anomaly) ** 2
            + (1 - unseen) * unexplained
            + course.model.forcing_noise.std**2 * np.abs(delay)
        )
        unknown = np.maximum(station.restlessness, self._stated_variance(travels, clocks))
        unknown = (unseen + 2 * (1 - unseen) * surviving) * surviving * gain**2 * unknown
        return background + anomaly, error, unseen * (unknown + unexplained)

    def _stated_variance(self, travels: Array, clocks: Array) -> Array:
        model = self.course.model
        return np.where(travels > clocks, model.initial_spread.std**2, model.inflow.std**2)

    def _travel_to(self, number: int) -> float:
        return self.stations[number].travel - self.stations[number - 1].travel
