"""Ends an event stream when its key is revoked, or when one comes to be needed."""

import asyncio
from dataclasses import dataclass

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.access.keyring import Keyring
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
            while not stream.done() and not (is_open and _is_locked_out(scope)):
                await asyncio.wait([stream], timeout=_CHECK_SECONDS)
        finally:
            stream.cancel()
        await asyncio.wait([stream])
        if not stream.cancelled():
            stream.result()
        elif is_open:
            await send({"type": "http.response.body"})


def _is_locked_out(scope: Scope) -> bool:
    keyring: Keyring = scope["app"].state.keyring
    key = scope["key"]
    return keyring.is_in_use if key is None else keyring.find(key.digest) is None
