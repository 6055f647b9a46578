"""What a session costs as it grows old, and what is not done twice."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from statistics import median

import numpy as np

from benchmarks.server import RunningServer, running_server
from benchmarks.speed.case import STEPS_IN_CYCLE, Case, Stream, body_of
from benchmarks.speed.figures import Figure, megabytes, ms, seconds_for
from engine.readings import Batch


def with_age() -> Iterator[Figure]:
    with running_server() as server, server.client() as client:
        young, old = Stream(client, Case(100)), Stream(client, Case(100))
        young.advance(100)
        for _ in range(20):
            old.advance(500)
        early, late = _stored_bytes(server, young), _stored_bytes(server, old)

        turns = [(young.mean_cycle(16), old.mean_cycle(16)) for _ in range(5)]
        first, last = map(median, zip(*turns, strict=True))
        name = "batch 10,000 over batch 100"
        yield Figure(name, f"{ms(last)}, {ms(first)}", last / first, at_most=1.2)
        name = "stored beside the log at those ages, a hundred times apart"
        yield Figure(name, f"{megabytes(late)}, {megabytes(early)}", late / early, at_most=3)

        for steps in (100, 1000, 10_000):
            took = median(_late_reading(old, steps, position) for position in (0.2, 0.4, 0.6))
            in_order = last * steps / STEPS_IN_CYCLE
            name = f"a reading late by {steps:,} of 100,000 steps, over those steps in order"
            yield Figure(name, f"{ms(took)}, {ms(in_order)}", took / in_order, at_most=5)


def repeated_forecast() -> Iterator[Figure]:
    with running_server() as server, server.client() as client:
        stream = Stream(client, Case(1000))
        stream.advance()
        until = stream.now + 200 * stream.case.step
        first, *again = (
            seconds_for(lambda: stream.get("forecast", until=until, position=0.5)) for _ in range(6)
        )
    name, later = "a forecast of 200 steps asked again, over the first time", median(again)
    # Less than a few of its steps: none was taken.
    yield Figure(name, f"{ms(later)}, {ms(first)}", later / first, at_most=0.01)


def _late_reading(stream: Stream, steps: int, position: float) -> float:
    time = stream.now - steps * stream.case.step
    return stream.post(body_of(Batch(time, np.array([position]), np.zeros(1), np.ones(1))))


def _stored_bytes(server: RunningServer, stream: Stream) -> int:
    query = (
        "SELECT sum(length(state)) FROM checkpoints JOIN sessions ON key = session_key WHERE id = ?"
    )
    with closing(sqlite3.connect(server.folder / "dlf.db")) as database:
        return int(database.execute(query, [stream.id]).fetchone()[0])
