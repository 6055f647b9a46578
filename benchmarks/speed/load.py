"""Small requests: how many a second, and how quick beside a large computation."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from statistics import median

import numpy as np

from benchmarks.server import running_server
from benchmarks.speed.bare import bare_server
from benchmarks.speed.case import Case, Stream, body_of
from benchmarks.speed.clients import CLIENTS, post_all
from benchmarks.speed.figures import Figure, ms

_SESSIONS = 100
# Each turn holds one checkpoint of every session.
_STEPS_IN_TURN = 32
_SAMPLES = 2000
_PAUSE_SECONDS = 0.002


def throughput() -> Iterator[Figure]:
    case = Case(100)
    with running_server() as server, server.client() as client, bare_server() as bare:
        paths = [f"{Stream(client, case).path}/observations" for _ in range(_SESSIONS)]
        batches, turns = case.batches(steps=1, readings=1), []
        for _ in range(5):
            bodies = [body_of(batch) for batch in islice(batches, _STEPS_IN_TURN)]
            posts = [
                [(path, body) for body in bodies for path in paths[first::CLIENTS]]
                for first in range(CLIENTS)
            ]
            turns.append((post_all(server.url, posts), post_all(bare, posts)))
    ours, theirs = (_SESSIONS * _STEPS_IN_TURN / median(s) for s in zip(*turns[1:], strict=True))
    name = "small batches a second, over a bare route's inserts"
    yield Figure(name, f"{ours:,.0f}, {theirs:,.0f}", ours / theirs, at_least=0.5)


def latency() -> Iterator[Figure]:
    with running_server() as server, server.client() as client, server.client() as other:
        small, large = Stream(client, Case(100)), Stream(other, Case(2000))
        small.batches = small.case.batches(steps=1, readings=1)
        small.mean_cycle(100)
        idle, done = _p99(small), threading.Event()

        def keep_computing() -> None:
            while not done.is_set():
                large.advance()

        with ThreadPoolExecutor(1) as pool:
            computing = pool.submit(keep_computing)
            try:
                busy = _p99(small)
            finally:
                done.set()
            computing.result()
    name = "p99 of a small batch while 2,000 nodes compute, over idle"
    yield Figure(name, f"{ms(busy)}, {ms(idle)}", busy / idle, at_most=5)


def _p99(stream: Stream) -> float:
    samples = []
    for _ in range(_SAMPLES):
        samples.append(stream.advance())
        time.sleep(_PAUSE_SECONDS)
    return float(np.quantile(samples, 0.99))
