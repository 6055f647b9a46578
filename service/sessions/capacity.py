"""How many computations run at once, and how long the rest may wait."""

import os
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary

from service.errors import UnavailableError

# Less work than this takes a few milliseconds, and need not queue behind anything.
_LIGHT_WORK = 2e6
_WAIT_SECONDS = 30


class Capacity:
    def __init__(self) -> None:
        self._computations = threading.Semaphore(os.cpu_count() or 1)
        self._writers: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()
        self._writers_lock = threading.Lock()

    @contextmanager
    def computing(self, work: float) -> Iterator[None]:
        if work < _LIGHT_WORK:
            yield
            return
        with _held(self._computations, "the service is busy with other computations"):
            yield

    @contextmanager
    def turn_to_write(self, session: Hashable) -> Iterator[None]:
        """Saves this process from racing itself. The revision check is what keeps data safe."""
        with self._writers_lock:
            turn = self._writers.setdefault(session, threading.Semaphore())
        with _held(turn, "the session is busy with other writes"):
            yield


@contextmanager
def _held(semaphore: threading.Semaphore, why_not: str) -> Iterator[None]:
    if not semaphore.acquire(timeout=_WAIT_SECONDS):
        raise UnavailableError(f"{why_not}; send the request again")
    try:
        yield
    finally:
        semaphore.release()
