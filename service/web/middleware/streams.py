"""Ends an event stream when the service stops, or when its key no longer holds."""

import asyncio
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.web.middleware import is_event_stream

_CHECK_SECONDS = 0.25


@dataclass
class Streams:
    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and is_event_stream(scope):
            await self._follow(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    async def _follow(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_open = False

        async def watched(message: Message) -> None:
            nonlocal is_open
            is_open = message["type"] == "http.response.start" or message.get("more_body", False)
            await send(message)

        stream = asyncio.ensure_future(self.app(scope, receive, watched))
        try:
            while not stream.done() and not (is_open and _must_end(scope)):
                await asyncio.wait([stream], timeout=_CHECK_SECONDS)
        finally:
            stream.cancel()
        await asyncio.wait([stream])
        if not stream.cancelled():
            stream.result()
        elif is_open:
            await send({"type": "http.response.body"})


def set_by_stop_signals() -> threading.Event:
    """ASGI tells of a shutdown only after the last response, which a stream would never reach."""
    stopping = threading.Event()

    def note(servers_handler: Callable[..., Any], *arguments: Any) -> None:
        stopping.set()
        servers_handler(*arguments)

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                signal.signal(number, partial(note, handler))
    return stopping


def _must_end(scope: Scope) -> bool:
    state, key = scope["app"].state, scope["key"]
    is_locked_out = state.keyring.is_in_use if key is None else not state.keyring.find(key.digest)
    return bool(is_locked_out or state.stopping.is_set())
