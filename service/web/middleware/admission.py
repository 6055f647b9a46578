"""Turns requests away when there are too many, so that no queue grows without end."""

import math
from collections import Counter
from dataclasses import dataclass, field
from time import monotonic

from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import TooManyRequestsError, UnavailableError
from service.limits import Limits
from service.web.middleware import is_event_stream


class RateLimit:
    """A token bucket for each owner, which holds one second's worth."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._size = per_second, max(per_second, 1.0)
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, owner: str, now: float) -> None:
        tokens, then = self._buckets.get(owner, (self._size, now))
        tokens = min(self._size, tokens + (now - then) * self._rate)
        if tokens < 1:
            error = TooManyRequestsError(
                f"an owner may send {self._rate:g} requests a second "
                "(DLF_MAX_REQUESTS_PER_SECOND); wait, or put more readings in each"
            )
            error.retry_after = math.ceil((1 - tokens) / self._rate)
            raise error
        self._buckets[owner] = (tokens - 1, now)


@dataclass
class Places:
    """A fixed amount of something. The last quarter is kept for owners who hold little of it."""

    size: int
    when_full: str
    _taken: int = 0
    _held: Counter[str] = field(default_factory=Counter)

    def take(self, owner: str, amount: int = 1) -> None:
        free = self.size - self._taken - amount
        is_greedy = self._held[owner] + amount > self.size // 4 and free < self.size // 4
        if free < 0 or is_greedy:
            raise UnavailableError(f"{self.when_full}; send the request again")
        self._taken += amount
        self._held[owner] += amount

    def give_back(self, owner: str, amount: int = 1) -> None:
        self._taken -= amount
        self._held[owner] -= amount


class Admission:
    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self.app = app
        self._rate = RateLimit(limits.max_requests_per_second)
        self._requests = Places(
            limits.max_requests_in_flight,
            "the service has too many requests in hand (DLF_MAX_REQUESTS_IN_FLIGHT)",
        )
        self._streams = Places(
            limits.max_event_streams, "too many event streams are open (DLF_MAX_EVENT_STREAMS)"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Probes and metrics must answer most of all under overload.
        if scope["type"] != "http" or not scope["path"].startswith("/v1"):
            return await self.app(scope, receive, send)
        owner = scope["owner"]
        self._rate.take(owner, monotonic())
        places = self._streams if is_event_stream(scope) else self._requests
        places.take(owner)
        try:
            await self.app(scope, receive, send)
        finally:
            places.give_back(owner)
