"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import random
import re
from dataclasses import dataclass
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs, metrics
from service.web.middleware import is_event_stream

_USABLE_ID = re.compile(rb"[A-Za-z0-9._:-]{1,64}")
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_ROUTINE = ("/healthz", "/readyz", "/metrics")
_NO_ANSWER = 499


@dataclass
class Recording:
    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        began, status, request_id = perf_counter(), _NO_ANSWER, _request_id(scope)
        token = logs.request_id.set(request_id.decode())

        async def labelled(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", request_id),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        in_hand = metrics.event_streams if is_event_stream(scope) else metrics.requests_in_flight
        in_hand.inc()
        try:
            await self.app(scope, receive, labelled)
        finally:
            in_hand.dec()
            _record(scope, status, perf_counter() - began)
            logs.request_id.reset(token)


def _request_id(scope: Scope) -> bytes:
    """A proxy's id is kept, so that its log and this one can be joined."""
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
            return bytes(value)
    return b"%016x" % random.getrandbits(64)


def _record(scope: Scope, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "none")
    metrics.requests(method, route, status).inc()
    if not is_event_stream(scope):
        metrics.durations(method, route).observe(seconds)
    metrics.cache_bytes.set(scope["app"].state.resources.cache.size_bytes)
    if status == 200 and route in _ROUTINE:
        return
    key, client = scope.get("key"), scope.get("client")
    fields = {
        "method": method,
        "path": scope["path"][:300],
        "status": status,
        "duration_ms": round(seconds * 1000, 2),
        "client": client and client[0],
        "owner": scope.get("owner"),
        "key_id": key and key.id,
    }
    logs.log_request(logging.INFO if status < 500 else logging.WARNING, fields)
